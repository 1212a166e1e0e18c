"""SQL that is built once for each shape of select, and then only has its gaps filled.

Building and rendering a sqlglot tree takes about a millisecond, as long as a small join does.
"""

from collections.abc import Callable, Hashable, Sequence

from sqlglot import exp

from cnsearch.engines.base import ValueList
from cnsearch.engines.dialect import Dialect
from cnsearch.runtime.tuning import TUNING
from cnsearch.sql.joins import KeyLists

_MOST_SHAPES = 4096
_MARK = "\0"
"""Stands around a gap's number in rendered SQL. No name in a statement can contain it."""


class Gaps(KeyLists):
    """Stands in for a statement's parameters while a shape is built."""

    def __init__(self, dialect: Dialect) -> None:
        super().__init__(dialect)
        self._count = 0

    def gap(self) -> str:
        """A place for a number or a name. They are filled in the order in which they were made."""
        self._count += 1
        return f"{_MARK}{self._count - 1}{_MARK}"

    def add(self, values: ValueList) -> exp.Expr:
        return self.dialect.parameter(self.gap())

    def columns(self, keys: Sequence[Sequence[str | None]]) -> list[exp.Expr]:
        """Each use gets gaps of its own, as another statement may have different keys in each."""
        return [self.add(()) for _ in keys[0]]


class Shapes:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self._pieces: dict[Hashable, list[str]] = {}
        """The SQL of each shape, in which every second piece is the number of a gap."""

    def sql(
        self, shape: Hashable, build: Callable[[Gaps], exp.Expr], fillers: Sequence[int | str]
    ) -> str:
        """`shape` must hold all that decides what `build` makes. No filler may be a user's text."""
        if (pieces := self._pieces.get(shape)) is None:
            if len(self._pieces) >= TUNING.batch(_MOST_SHAPES):
                self._pieces.clear()
            text = self.dialect.render(build(Gaps(self.dialect)))
            pieces = self._pieces[shape] = text.split(_MARK)
        filled = pieces.copy()
        filled[1::2] = [str(fillers[int(gap)]) for gap in pieces[1::2]]
        return "".join(filled)
