"""What to have the engine look for, so that a scan reads only the rows that may match."""

import re

from cnsearch.query.model import Query, Token
from cnsearch.text.language import Language
from cnsearch.text.parts import NETWORK
from cnsearch.text.values import SHORTEST_IDENTIFIER

_REWRITTEN_ENDING = re.compile("(?<=.)(?:ie|le|(?<=b)l|[eiy])$")
"""Endings that the English stemmer rewrites (dying, sensibility, city). Elsewhere it only cuts."""
_YEAR = re.compile("[12][0-9]{3}(?=-|$)")
_LETTERS_OR_NUMBER = re.compile("[a-z]+|[1-9][0-9]*")


def needles(query: Query, language: Language) -> list[str] | None:
    """Texts such that every ASCII cell that matches a token contains one. None means read all.

    >>> from cnsearch.query.parser import Parser
    >>> english = Language("english")
    >>> needles(Parser(english).parse("Cities truck* F# Москва"), english)
    ['cit', 'f', 'truck']
    """
    every = {needle for token in query.tokens for needle in _needles(token, language)}
    if "" in every:
        return None
    found = sorted(every)
    return [text for text in found if not any(other in text for other in found if other != text)]


def _needles(token: Token, language: Language) -> list[str]:
    if token.form.isalpha():
        is_stemmed = token.by == "stem" and language.name != "none"
        if is_stemmed and language.name != "english":
            return [""]  # other stemmers change the middle of a word, or drop its beginning
        if token.by != "pieces":
            text = _REWRITTEN_ENDING.sub("", token.stem) if is_stemmed else token.form
            return [text] * text.isascii()
    return _of_value(token) if token.form.isascii() else []


def _of_value(token: Token) -> list[str]:
    """A cell may pad a number with zeros, put separators in it, or be in another time zone."""
    form = token.form
    if token.by == "pieces":  # the last character but one is never a piece by itself
        return [form[-3:-1], form[-2:]]
    if form.startswith(NETWORK):
        return ["/"]
    if ":" in form:
        return [":"]
    head = re.split("[^a-z0-9.]", form)[0]
    if head.count(".") == 1:  # a fraction may end in more zeros or fewer
        head = head.partition(".")[0]
    longest = max(_LETTERS_OR_NUMBER.findall(head), key=len, default=head[:1])
    found = [longest]
    if longest.isdigit():
        found += _with_a_separator(longest, token)
    if year := _YEAR.match(longest):
        found += [f"{int(year[0]) - 1}-12-31", f"{int(year[0]) + 1}-01-01"]
    return found


def _with_a_separator(digits: str, token: Token) -> list[str]:
    """The digits up to the first separator that a cell may have in them, or from the last on."""
    if token.by == "beginning":
        return [digits[:at] + sign for at in range(1, len(digits)) for sign in ",."]
    found = [sign + digits[-3:] for sign in ",."] if len(digits) > 3 else []
    if token.by == "ending" or len(digits) >= SHORTEST_IDENTIFIER:  # as in 202.555.01.43
        found += [f".{digits[-length:]}" for length in range(2, len(digits))]
    return found
