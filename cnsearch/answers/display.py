"""What the renderers know of a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cnsearch.answers.marks import Mark
from cnsearch.engines.catalogue import Column
from cnsearch.schema.model import Table
from cnsearch.schema.private import is_private_column

ColumnTexts = Mapping[Column, str | None]
"""A row's cells as the engine spells them. None is NULL."""


@dataclass
class Display:
    """What it takes to draw a row, beyond its values."""

    table: Table
    texts: ColumnTexts
    """May include hidden join columns. Only the columns in `table.columns` may be shown."""
    marked: Mapping[Column, tuple[str, Sequence[Mark]]] = field(default_factory=dict)
    """For each cell that holds a term: its searchable text, and where the terms are in it."""
    named: frozenset[Column | None] = frozenset()
    """The columns that the query names. None stands for the table."""
    named_words: int = 0
    """The words of the query that name the table or its columns, as a bit mask."""
    is_link: bool = False
    """Whether the row's table only links other tables."""
    unjoined: tuple[Column, ...] = ()
    """The columns of a composite key that no join of the answer uses. Drawn if it has no name."""
    referents: Mapping[Column, str] = field(default_factory=dict)
    """For each referring column that the query asks about, the name of the row referred to."""

    def withholds(self, column: Column) -> bool:
        """Whether the cell is a national id or a card number that nobody has asked to see."""
        is_asked_for = column in self.marked or column in self.named
        return not is_asked_for and is_private_column(self.table, column)
