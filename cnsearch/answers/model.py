"""An answer and its rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

from cnsearch.answers.marks import Mark
from cnsearch.engines.catalogue import Column
from cnsearch.networks.network import Network
from cnsearch.ranking.explain import Part
from cnsearch.schema.model import Table


@dataclass
class Display:
    """What it takes to draw a row, beyond its values."""

    table: Table
    texts: Mapping[Column, str | None]
    """The cells as the engine spells them."""
    marked: Mapping[Column, tuple[str, Sequence[Mark]]]
    """For each cell that holds a term, its searchable text and where the terms are in it."""
    named: frozenset[Column | None]
    """The columns that the query names. None stands for the table."""
    named_words: int
    """The words that do so."""
    is_link: bool
    unjoined: tuple[Column, ...] = ()
    """The parts of a composite key that no join of its answer shows, for a row with no name."""
    referents: Mapping[Column, str] = field(default_factory=dict)
    """For each reference that the query asks about, the name of the row that it leads to."""

    def __getstate__(self) -> dict[str, Any]:
        """A copy may be stored or sent, so it leaves the hidden join columns behind."""
        shown = {column: self.texts[column] for column in self.table.columns}
        return vars(self) | {"texts": shown}


@dataclass(frozen=True)
class Row:
    table: str
    """Bare in the default schema, else `schema.table`."""
    key: dict[str, Any]
    """The primary key by column. For a table with no key, every value."""
    values: dict[str, Any]
    matches: dict[str, list[str]]
    """The words of the query that each cell holds, in lower case and without accents."""
    _display: Display = field(repr=False, compare=False)

    def __hash__(self) -> int:
        return hash((self.table, *map(str, self.key.values())))  # a value may be a list


class Join(NamedTuple):
    """Positions in `Answer.rows`. The child's foreign key refers to the parent."""

    child: int
    parent: int


@dataclass(frozen=True)
class Answer:
    """A tree of rows. A higher score is better."""

    score: float
    rows: tuple[Row, ...]
    joins: tuple[Join, ...]
    _network: Network = field(repr=False, compare=False)
    _explain: Callable[[], list[Part]] = field(repr=False, compare=False)
    _write_sql: Callable[[], str] = field(repr=False, compare=False)

    @cached_property
    def sql(self) -> str:
        """A statement that returns this answer when pasted into the engine's own client."""
        return self._write_sql()

    def explain(self) -> list[Part]:
        """The score in parts, each with a `reason` and a `score`."""
        return self._explain()

    def __getstate__(self) -> dict[str, Any]:
        """A copy has its SQL and its explanation worked out, and needs no database."""
        done = {"_explain": partial(list, self.explain()), "_write_sql": partial(str, self.sql)}
        return vars(self) | done

    def __str__(self) -> str:
        from cnsearch.answers.render.tree import draw_answer, plain_text

        return plain_text(draw_answer(self))

    def _repr_html_(self) -> str:
        from cnsearch.answers.render.html import answer_html

        return answer_html(self)
