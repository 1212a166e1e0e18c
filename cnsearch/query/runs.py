"""Which neighbouring words of a query are one thing, and so one term."""

import re

from cnsearch.query.spellings import TIMESTAMP
from cnsearch.text.words import Word, proper_words

_GROUP_WITH_A_DIGIT = "(?=[A-Za-z]{0,3}[0-9])[A-Za-z0-9]"
_SPACED_VALUES = (
    re.sub(r"\?P<\w+>", "?:", TIMESTAMP),
    r"\(?\+[0-9](?:[ ().-]{0,2}[0-9]){7,14}",  # a phone number with its country's code
    r"(?:1[ -]?)?\(0?[0-9]{2,3}\) ?[0-9]{3,4}[ .-]?[0-9]{3,4}",  # or its area's, in brackets
    # An IBAN, whose second group may be a bank's letters.
    f"[A-Za-z]{{2}}[0-9]{{2}} [A-Za-z0-9]{{4}}(?: {_GROUP_WITH_A_DIGIT}{{4}}){{2,6}}"
    f"(?: {_GROUP_WITH_A_DIGIT}{{1,3}})?",
)
SPACED_VALUE = rf"(?:{'|'.join(_SPACED_VALUES)})(?![\w*]|[-:.][0-9])"
"""Matches a value that is known by its shape, though it may have spaces in it."""

_CONNECTORS = ("", "-", "_", "/", ".", "#", "‐", "‑", "–")
_HEXADECIMAL_GROUP = re.compile("[0-9a-f]{1,2}|[0-9]{4}-[0-9]{2}-[0-9]{2}")


def runs(text: str) -> list[list[Word]]:
    """Single words, codes such as INV-482, and runs of characters from a script with no spaces.

    >>> [[word.form for word in run] for run in runs("wi-fi,INV-482,error:404")]
    [['wi'], ['fi'], ['inv', '482'], ['error'], ['404']]
    """
    connected: list[list[Word]] = []
    for word in proper_words(text):
        if connected and _are_connected(connected[-1][-1], word, text):
            connected[-1].append(word)
        else:
            connected.append([word])
    return [part for run in connected for part in ([run] if _is_one(run) else [[w] for w in run])]


def _are_connected(left: Word, right: Word, text: str) -> bool:
    gap = text[left.end : right.start]
    if "unspaced" in (left.kind, right.kind):
        return left.kind == right.kind and not gap
    if gap == ":":
        return all(_HEXADECIMAL_GROUP.fullmatch(word.form) for word in (left, right))
    return gap in _CONNECTORS


def _is_one(run: list[Word]) -> bool:
    letters = "".join(word.form for word in run)
    is_hardware_address = len(run) == 6 and re.fullmatch("[a-f]{12}", letters)
    return run[0].kind == "unspaced" or any(map(str.isdigit, letters)) or bool(is_hardware_address)
