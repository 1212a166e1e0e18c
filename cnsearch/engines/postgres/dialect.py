"""The parts of SQL that Postgres spells in its own way."""

from collections.abc import Sequence

from sqlglot import exp

from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import Dialect, call

_PLAIN_TYPES = frozenset({"smallint", "integer", "bigint", "uuid", "text", "character varying"})


class PostgresDialect(Dialect):
    name = "postgres"
    position_function = "STRPOS"
    word_boundary = r"\y"
    has_dates = True
    max_columns = 1664

    def to_text(self, value: exp.Expr, column: Column) -> exp.Expr:
        """In the default collation. A cast keeps the column's, which may forbid text functions."""
        text, usual = super().to_text(value, column), exp.to_identifier("default", quoted=True)
        is_collated = column.collation or column.ordering
        return exp.paren(exp.Collate(this=text, expression=usual)) if is_collated else text

    def is_plain(self, column: Column) -> bool:
        return column.type in _PLAIN_TYPES and not (column.collation or column.ordering)

    def by_code_point(self, text: exp.Expr) -> exp.Expr:
        return call("CONVERT_TO", text, exp.Literal.string("UTF8"))

    def parse_binary(self, text: str) -> bytes:
        return bytes.fromhex(text.removeprefix("\\x"))

    def may_hold(self, text: exp.Expr, needles: Sequence[exp.Expr]) -> exp.Expr:
        """In the collation "C". A column's own may lower I to ı, or allow no substring search."""
        plain = exp.Collate(this=exp.paren(text), expression=exp.to_identifier("C", quoted=True))
        return super().may_hold(plain, needles)

    def count_bytes(self, text: exp.Expr) -> exp.Expr:
        return call("OCTET_LENGTH", self.by_code_point(text))

    def count_characters(self, text: exp.Expr) -> exp.Expr:
        """In a database of encoding SQL_ASCII, the plain LENGTH of a text counts bytes."""
        return call("LENGTH", self.by_code_point(text), exp.convert("UTF8"))

    def matches_any_case(self, text: exp.Expr, pattern: str) -> exp.Expr:
        return exp.RegexpILike(this=text, expression=exp.Literal.string(pattern))
