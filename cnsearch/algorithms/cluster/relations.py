"""All the tables as one relation, so that no plan grows with the number of networks.

A row has `t`, its table's number, and `key`, the texts of its identity. Its `join_values` map each
step that leaves its table to a text that the joined rows at the other end have too. For a list of
ids it is a JSON array of such texts.
"""

import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.catalogue import NUMBERS, Column, Kind
from cnsearch.engines.dialect import call, cast
from cnsearch.engines.spark.engine import ClusterSession, Frame
from cnsearch.query.model import Query
from cnsearch.schema.model import Key, Schema, Step, Table
from cnsearch.sql.conditions import holds_any
from cnsearch.sql.expressions import Alias, any_of_many, joins_by_value
from cnsearch.sql.values import Parameters

_DIGITS_ONLY = (*NUMBERS, Kind.DATE, Kind.TIMESTAMP)
_LISTED_KEYS = 200
"""The most keys of one table that are listed in a WHERE."""

Arm = tuple[dict[str, exp.Expr], exp.Expr | None]
"""One arm of the union: what to select from a table besides `t` and `key`, and any WHERE."""


def step_number(step: Step) -> int:
    """A number for the step, which differs from that of the reverse step only in the lowest bit."""
    return 2 * step.foreign_key.number + step.upward


class Relations:
    def __init__(self, session: ClusterSession, schema: Schema) -> None:
        self._session = session
        self._schema = schema
        self.numbers = {table: number for number, table in enumerate(schema)}

    def keys(self, tables: Iterable[Table]) -> Frame:
        return self._union(tables, lambda _: ({}, None))

    def cells(self, tables: Iterable[Table]) -> Frame:
        """Every row's `key` and searched `cells`."""
        return self._union(tables, lambda row: ({"cells": _texts(row, row.table.searched)}, None))

    def candidates(
        self,
        needles: Sequence[str] | None,
        whole: Collection[Table] = (),
        query: Query | None = None,
    ) -> Frame:
        """The rows that may hold a needle or meet a condition, and all of the tables in `whole`.

        Each row has its `key`, `join_values` and `cells`. A cell that cannot hold a needle is NULL.
        The cells that are tested come after the searched ones.
        """
        values = Parameters(self._session.dialect)
        has_digits = needles is None or not all(map(str.islower, needles))

        def test(row: Alias, column: Column) -> exp.Expr:
            if column.kind in _DIGITS_ONLY and not has_digits:
                return exp.false()
            if needles is None:
                return exp.true()
            parameters = [exp.var(f":t{at}") for at in range(len(needles))]
            return row.dialect.may_hold(row.text(column), parameters)

        def arm(row: Alias) -> Arm:
            searched = row.table.searched
            cells = [call("IF", test(row, c), row.text(c), exp.Null()) for c in searched]
            tests = [test(row, column) for column in searched] or [exp.false()]
            if query and (conditions := query.tests.get(row.table.name)):
                cells += row.texts(query.tested_columns(row.table.name))
                tests += [holds_any(row, each, values) for each in conditions.values()]
            fields = {"join_values": self._join_values(row), "cells": _array(cells)}
            return fields, None if row.table in whole else any_of_many(tests)

        return self._union(self._schema, arm, needles or (), values)

    def by_step(self, steps: Collection[Step], *, with_all: bool = False) -> Frame:
        """A line with `key`, `step` and `value` for each row and each of `steps` that leaves it.

        The line's `join_values` are empty unless `with_all`. A list has a line for each id.
        """

        def arm(row: Alias) -> Arm:
            join_values = self._join_values(row, None if with_all else ())
            return {"join_values": join_values, "by_step": self._join_values(row, steps)}, None

        sources = {step.source for step in steps}
        rows = self._union([table for table in self._schema if table in sources], arm)
        by_step = self._session.functions.explode("by_step").alias("step", "value")
        lines = rows.select("t", "key", "join_values", by_step)
        if not (lists := [step_number(s) for s in steps if s.upward and s.foreign_key.is_list]):
            return lines
        f = self._session.functions
        ids = f.array_distinct(f.from_json("value", "array<string>"))
        values = f.when(f.col("step").isin(lists), ids).otherwise(f.array("value"))
        return lines.withColumn("value", f.explode(values))

    def values(self, wanted: Mapping[Table, Collection[Key]]) -> Frame:
        """The `key` and the shown `cells` of some rows."""
        texts: list[str] = []

        def arm(row: Alias) -> Arm:
            table, first = row.table, row.table.identity[0]
            fields = {"cells": _texts(row, table.columns)}
            leading = sorted({key[0] or "" for key in wanted[table]})
            if not (table.key and row.dialect.reads_back(first)) or len(leading) > _LISTED_KEYS:
                return fields, None
            # The semijoin below finds the rows. This test only lets Spark skip most files.
            listed = (exp.var(f":t{at}") for at, _ in enumerate(leading, len(texts)))
            test = row.column(first).isin(*(row.dialect.from_text(t, first) for t in listed))
            texts.extend(leading)
            return fields, test

        rows, f = self._union(wanted, arm, texts), self._session.functions
        keys = [{"t": self.numbers[t], "key": key} for t, some in wanted.items() for key in some]
        parsed = f.from_json(f.lit(json.dumps(keys)), "array<struct<t: int, key: array<string>>>")
        listed = self._session.relation(Statement("SELECT 1")).select(f.inline(parsed))
        return rows.join(f.broadcast(listed), ["t", "key"], "left_semi")

    def _union(
        self,
        tables: Iterable[Table],
        arm: Callable[[Alias], Arm],
        texts: Sequence[str] = (),
        values: Parameters | None = None,
    ) -> Frame:
        dialect, selects = self._session.dialect, []
        for table in tables:
            row = Alias(dialect, table, "r")
            fields, test = arm(row)
            own = {"t": exp.convert(self.numbers[table]), "key": _texts(row, table.identity)}
            named = [exp.alias_(value, name, copy=False) for name, value in (own | fields).items()]
            select = exp.Select(expressions=named).from_(row.source(), copy=False)
            selects.append(dialect.render(select if test is None else select.where(test)))
        union = exp.Var(this=dialect.union_all(selects))
        return self._session.relation((values or Parameters(dialect)).statement(union), texts)

    def _join_values(self, row: Alias, only: Collection[Step] | None = None) -> exp.Expr:
        steps = [s for s in self._schema.steps(row.table) if only is None or s in only]
        pairs = [part for s in steps for part in (exp.convert(step_number(s)), _join_value(row, s))]
        return cast(call("MAP", *pairs), "MAP<INT, STRING>")


