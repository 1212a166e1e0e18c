"""The few expressions that Postgres spells in its own way."""

from sqlglot import exp

from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import Dialect, call

_PLAIN_TYPES = frozenset({"smallint", "integer", "bigint", "uuid", "text", "character varying"})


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
