"""The SQL of many lookups. Each is a join, a filter, or a share of a pooled join."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import accumulate, pairwise, starmap
from math import inf

from sqlglot import exp

from cnsearch.engines.base import Array, Statement
from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import Dialect, call, nested, union_all
from cnsearch.schema.model import Table
from cnsearch.sql.expressions import Alias, all_of, listed, value_list
from cnsearch.sql.filtered import Filter
from cnsearch.sql.pooled import (
    FEWEST_POOLED,
    MOST_ROWS,
    Spelled,
    can_pool,
    pooled_join,
    pooled_rows,
    spelled_later,
)

Values = tuple[str | None, ...]

_Form = Filter | int | None
"""A filter, the position of the column that leads a join, or None for a plain join."""

_LIGHT_ROWS, _LIGHT_WIDE_ROWS = 250_000, 30_000
"""A table is quick to scan up to these sizes: for its fields, and for its other columns too."""
_MOST_ALIKE = 8
"""A column may lead if so many values at most share a part, as each row then meets no more."""

_GAP = "\0"
"""Stands for a parameter in rendered SQL. No name in a statement can contain it."""


@dataclass(frozen=True, eq=False)
class Lookup:
    """The rows of `table` whose `columns` equal given values, which came from `origins`."""

    table: Table
    columns: tuple[Column, ...]
    origins: tuple[Column, ...]
    selected: tuple[Column, ...]
    filter: Filter | None
    rendered: dict[tuple[int, _Form], str] = field(default_factory=dict, repr=False)
    """Its SQL as a format string, by number of result columns and form. Rendering is slow."""

    @cached_property
    def light_rows(self) -> float:
        """Up to how many rows its table is quick to scan."""
        if self.table.is_view:
            return -inf
        return _LIGHT_ROWS if {*self.selected} <= {*self.table.fields} else _LIGHT_WIDE_ROWS


Requests = Mapping[Lookup, Sequence[Values]]


class LookupWriter:
    """In a wide schema hundreds of lookups differ only in their table, so SQL is kept by shape."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._by_shape: dict[object, list[str]] = {}
        self._source = cache(self._render_source)

    def statement(
        self, requests: Requests, limits: Mapping[Lookup, int], sizes: Mapping[Table, int]
    ) -> tuple[Statement, set[Lookup]]:
        """With the lookups that became filters.

        Each result row has a number, the selected texts, and NULLs up to the widest lookup. The
        number is that of the value which found the row, counting through all the requests. A
        filter gives all its rows the number of its first value.
        """
        width = max([len(lookup.selected) for lookup in requests])
        spans = pairwise(accumulate(map(len, requests.values()), initial=0))
        numbers = dict(zip(requests, starmap(range, spans), strict=True))
        arrays: list[Array] = []
        selects, filters = [], set()
        small = [each for each in requests if sizes.get(each.table, inf) <= MOST_ROWS]
        for pool in self._pools(small) if len(small) >= FEWEST_POOLED else ():
            selects.append(self._pooled(pool, width, len(arrays) + 1))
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
            form = self._form(lookup, values, sizes.get(lookup.table))
            if isinstance(form, Filter):
                filters.add(lookup)
                arrays += form.arrays(values)
                gaps = [f"{mine.start:d}"]
            else:
                arrays += *zip(*values, strict=True), mine
                gaps = []
            gaps += [f"${number}" for number in range(first, len(arrays) + 1)]
            select = self._format(lookup, width, form).format(*gaps)
            selects.append(
                nested(f"{select} LIMIT {limits[lookup]:d}") if lookup in limits else select
            )
        is_light = all(sizes.get(each.table, inf) <= each.light_rows for each in requests)
        return Statement(union_all(selects), tuple(arrays), is_light), filters

    def _form(self, lookup: Lookup, values: Sequence[Values], rows: int | None) -> _Form:
        if rows is None:
            return None
        is_light = rows <= lookup.light_rows
        if lookup.filter and lookup.filter.pays(rows, len(values), is_light=is_light):
            return lookup.filter
        if self._dialect.skips_by_one_column and not is_light and values[1:] and values[0][1:]:
            for position, part in enumerate(zip(*values, strict=True)):
                if max(Counter(part).values()) <= _MOST_ALIKE:
                    return position
        return None

    def _pools(self, small: Iterable[Lookup]) -> list[list[Lookup]]:
        alike: dict[tuple[str, ...], list[Lookup]] = {}
        for lookup in small:
            if can_pool(self._dialect, lookup.columns, lookup.origins):
                types = tuple(column.type for column in lookup.columns + lookup.origins)
                alike.setdefault(types, []).append(lookup)
        return [pool for pool in alike.values() if len(pool) >= FEWEST_POOLED]

    def _pooled(self, pool: Sequence[Lookup], width: int, first_parameter: int) -> str:
        later = spelled_later([lookup.selected for lookup in pool], width)
        rows = union_all(self._share(lookup, at, later) for at, lookup in enumerate(pool))
        return pooled_join(self._dialect, rows, pool[0].origins, later, first_parameter)

    def _share(self, lookup: Lookup, number: int, later: Spelled) -> str:
        shape = "pooled", lookup.columns, lookup.selected, lookup.table.digested, later
        if (parts := self._by_shape.get(shape)) is None:
            row = Alias(self._dialect, lookup.table, "t")
            select = pooled_rows(row, exp.Var(this=_GAP), lookup.columns, lookup.selected, later)
            select.from_(exp.Table(this=exp.Var(this=_GAP)), copy=False)
            parts = self._by_shape[shape] = self._dialect.render(select).split(_GAP)
        before, between, after = parts
        return f"{before}{number:d}{between}{self._source(lookup.table)}{after}"

    def _render_source(self, table: Table) -> str:
        return self._dialect.render(Alias(self._dialect, table, "t").source())

    def _format(self, lookup: Lookup, width: int, form: _Form) -> str:
        if (text := lookup.rendered.get((width, form))) is None:
            columns = lookup.columns, lookup.origins, lookup.selected, lookup.table.digested
            if (shape := (columns, width, form)) not in self._by_shape:
                self._by_shape[shape] = self._render(lookup, width, form).split(_GAP * 2)
            text = self._source(lookup.table).join(self._by_shape[shape])
            text = text.replace("{", "{{").replace("}", "}}").replace(_GAP, "{}")
            lookup.rendered[width, form] = text
        return text

    def _render(self, lookup: Lookup, width: int, form: _Form) -> str:
        """A double gap stands for the table."""
        row, table = Alias(self._dialect, lookup.table, "t"), exp.Table(this=exp.Var(this=_GAP * 2))
        texts = row.texts(lookup.selected)
        texts += [exp.Null() for _ in range(width - len(texts))]
        if isinstance(form, Filter):
            select = exp.Select(expressions=[exp.Var(this=_GAP), *texts]).from_(table, copy=False)
            return self._dialect.render(select.where(form.condition(row, _GAP), copy=False))
        conditions = [
            row.equals_text(column, listed(position), lookup.origins[position])
            for position, column in enumerate(lookup.columns)
        ]
        if isinstance(form, int):  # the others are hidden from the optimizer
            lead = conditions.pop(form)
            conditions = [lead, call("COALESCE", all_of(conditions), exp.false())]
        values = value_list([exp.Var(this=_GAP) for _ in lookup.columns], exp.Var(this=_GAP))
        first, last = (table, values) if self._dialect.hashes_last else (values, table)
        select = exp.Select(expressions=[exp.column("n", "v"), *texts]).from_(first, copy=False)
        select.join(last, on=all_of(conditions or [exp.true()]), copy=False)
        return self._dialect.render(select)
