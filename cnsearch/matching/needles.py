"""What to have the engine look for, so that a scan reads only the rows that may match."""

import re

from cnsearch.query.model import Query, Token
from cnsearch.text.language import Language

_REWRITTEN_ENDING = re.compile("(?<=.)(?:ie|le|(?<=b)l|[eiy])$")
"""Endings that the English stemmer rewrites (dying, sensibility, city). Elsewhere it only cuts."""


def needles(query: Query, language: Language) -> list[str] | None:
    """Texts such that every ASCII word that matches a token contains one. None means read all.

    >>> from cnsearch.query.parser import Parser
    >>> english = Language("english")
    >>> needles(Parser(english).parse("Cities truck* F# Москва"), english)
    ['cit', 'f', 'truck']
    """
    every = {_needle(token, language) for token in query.tokens} - {None}
    if "" in every:
        return None
    found = sorted(filter(None, every))
    return [text for text in found if not any(other in text for other in found if other != text)]


def _needle(token: Token, language: Language) -> str | None:
    text = token.form
    if not token.is_prefix and text.isalpha() and language.name != "none":
        if language.name != "english":
            return ""  # other stemmers change the middle of a word, or drop its beginning
        text = _REWRITTEN_ENDING.sub("", token.stem)
    return re.split("[^a-z0-9]", text)[0] if text.isascii() else None
