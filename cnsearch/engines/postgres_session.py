"""Running statements in one Postgres transaction."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from math import isinf
from typing import cast

import psycopg
from psycopg.rows import tuple_row
from sqlglot import exp

from cnsearch.caching import cached_property
from cnsearch.deadline import Deadline
from cnsearch.engines.base import Array, Rows, Session, Statement
from cnsearch.engines.catalogue import CatalogueTable, Column, TablePath
from cnsearch.engines.dialect import Dialect, call
from cnsearch.engines.postgres_changes import Changes, Outline, pin, read_checksums, scan
from cnsearch.engines.postgres_connection import cancel, explain
from cnsearch.engines.postgres_pipeline import Call, ReadAhead
from cnsearch.engines.postgres_transaction import RESUME, Cursor, Transaction, plain_cursor
from cnsearch.errors import LimitReached, first_line

_ESCAPED = re.compile(r'["\\]')
_PLAIN_TYPES = frozenset({"smallint", "integer", "bigint", "uuid", "text", "character varying"})
_PLANS = {
    True: "SET LOCAL plan_cache_mode = force_generic_plan",
    False: "SET LOCAL plan_cache_mode = auto",
}


class PostgresDialect(Dialect):
    name = "postgres"
    has_dates = True
    has_string_agg = True
    max_columns = 1664

    def to_text(self, value: exp.Expr, column: Column) -> exp.Expr:
        """A cast keeps a collation, which may allow no text functions or clash with another."""
        text, usual = super().to_text(value, column), exp.to_identifier("default", quoted=True)
        is_collated = column.collation or column.ordering
        return exp.paren(exp.Collate(this=text, expression=usual)) if is_collated else text

    def is_plain(self, column: Column) -> bool:
        return column.type in _PLAIN_TYPES and not (column.collation or column.ordering)

    def by_code_point(self, text: exp.Expr) -> exp.Expr:
        return call("CONVERT_TO", text, exp.Literal.string("UTF8"))

    def parse_binary(self, text: str) -> bytes:
        return bytes.fromhex(text.removeprefix("\\x"))


class PostgresSession(Session):
    def __init__(self, transaction: Transaction, changes: Changes, deadline: Deadline) -> None:
        super().__init__(PostgresDialect(), deadline)
        self._connection = transaction.connection
        self._pipeline = transaction.pipeline
        self.keeps_plans = self._are_plans_generic = transaction.pipeline is not None
        self._viewer = transaction.viewer
        self._moment = transaction.snapshot and f"{transaction.snapshot} {transaction.viewer}"
        self._changes = changes
        self._ahead: ReadAhead | None = None
        self._pinned: dict[TablePath, str | None] = {}

    @cached_property
    def _cursor(self) -> Cursor:
        return plain_cursor(self._connection)

    @cached_property
    def _outline(self) -> Outline:
        return self._changes.outline(self, self._viewer, self._moment)

    def catalogue(self) -> list[CatalogueTable]:
        return list(self._outline.catalogue)

    def version(self) -> str | None:
        # A policy may show other rows at any time, with no commit.
        return None if self._outline.has_policies else self._moment

    def guarded(self) -> Collection[TablePath]:
        return self._outline.guarded

    def activity(self, tables: Collection[TablePath]) -> dict[TablePath, str]:
        return self._changes.activity(self, self._outline, self._moment, tables)

    def checksums(self, tables: Mapping[TablePath, Sequence[Column]]) -> dict[TablePath, str]:
        return read_checksums(self, tables)

    def fingerprints(self, tables: Mapping[TablePath, Sequence[Column]]) -> dict[TablePath, str]:
        return scan(self, self._outline, list(tables))

    def pin(self, table: TablePath) -> str | None:
        if table not in self._pinned:
            self._pinned[table] = pin(self, self._outline, table)
        return self._pinned[table]

    def resume(self) -> None:
        self._pinned.clear()
        self.close_streams()
        with self._translated():
            self._cursor.execute(RESUME)
        self._are_plans_generic = self.keeps_plans

    def _fetch(self, statement: Statement) -> Rows:
        with self._translated():
            if self._pipeline and statement.parameters:
                return self._pipeline.run(self._planning(generic=False), _call(statement))[-1]
            return self._cursor.execute(statement.sql, _parameters(statement)).fetchall()

    def _fetch_each(self, statements: Sequence[Statement]) -> list[Rows]:
        assert self._pipeline
        calls = [*self._planning(generic=True), *map(_call, statements)]
        with self._translated():
            return self._pipeline.run(calls)[-len(statements) :]

    def _planning(self, *, generic: bool) -> list[Call]:
        """What must be sent for that. It costs as much as a lookup, so it is sent on a change."""
        if generic == self._are_plans_generic:
            return []
        self._are_plans_generic = generic
        return [(_PLANS[generic], ())]

    @contextmanager
    def _open(self, statement: Statement) -> Iterator[Callable[[int], Rows]]:
        name = f"cnsearch_{self.statements}"
        with (
            self._translated(),
            psycopg.RawServerCursor(self._connection, name, row_factory=tuple_row) as rows,
        ):
            if self._pipeline and statement.parameters and (calls := self._planning(generic=False)):
                self._pipeline.run(calls)
            rows.execute(statement.sql, _parameters(statement))
            # No alarm would cut short the wait for a batch that is left unread.
            if self._pipeline and statement.is_read_whole and isinf(self.deadline.remaining):
                self._ahead = ReadAhead(self._pipeline, name)
                with closing(self._ahead):
                    yield self._ahead.fetch_many
            else:
                yield rows.fetchmany

    def _cancel(self) -> None:
        cancel(self._connection)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        """Around every statement."""
        try:
            if self._ahead:
                self._ahead.settle()
            yield
        except psycopg.errors.QueryCanceled as cause:
            self.deadline.check()
            raise LimitReached(
                f"Postgres stopped a statement: {first_line(cause)}. Use rarer words, "
                "or ask the administrator for a longer statement_timeout."
            ) from None
        except psycopg.Error as cause:
            raise explain(cause) from None


def _call(statement: Statement) -> Call:
    return statement.sql, list(map(str.encode, _parameters(statement)))


def _parameters(statement: Statement) -> list[str]:
    return [_array_literal(array) for array in statement.parameters]


def _array_literal(array: Array) -> str:
    r"""An array in Postgres's input syntax. psycopg's own is several times slower on long ones.

    >>> print(*map(_array_literal, [['a"b', None, "c\\"], range(3), ["", "NULL"], []]))
    {"a\"b",NULL,"c\\"} {0,1,2} {"","NULL"} {}
    """
    if isinstance(array, range):
        return "{" + ",".join(map(str, array)) + "}"
    if None not in array and not _ESCAPED.search("".join(texts := cast("list[str]", array))):
        return '{"' + '","'.join(texts) + '"}' if texts else "{}"
    items = [
        "NULL" if text is None else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
        for text in array
    ]
    return "{" + ",".join(items) + "}"
