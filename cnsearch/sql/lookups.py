"""Semijoins of tables with lists of values, any number of them in one statement.

This is the one kind of statement that `auto` needs. It finds rows by key, follows a foreign key in
either direction, and fetches the answers' values. The engine compares the values, so its own rules
for types, padding and collation decide what joins.
"""

import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate, pairwise, starmap
from math import inf

from sqlglot import exp

from cnsearch.engines.base import Array, Statement
from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import Dialect, cast, nested, union_all
from cnsearch.schema.model import Key, Step, Table
from cnsearch.sql.expressions import Alias, all_of, listed, value_list
from cnsearch.sql.filtered import MOST_COMPARISONS, SEPARATOR, can_filter, filtered
from cnsearch.sql.pooled import FEWEST_POOLED, MOST_ROWS, can_pool, pooled_join, pooled_rows

Values = tuple[str | None, ...]

_LIGHT_ROWS = 20_000

_GAP = "\0"
"""Stands for a parameter in rendered SQL. No name in a statement can contain it."""


@dataclass(frozen=True, eq=False)
class Lookup:
    """The rows of `table` whose `columns` equal given values, which came from `origins`."""

    table: Table
    columns: tuple[Column, ...]
    origins: tuple[Column, ...]
    selected: tuple[Column, ...]
    can_filter: bool
    rendered: dict[tuple[int, bool], str] = field(default_factory=dict, repr=False)
    """Its SQL as a format string, by number of result columns and form. Rendering is slow."""


