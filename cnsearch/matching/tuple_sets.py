"""The tuple sets of one table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cnsearch.matching.table_matches import EXCLUDED, NO_PLACES, Places, TableMatches
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Table

MANY_TUPLE_SETS = 1024
"""With more tuple sets than this in a table, each is made only when a search needs it."""


@dataclass(eq=False)
class TupleSet:
    """The rows of `table` that hold exactly `words` of the query."""

    table: Table
    words: int
    is_open: bool
    """Whether it also has all the rows with no term in a cell, which are not listed anywhere."""
    count: int = 0
    """The number of matched rows in the set."""
    _found: TableMatches | None = None

    @cached_property
    def places(self) -> Places:
        """The places of the matched rows in the set."""
        return self._found.places_with(self.words) if self._found else NO_PLACES


def tuple_sets_of(found: TableMatches, rows: int) -> Mapping[int, TupleSet]:
    """The tuple sets by their words, in ascending order. `rows` is the size of the table."""
    sets = _MadeOnDemand(found, has_unmatched=rows > found.count)
    is_lazy = len(sets) > TUNING.tuple_sets(MANY_TUPLE_SETS)
    return sets if is_lazy else {words: sets.make(words) for words in sets}


class _MadeOnDemand(Mapping[int, TupleSet]):
    def __init__(self, found: TableMatches, *, has_unmatched: bool) -> None:
        self._found = found
        self._open = found.named if has_unmatched and found.named != EXCLUDED else None
        """The words of the set that has the unmatched rows, if there is one."""
        self._order = sorted(found.sets)
        if EXCLUDED in found.sets:
            self._order.remove(EXCLUDED)
        if self._open is not None and self._open not in found.sets:
            self._order.insert(0, self._open)
        self._made: dict[int, TupleSet] = {}

    def make(self, words: int) -> TupleSet:
        found, count = self._found, self._found.sets.get(words, 0)
        return TupleSet(found.table, words, words == self._open, count, found if count else None)

    def __getitem__(self, words: int) -> TupleSet:
        if words not in self._made:
            if words not in self:
                raise KeyError(words)
            self._made[words] = self.make(words)
        return self._made[words]

    def __contains__(self, words: object) -> bool:
        return words != EXCLUDED and (words in self._found.sets or words == self._open)

    def __iter__(self) -> Iterator[int]:
        return iter(self._order)

    def __len__(self) -> int:
        return len(self._order)
