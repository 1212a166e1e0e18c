"""A list of rows of one table."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from cnsearch.answers.model import Row
from cnsearch.answers.render.export import data_frame
from cnsearch.answers.render.html import MAX_DRAWN, answer_html, notes_html
from cnsearch.answers.render.tree import draw_row
from cnsearch.errors import SearchWarning
from cnsearch.text.wording import counted

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class RowList(Sequence[Row]):
    """The first rows of one table that fit a request, and how many fit in all."""

    table: str
    label: str
    """Says in words which rows these are."""
    sql: str
    """A statement that returns all `total` rows when pasted into the engine's own client."""
    total: int | None
    """How many rows fit, whatever the limit. None if the time ran out before they were counted."""
    complete: bool
    """False if the time or the cap on rows cut the work short. The warnings then say which."""
    warnings: list[SearchWarning]
    _rows: Sequence[Row]
    _columns: Sequence[str]

    def __getitem__(self, index: Any) -> Any:
        return self._rows[index]

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<{self._heading(len(self))}>"

    def _repr_html_(self) -> str:
        lines = [draw_row(row._display) for row in self._rows[:MAX_DRAWN]]
        heading = f"<p>{escape(self._heading(len(lines)))}</p>"
        return notes_html(self.warnings) + heading + answer_html(lines, self.sql)

    def to_pandas(self) -> "pandas.DataFrame":
        """One line for each row, with the table's columns."""
        return data_frame([row.values for row in self._rows], self._columns)

    def _heading(self, shown: int) -> str:
        if self.total is None:
            return f"{self.label}: {counted(shown, 'row')}, incomplete"
        return (
            f"{self.label}: {f'{shown:,} of ' * (shown < self.total)}{counted(self.total, 'row')}"
        )
