"""Loose answers: those whose rows only share a hub, where a closer answer exists.

A site and a router that belong to one tenant are joined, but nothing says that the router is at
the site. Such an answer is worth having if there is no better one, and misleads beside one.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from cnsearch.answers.model import Answer
from cnsearch.errors import SearchWarning
from cnsearch.networks.network import Network, Node
from cnsearch.schema.labels import is_link
from cnsearch.schema.model import Schema, Step, Table
from cnsearch.text.wording import enumerated

_MANY_LINKS = 10
"""With this many link rows each, on average, the rows of a table are hubs."""
_CLASSIFIES = re.compile(
    r"(categor(y|ie)|class(e)?|genre|group|kind|label|role|status(e)?|tag|tenant|type)s?$",
    re.IGNORECASE,
)
"""The names of tables whose rows are hubs, however few links they have so far."""


class _Looseness(NamedTuple):
    """Less is closer."""

    unasked_hubs: int
    """The hubs that hold no word of the query."""
    hubs: int
    classes: int
    """The hubs that only classify rows. Sharing a tenant says less than sharing a site."""


def with_loose_marked(
    answers: Sequence[Answer], schema: Schema, sizes: Mapping[Table, int]
) -> Sequence[Answer]:
    """`answers` are best first. A closer answer ranks higher, has all the words, and fewer hubs.

    So an answer's mark does not depend on how many answers were asked for.
    """
    hubs_in = cache(partial(_hubs, schema, sizes))
    closest: dict[int, _Looseness] = {}
    """By the words that they hold, the least looseness of the answers so far."""
    marked = []
    for answer in answers:
        network = answer._reading
        hubs, words = hubs_in(network), network.words
        own = _looseness([network.nodes[at] for at in hubs])
        is_loose = hubs and any(
            other < own and not words & ~held for held, other in closest.items()
        )
        marked.append(replace(answer, is_loose=True, _hubs=hubs) if is_loose else answer)
        closest[words] = min(own, closest.get(words, own))
    return marked


def about_the_best(
    answers: Sequence[Answer], schema: Schema, sizes: Mapping[Table, int]
) -> list[SearchWarning]:
    """A warning if even the best answer's rows only share a class that the query does not name."""
    if not answers:
        return []
    network = answers[0]._reading
    hubs = (network.nodes[at] for at in _hubs(schema, sizes, network))
    names = [hub.table.name for hub in hubs if not hub.words and _classifies(hub.table)]
    message = f"The best answer's rows only share a row of {enumerated(list(dict.fromkeys(names)))}"
    return [SearchWarning(f"{message}, so they may be unrelated.", "only-shared")] if names else []


def _classifies(table: Table) -> bool:
    return bool(_CLASSIFIES.search(table.path[1]))


def _looseness(hubs: Sequence[Node]) -> _Looseness:
    classes = sum(_classifies(hub.table) for hub in hubs)
    return _Looseness(sum(not hub.words for hub in hubs), len(hubs), classes)


def _hubs(schema: Schema, sizes: Mapping[Table, int], network: Network) -> tuple[int, ...]:
    """The positions of the rows that several other rows of the answer merely have in common."""
    hubs = []
    for position, around in enumerate(network.neighbours):
        shared = [step for step, _ in around if not step.upward and not _extends(step)]
        if sum(not _is_telling(schema, sizes, step) for step in shared) > 1:
            hubs.append(position)
    return tuple(hubs)


def _extends(step: Step) -> bool:
    """Whether the referring row is a part of the same thing, as a profile is of its user."""
    return set(step.target_columns) == set(step.target.key)


def _is_telling(schema: Schema, sizes: Mapping[Table, int], step: Step) -> bool:
    """Whether a row's links are few and tie their ends together, as a paper does its authors."""
    is_rare = sizes[step.target] < _MANY_LINKS * sizes[step.source]
    return is_link(schema, step.target) and is_rare and not _classifies(step.source)
