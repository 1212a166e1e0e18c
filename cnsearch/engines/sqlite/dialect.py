"""How SQLite spells things. A column may hold values of any type, so no cast may lose one."""

import re
from collections.abc import Sequence

from sqlglot import exp

from cnsearch.engines.catalogue import NUMBERS, Column, Kind, TablePath
from cnsearch.engines.dialect import Dialect, call, cast
from cnsearch.engines.sqlite.rewrites import rewritten

_MAX_ARGUMENTS = 100


class SQLiteDialect(Dialect):
    name = "sqlite"
    max_columns = 2000

    def render(self, tree: exp.Expr, *, pretty: bool = False) -> str:
        return super().render(rewritten(tree), pretty=pretty)

    def to_text(self, value: exp.Expr, column: Column) -> exp.Expr:
        text = cast(value, "TEXT")
        if column.kind is Kind.TEXT:
            return text
        if column.kind is Kind.BOOLEAN:
            truths = dict.fromkeys(("1", "t", "true"), "true")
            truths |= dict.fromkeys(("0", "f", "false"), "false")
            outcomes = {spelling: exp.convert(truth) for spelling, truth in truths.items()}
            return _switch(call("LOWER", value.copy()), outcomes, text)
        # A cast would round a float to 15 digits, and pass a blob off as text.
        exact = {storage: call("QUOTE", value.copy()) for storage in ("real", "blob")}
        return _switch(call("TYPEOF", value.copy()), exact, text)

    def from_text(self, text: exp.Expr, column: Column) -> exp.Expr:
        if column.kind not in NUMBERS:
            return text
        is_number = exp.EQ(this=cast(text.copy(), "NUMERIC"), expression=text.copy())
        return exp.Case(
            ifs=[exp.If(this=is_number, true=cast(text.copy(), "NUMERIC"))], default=text
        )

    def reads_back(self, column: Column) -> bool:
        if column.kind in (Kind.BINARY, Kind.BOOLEAN):
            return False
        return column.kind in NUMBERS or has_affinity(column.type)

    def digest(self, texts: list[exp.Expr]) -> exp.Expr:
        """SQLite has no hash function, so the texts stand for themselves."""
        parts = range(0, len(texts), _MAX_ARGUMENTS)
        arrays = [call("JSON_ARRAY", *texts[at : at + _MAX_ARGUMENTS]) for at in parts]
        # In hexadecimal, even a text that is not valid UTF-8 comes back as it left.
        return call("HEX", arrays[0] if len(arrays) == 1 else call("JSON_ARRAY", *arrays))

    def create_index(self, path: TablePath, columns: Sequence[str]) -> str:
        schema, table = path
        index = self.render(exp.table_("_".join([table, *columns, "idx"]), db=schema, quoted=True))
        return f"CREATE INDEX {index} ON {self.quoted([table])} ({self.quoted(columns)})"

    def by_code_point(self, text: exp.Expr) -> exp.Expr:
        return exp.Collate(this=text, expression=exp.var("BINARY"))

    def by_number(self, value: exp.Expr) -> exp.Expr:
        return self.by_code_point(value)  # for the texts that may stand among the numbers

    def parse_binary(self, text: str) -> bytes:
        literal = re.fullmatch("X'(.*)'", text)
        if literal is None:
            raise ValueError("The value is not a blob.")
        return bytes.fromhex(literal[1])

    def spell_binary(self, value: bytes) -> str:
        return f"X'{value.hex().upper()}'"


def has_affinity(declared_type: str) -> bool:
    """Whether SQLite converts a text to the column's type before it compares the two."""
    return declared_type.upper() not in ("", "ANY") and "BLOB" not in declared_type.upper()


def _switch(value: exp.Expr, outcomes: dict[str, exp.Expr], default: exp.Expr) -> exp.Expr:
    branches = [exp.If(this=exp.convert(when), true=then) for when, then in outcomes.items()]
    return exp.Case(this=value, ifs=branches, default=default)
