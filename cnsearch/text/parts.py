"""The parts of a word, such as "gateway" in PaymentGatewayTimeout or "614" in Jetta614.

A part is indexed at its word's position, with a mark at the end of its form. It shares its stem
with the plain word, so that word finds it, but never as an exact match.
"""

import re
from collections.abc import Mapping

PART = "~"
"""Ends the form of a part."""
NETWORK = "@"
"""Begins the form by which the addresses in a network find that network."""

_SHAPES = str.maketrans(
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789", "A" * 26 + "a" * 26 + "0" * 10
)
_HUMP = re.compile("A{2,}(?=Aaa)|A{2,}+a(?!a)|A?a+|A+|0+")
"""In a word's shape: the HTTP of HTTPServer, the CDs of myCDs, a plain word, or a number."""
_RUN = re.compile("[Aa]+|0+")
_ORDINAL = re.compile("[0-9]+(?:st|nd|rd|th)", re.IGNORECASE)
_FEW_PARTS, _SHORTEST_MEAN = 3, 3
"""A word of more parts than this, which are on average shorter than this, is random text."""


def is_simple(word: str) -> bool:
    """A quick test that passes most words that have no parts, and none that has."""
    if word.isalpha():
        return word[1:].islower() or word.isupper() or len(word) == 1
    return word.isdigit()


def part_spans(word: str) -> list[tuple[int, int]]:
    """Where the letters beside digits, the digits and the humps of camelCase are.

    >>> word = "myHTTPServer2"
    >>> [word[start:end] for start, end in part_spans(word)]
    ['my', 'myHTTPServer', 'HTTP', 'Server', '2']
    """
    if is_simple(word) or _ORDINAL.fullmatch(word):
        return []
    shape = _shape(word)
    spans = {
        span for pattern in (_RUN, _HUMP) for span in _unless_random(list(pattern.finditer(shape)))
    }
    return sorted(spans - {(0, len(word))})


def humps(word: str) -> list[str]:
    """
    >>> humps("GatewayTimeout504")
    ['Gateway', 'Timeout', '504']
    """
    return [word[hump.start() : hump.end()] for hump in _HUMP.finditer(_shape(word))]


def extra_length(form: str) -> int:
    """How many words longer a cell counts for this form, which is only some of what it says.

    It is 1 for a part. For a network it is more: 1 and the bits that the network leaves open.

    >>> extra_length("gateway"), extra_length("gateway~"), extra_length("@10.0.0.0/24~")
    (0, 1, 9)
    """
    if form[-1] != PART:
        return 0
    if form[0] != NETWORK:
        return 1
    return 1 + (128 if ":" in form else 32) - int(form[:-1].rpartition("/")[2])


def as_typed(uses: Mapping[str, int]) -> dict[str, int]:
    """Counts by form as counts by what one could type, with a part counted as its plain word."""
    typed: dict[str, int] = {}
    for form, count in uses.items():
        if not (word := form.removesuffix(PART)).endswith("."):
            typed[word] = typed.get(word, 0) + count
    return typed


def _unless_random(parts: list[re.Match[str]]) -> list[tuple[int, int]]:
    if len(parts) > _FEW_PARTS and parts[-1].end() < _SHORTEST_MEAN * len(parts):
        return []
    return [part.span() for part in parts if part[0] not in ("a", "A")]


def _shape(word: str) -> str:
    """A for a capital, a for another letter and 0 for a digit. An accent is like its letter."""
    if word.isascii():
        return word.translate(_SHAPES)
    shape = ""
    for character in word:
        if character.isalnum():
            shape += "0" if character.isdigit() else "A" if character.isupper() else "a"
        else:
            shape += shape[-1:] or "a"
    return shape
