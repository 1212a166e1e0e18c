"""How Spark SQL spells things."""

from sqlglot import exp

from cnsearch.engines.catalogue import NESTED, Column, Kind
from cnsearch.engines.dialect import Dialect, call, cast

_ARRAYS = {"TEXT[]": "ARRAY<STRING>", "INT[]": "ARRAY<INT>"}


class SparkDialect(Dialect):
    name = "spark"

    def render(self, tree: exp.Expr, *, pretty: bool = False) -> str:
        if any(map(_is_foreign, tree.walk())):
            holder = exp.Paren(this=tree.copy())
            for node in reversed([node for node in holder.walk() if _is_foreign(node)]):
                node.replace(_translated(node))
            tree = holder.this
        return super().render(tree, pretty=pretty)

    def to_text(self, value: exp.Expr, column: Column) -> exp.Expr:
        if column.kind in NESTED:
            return call("TO_JSON", value)
        if column.kind is Kind.BINARY:
            return call("HEX", value)
        if column.type == "timestamp":
            # A cast would follow the session's time zone, in which an hour a year is ambiguous.
            epoch = cast(exp.convert("1970-01-01"), "TIMESTAMP_NTZ")
            since = call("UNIX_MICROS", value) * exp.var("INTERVAL '0.000001' SECOND")
            return call("CONCAT", cast(epoch + since, "STRING"), exp.convert("+00"))
        return cast(value, "STRING")

    def from_text(self, text: exp.Expr, column: Column) -> exp.Expr:
        return call("UNHEX", text) if column.kind is Kind.BINARY else cast(text, column.type)

    def reads_back(self, column: Column) -> bool:
        return column.kind not in (*NESTED, Kind.OTHER)

    def digest(self, texts: list[exp.Expr]) -> exp.Expr:
        return call("MD5", call("TO_JSON", call("ARRAY", *texts)))

    def by_code_point(self, text: exp.Expr) -> exp.Expr:
        return cast(text, "BINARY")

    def spell_binary(self, value: bytes) -> str:
        return value.hex().upper()

    def parse_binary(self, text: str) -> bytes:
        return bytes.fromhex(text)


def _is_foreign(node: exp.Expr) -> bool:
    if isinstance(node, exp.Select):
        return bool(node.selects) and all(_calls(c.unalias(), "UNNEST") for c in node.selects)
    if isinstance(node, exp.DataType):
        return node.args.get("kind") == "TEXT"
    if isinstance(node, exp.Literal):
        return "${" in node.name
    return _calls(node, "CHR", "ARRAY_TO_STRING")


def _calls(node: exp.Expr, *functions: str) -> bool:
    return isinstance(node, exp.Anonymous) and node.name in functions


def _translated(node: exp.Expr) -> exp.Expr:
    if isinstance(node, exp.Select):
        return _zipped(node)
    if isinstance(node, exp.DataType):
        return exp.DataType(this=exp.DataType.Type.USERDEFINED, kind="STRING")
    if isinstance(node, exp.Literal):  # Spark would put a setting's value in place of ${name}
        return call("CONCAT", *map(exp.Literal.string, node.name.replace("${", "$\0{").split("\0")))
    if node.name == "CHR":  # Spark's own stops at 255
        code = chr(int(node.expressions[0].name)).encode().hex()
        return cast(call("UNHEX", exp.convert(code)), "STRING")
    return call("ARRAY_JOIN", *node.expressions)


def _zipped(unnested: exp.Select) -> exp.Select:
    """Parallel arrays as rows. A parameter is bound as JSON, which is one value to send."""
    arrays = []
    for column in unnested.selects:
        typed = column.unalias().expressions[0]
        kind = _ARRAYS[typed.args["to"].args["kind"]]
        is_literal = isinstance(typed.this, exp.Array)
        array = typed.this
        arrays.append(
            cast(array, kind) if is_literal else call("FROM_JSON", array, exp.convert(kind))
        )
    names = [exp.to_identifier(column.alias) for column in unnested.selects]
    rows = call("INLINE", call("ARRAYS_ZIP", *arrays))
    return exp.Select(expressions=[exp.Aliases(this=rows, expressions=names)])
