"""A formula over many occurrences, worked out once for each combination of its arguments."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from cnsearch.index.codecs.arrays import Integers
from cnsearch.ranking.base import Units
from cnsearch.runtime.tuning import TUNING

_DIRECT_UP_TO = 2000
"""For up to this many occurrences, a table costs more than it saves."""
_MOST_COMBINATIONS = 2**16


def tabulated(score: Callable[..., Units], traits: Sequence[Integers]) -> Units:
    """`score(*traits)`, for a score that is elementwise."""
    if len(traits[0]) <= TUNING.frequent(_DIRECT_UP_TO):
        return score(*traits)
    lows = [int(trait.min()) for trait in traits]
    spans = [int(trait.max()) - low + 1 for trait, low in zip(traits, lows, strict=True)]
    if math.prod(spans) > min(len(traits[0]) // 2, _MOST_COMBINATIONS):
        return score(*traits)
    table = score(*np.indices(spans).reshape(len(spans), -1) + np.c_[lows])
    combinations = np.zeros(len(traits[0]), np.uint16)
    for trait, low, span in zip(traits, lows, spans, strict=True):
        if span > 1:  # it wraps around on the way, and is right in the end
            combinations *= np.uint16(span & 0xFFFF)
            np.add(combinations, trait, out=combinations, casting="unsafe")
            combinations -= np.uint16(low & 0xFFFF)
    return table.take(combinations)