class Lookups:
    """Makes each lookup of a schema once, so that requests for it merge and its SQL is reused."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._made: dict[object, Lookup] = {}
        self._by_step: dict[Step, Lookup] = {}
        self._by_shape: dict[object, list[str]] = {}
        self._source = cache(self._render_source)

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
        self,
        requests: Mapping[Lookup, Sequence[Values]],
        limits: Mapping[Lookup, int] = {},
        sizes: Mapping[Table, int] = {},
    ) -> Statement:
        """Each result row has a number, the selected texts, and NULLs up to the widest lookup.

        The number is that of the value which found the row, counting through all the requests.
        A lookup that has a limit returns at most that many rows, unless its table is small.
        `sizes` has the rows of tables. They only decide how the statement is written.
        """
        width = max(len(lookup.selected) for lookup in requests)
        spans = pairwise(accumulate(map(len, requests.values()), initial=0))
        numbers = dict(zip(requests, starmap(range, spans), strict=True))
        arrays: list[Array] = []
        selects = []
        for pool in self._pools(
            each for each in requests if sizes.get(each.table, inf) <= MOST_ROWS
        ):
            rows = union_all(self._share(each, at, width) for at, each in enumerate(pool))
            selects.append(
                pooled_join(self._dialect, rows, pool[0].origins, width, len(arrays) + 1)
            )
            arrays += zip(
                *(
                    (*values, str(at), str(number))
                    for at, each in enumerate(pool)
                    for values, number in zip(requests[each], numbers.pop(each), strict=True)
                ),
                strict=True,
            )
        for lookup, mine in numbers.items():
            values, first = requests[lookup], len(arrays) + 1
            if texts := _for_a_filter(lookup, values, sizes.get(lookup.table, inf)):
                gaps = f"${first}", f"{mine.start - 1:d}", f"${first}"
                select = self._format(lookup, width, as_filter=True).format(*gaps)
                arrays.append(texts)
            else:
                arrays += *zip(*values, strict=True), mine
                select = self._format(lookup, width, as_filter=False).format(
                    *(f"${number}" for number in range(first, len(arrays) + 1))
                )
            selects.append(
                nested(f"{select} LIMIT {limits[lookup]:d}") if lookup in limits else select
            )
        tables = {lookup.table for lookup in requests}
        is_light = all(sizes.get(t, inf) <= _LIGHT_ROWS and not t.is_view for t in tables)
        return Statement(union_all(selects), tuple(arrays), is_light)

    def _pools(self, small: Iterable[Lookup]) -> list[list[Lookup]]:
        alike: dict[tuple[str, ...], list[Lookup]] = {}
        for lookup in small:
            if can_pool(self._dialect, lookup.columns, lookup.origins):
                types = tuple(column.type for column in lookup.columns + lookup.origins)
                alike.setdefault(types, []).append(lookup)
        return [pool for pool in alike.values() if len(pool) >= FEWEST_POOLED]

    def _share(self, lookup: Lookup, number: int, width: int) -> str:
        shape = "pooled", lookup.columns, lookup.selected, lookup.table.digested, width
        if shape not in self._by_shape:
            row = Alias(self._dialect, lookup.table, "t")
            padding = [cast(exp.Null(), "TEXT") for _ in range(width - len(lookup.selected))]
            texts = row.texts(lookup.selected) + padding
            select = pooled_rows(row, exp.Var(this=_GAP), lookup.columns, texts)
            select.from_(exp.Table(this=exp.Var(this=_GAP)), copy=False)
            self._by_shape[shape] = self._dialect.render(select).split(_GAP)
        before, between, after = self._by_shape[shape]
        return f"{before}{number:d}{between}{self._source(lookup.table)}{after}"

    def _render_source(self, table: Table) -> str:
        return self._dialect.render(Alias(self._dialect, table, "t").source())

    def _get(
        self,
        table: Table,
        columns: tuple[Column, ...],
        origins: tuple[Column, ...],
        selected: tuple[Column, ...],
    ) -> Lookup:
        signature = (table, columns, tuple((o.type, o.collation) for o in origins), selected)
        if signature not in self._made:
            filters = can_filter(self._dialect, columns, origins)
            self._made.setdefault(signature, Lookup(table, columns, origins, selected, filters))
        return self._made[signature]

    def _format(self, lookup: Lookup, width: int, *, as_filter: bool) -> str:
        """In a wide schema, hundreds of lookups differ only in their table."""
        if (form := (width, as_filter)) not in lookup.rendered:
            shape = lookup.columns, lookup.origins, lookup.selected, lookup.table.digested, form
            if shape not in self._by_shape:
                self._by_shape[shape] = self._render(lookup, *form).split(_GAP * 2)
            select = self._source(lookup.table).join(self._by_shape[shape])
            lookup.rendered[form] = select.replace("{", "{{").replace("}", "}}").replace(_GAP, "{}")
        return lookup.rendered[form]

    def _render(self, lookup: Lookup, width: int, as_filter: bool) -> str:
        """A double gap stands for the table."""
        row, table = Alias(self._dialect, lookup.table, "t"), exp.Table(this=exp.Var(this=_GAP * 2))
        texts = row.texts(lookup.selected)
        texts += [exp.Null() for _ in range(width - len(texts))]
        if as_filter:
            position, is_found = filtered(row, lookup.columns, lookup.origins, exp.Var(this=_GAP))
            number = exp.Add(this=position, expression=exp.Var(this=_GAP))
            select = exp.Select(expressions=[number, *texts]).from_(table, copy=False)
            return self._dialect.render(select.where(is_found, copy=False))
        conditions = [
            row.equals_text(column, listed(position), lookup.origins[position])
            for position, column in enumerate(lookup.columns)
        ]
        values = value_list([exp.Var(this=_GAP) for _ in lookup.columns], exp.Var(this=_GAP))
        select = exp.Select(expressions=[exp.column("n", "v"), *texts]).from_(values, copy=False)
        select.join(table, on=all_of(conditions or [exp.true()]), copy=False)
        return self._dialect.render(select)


def _for_a_filter(lookup: Lookup, values: Sequence[Values], rows: float) -> list[str] | None:
    """The values as a filter takes them, or None if they need a join."""
    if not lookup.can_filter or rows * len(values) > MOST_COMPARISONS:
        return None
    texts = [SEPARATOR.join(typing.cast("tuple[str, ...]", value)) for value in values]
    separators = (len(lookup.columns) - 1) * len(texts)
    return texts if "".join(texts).count(SEPARATOR) == separators else None
