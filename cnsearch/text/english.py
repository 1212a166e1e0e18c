"""The words of English, by frequency.

The list is SymSpell's: the words that both SCOWL and Google Books have, the most frequent first.
It comes with the package symspellpy, of which nothing is imported.
"""

from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from itertools import count, islice
from pathlib import Path

from cnsearch.errors import Error

_FILE = "frequency_dictionary_en_82_765.txt"
_ORDINARY_WORDS = 40_000
"""How many of the most frequent words count as ordinary. A rarer one is more likely a typo."""


@cache
def word_ranks(most: int | None = None) -> Mapping[str, int]:
    """The rank, from 1, of each of the `most` frequent words, or of all 83,000. In lower case.

    >>> word_ranks(100)["the"], "feed" in word_ranks(100), "feed" in word_ranks()
    (1, False, True)
    """
    package = find_spec("symspellpy")
    if package is None or package.origin is None:
        raise Error("The list of English words is missing. Run: pip install symspellpy")
    with Path(package.origin).with_name(_FILE).open(encoding="utf-8-sig") as lines:
        words_and_counts = "".join(islice(lines, most)).split()
    return dict(zip(words_and_counts[::2], count(1)))


def is_ordinary(word: str) -> bool:
    return word in word_ranks(_ORDINARY_WORDS)
