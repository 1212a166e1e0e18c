"""Semijoins of tables with lists of values, any number of them in one statement.

This is the one kind of statement that `auto` needs. It finds rows by key, follows a foreign key in
either direction, and fetches the answers' values. The engine compares the values, so its own rules
for types, padding and collation decide what joins.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from cnsearch.engines.base import Array, Statement
from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import Dialect, nested, union_all
from cnsearch.schema.model import Key, Step, Table
from cnsearch.sql.expressions import Alias, all_of, listed, value_list

Values = tuple[str | None, ...]

_GAP = "\0"
"""Stands for a parameter in rendered SQL. No name in a statement can contain it."""


@dataclass(frozen=True, eq=False)
class Lookup:
    """The rows of `table` whose `columns` equal given values, which came from `origins`."""

    table: Table
    columns: tuple[Column, ...]
    origins: tuple[Column, ...]
    selected: tuple[Column, ...]
    rendered: dict[int, list[str]] = field(default_factory=dict, repr=False)
    """The SQL around the parameters, by number of result columns. Rendering is the slow part."""


class Lookups:
    """Makes each lookup of a schema once, so that requests for it merge and its SQL is reused."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._made: dict[object, Lookup] = {}
        self._by_step: dict[Step, Lookup] = {}

    def along(self, step: Step) -> Lookup:
        """Takes the values of `step.source_columns`, and gives the fields of the rows joined."""
        if step not in self._by_step:
            columns, origins = step.target_columns, step.source_columns
            self._by_step[step] = self._get(step.target, columns, origins, step.target.fields)
        return self._by_step[step]

    def by_key(
        self, table: Table, keys: Sequence[Key], selected: tuple[Column, ...]
    ) -> dict[Lookup, list[Values]]:
        """The requests that find these rows.

        NULL equals nothing, so the rows of a table with no key are found by their other fields.
        That may find more rows than were asked for.
        """
        if table.key:
            return {self._get(table, table.key, table.key, selected): list(keys)}
        groups: dict[tuple[bool, ...], list[Values]] = {}
        for key in keys:
            present = tuple(text is not None for text in key)
            groups.setdefault(present, []).append(tuple(text for text in key if text is not None))
        requests = {}
        for present, values in groups.items():
            columns = tuple(c for c, there in zip(table.identity, present, strict=True) if there)
            requests[self._get(table, columns, columns, selected)] = values
        return requests

    def statement(
        self, requests: Mapping[Lookup, Sequence[Values]], limits: Mapping[Lookup, int] = {}
    ) -> Statement:
        """Each result row has a number, the selected texts, and NULLs up to the widest lookup.

        The number is that of the value which found the row, counting through all the requests.
        A lookup that has a limit returns at most that many rows.
        """
        width = max(len(lookup.selected) for lookup in requests)
        arrays: list[Array] = []
        selects, first = [], 0
        for lookup, values in requests.items():
            if width not in lookup.rendered:
                lookup.rendered[width] = self._render(lookup, width).split(_GAP)
            *before_gaps, end = lookup.rendered[width]
            numbered = (f"{part}${len(arrays) + at}" for at, part in enumerate(before_gaps, 1))
            select = "".join(numbered) + end
            selects.append(
                nested(f"{select} LIMIT {limits[lookup]:d}") if lookup in limits else select
            )
            arrays += zip(*values, strict=True)
            arrays.append(range(first, first + len(values)))
            first += len(values)
        return Statement(union_all(selects), tuple(arrays))

    def _get(
        self,
        table: Table,
        columns: tuple[Column, ...],
        origins: tuple[Column, ...],
        selected: tuple[Column, ...],
    ) -> Lookup:
        signature = (table, columns, tuple(origin.type for origin in origins), selected)
        return self._made.setdefault(signature, Lookup(table, columns, origins, selected))

    def _render(self, lookup: Lookup, width: int) -> str:
        row = Alias(self._dialect, lookup.table, "t")
        padding = [exp.Null() for _ in range(width - len(lookup.selected))]
        conditions = [
            row.equals_text(column, listed(position), lookup.origins[position])
            for position, column in enumerate(lookup.columns)
        ]
        values = value_list([exp.Var(this=_GAP) for _ in lookup.columns], exp.Var(this=_GAP))
        select = (
            exp.Select(expressions=[exp.column("n", "v"), *row.texts(lookup.selected), *padding])
            .from_(values, copy=False)
            .join(row.source(), on=all_of(conditions or [exp.true()]), copy=False)
        )
        return self._dialect.render(select)
