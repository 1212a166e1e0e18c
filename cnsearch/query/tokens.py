"""Tokens: what a query looks for among the forms of a database's words."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

from cnsearch.text.values import DECIMAL

Scope = frozenset[tuple[str, str]]
"""Pairs of a table's name and a column's name."""

_LONGEST_INNER_PIECE = 12
_LONE_DIGITS_FROM, _LONE_DIGITS_WITHIN = 10, 4
"""A piece of one character may come first. In an identifier of `_LONE_DIGITS_FROM` characters or
more, it may also come last, or within the first `_LONE_DIGITS_WITHIN` characters."""


class Token(NamedTuple):
    """One word to look for.

    | by | it matches |
    |---|---|
    | stem | every word with its stem |
    | form | that very form |
    | beginning | the words that begin with its form |
    | ending | the codes that end with its form, whose stems begin with its stem |
    | pieces | two or more neighbouring words that together spell its form |
    """

    form: str
    stem: str
    by: Literal["stem", "form", "beginning", "ending", "pieces"] = "stem"
    scope: Scope | None = None
    """The only columns in which it counts, whatever its term's scope. None means all."""

    def matches(self, form: str, stem: str) -> bool:
        """Whether a word is what the token looks for, or one of its pieces."""
        if (by := self.by) == "stem":
            return stem == self.stem
        if by == "form":
            return form == self.form
        if by == "pieces":
            return form in identifier_pieces(self.form)
        return form.startswith(self.form) if by == "beginning" else stem.startswith(self.stem)


Phrase = tuple[Token, ...]
"""Tokens that must follow one another in one cell. Most phrases have a single token."""


def is_amount(phrase: Phrase) -> bool:
    """Whether it is a number with a fraction, which alone can match a column of amounts."""
    return len(phrase) == 1 and phrase[0].by == "stem" and bool(DECIMAL.fullmatch(phrase[0].stem))


@lru_cache(256)
def identifier_pieces(identifier: str) -> dict[str, list[int]]:
    """The groups that an identifier may be written in, each with where it may start.

    >>> identifier_pieces("1212")
    {'1': [0], '12': [0, 2], '121': [0], '21': [1], '212': [1]}
    """
    found: dict[str, list[int]] = {}
    size = len(identifier)
    for start in range(size):
        is_at_an_end = start < _LONE_DIGITS_WITHIN or start == size - 1
        shortest = 1 if not start or (size >= _LONE_DIGITS_FROM and is_at_an_end) else 2
        for end in range(start + shortest, size + 1 if start else size):
            if end - start <= _LONGEST_INNER_PIECE or end == size or not start:
                found.setdefault(identifier[start:end], []).append(start)
    return found


def steps_through(identifier: str, forms: Iterable[str]) -> list[tuple[int, str]]:
    """Each start in the identifier of one of `forms` as a piece, with that form, in order."""
    starts = identifier_pieces(identifier)
    return sorted((start, form) for form in forms for start in starts.get(form, ()))


class TokenSet:
    """Tokens, arranged to tell at once which of them match a word."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self.by_stem: dict[str, set[Token]] = {}
        self.by_form: dict[str, set[Token]] = {}
        self.ranges: list[Token] = []
        """Those that match by a beginning or an ending."""
        for token in tokens:
            if token.by == "stem":
                self.by_stem.setdefault(token.stem, set()).add(token)
            elif token.by in ("beginning", "ending"):
                self.ranges.append(token)
            else:
                for form in identifier_pieces(token.form) if token.by == "pieces" else [token.form]:
                    self.by_form.setdefault(form, set()).add(token)
        self._beginnings = tuple(token.form for token in self.ranges if token.by == "beginning")
        self._endings = tuple(token.stem for token in self.ranges if token.by == "ending")

    def has_match(self, form: str, stem: str) -> bool:
        """Whether any token matches. Most words match none, so this is quick."""
        if stem in self.by_stem or form in self.by_form:
            return True
        return bool(self.ranges) and (
            form.startswith(self._beginnings) or stem.startswith(self._endings)
        )

    def matching(self, form: str, stem: str) -> set[Token]:
        if not self.has_match(form, stem):
            return set()
        found = {token for token in self.ranges if token.matches(form, stem)}
        return found.union(self.by_stem.get(stem, ()), self.by_form.get(form, ()))