def _join_value(row: Alias, step: Step) -> exp.Expr:
    """The text on which `row` joins along `step`. It is NULL if any of the columns is."""
    pairs = zip(step.source_columns, step.target_columns, strict=True)
    *leading, last = [_compared(row, mine, theirs) for mine, theirs in pairs]
    parts = [p for t in leading for p in (call("LENGTH", t.copy()), exp.convert(":"), t)]
    return call("CONCAT", *parts, last) if leading else last


def _compared(row: Alias, mine: Column, theirs: Column) -> exp.Expr:
    """The text of `mine` for a join with `theirs`.

    Equal numbers get equal texts, whatever their types.
    """
    kinds = {mine.kind, theirs.kind}
    is_alike = mine.type == theirs.type or kinds == {Kind.INTEGER}
    if is_alike or not joins_by_value(row.dialect, mine, theirs):
        return row.text(mine)
    if mine.kind is Kind.TIMESTAMP:
        return cast(cast(row.column(mine), "TIMESTAMP_NTZ"), "STRING")
    if mine.kind not in NUMBERS:
        return row.text(mine)
    if Kind.FLOAT in kinds:
        return cast(cast(row.column(mine), "DOUBLE"), "STRING")
    scale = max(int(digits) for digits in re.findall(r",(\d+)", mine.type + theirs.type))
    common = exp.DataType.build(f"DECIMAL(38, {scale})")
    return cast(exp.TryCast(this=row.column(mine), to=common), "STRING")


def _texts(row: Alias, columns: Iterable[Column]) -> exp.Expr:
    return _array(row.texts(columns))


def _array(texts: Iterable[exp.Expr]) -> exp.Expr:
    return cast(call("ARRAY", *texts), "ARRAY<STRING>")
