"""A cheap condition that no cell with a wanted word fails.

Engines know nothing of the analyser's folding. So the test is exact only about plain ASCII, and
any other text passes it.
"""

from collections.abc import Sequence

from sqlglot import exp

from cnsearch.engines.dialect import Dialect, call, cast


def may_hold(dialect: Dialect, text: exp.Expr, needles: Sequence[exp.Expr]) -> exp.Expr:
    """`text` has one of the needles, whatever its case and apostrophes, or is not plain.

    A needle is lower-case letters and digits. JSON may spell any of them with a backslash.
    """
    find = "STRPOS" if dialect.name == "postgres" else "INSTR"
    if dialect.name == "postgres":  # a column's own collation may lower I to ı, or allow no search
        text = exp.Collate(this=exp.paren(text), expression=exp.to_identifier("C", quoted=True))
    plain = call("REPLACE", call("LOWER", text.copy()), exp.convert("'"), exp.convert(""))
    tests = [call(find, plain.copy(), needle.copy()) > 0 for needle in needles]
    escapes = call(find, text.copy(), exp.convert("\\")) > 0
    return exp.or_(_is_not_ascii(dialect, text), *tests, escapes, copy=False)


def _is_not_ascii(dialect: Dialect, text: exp.Expr) -> exp.Expr:
    if dialect.name == "postgres":
        # In a database of encoding SQL_ASCII, the plain LENGTH of a text counts bytes.
        data, encoding = call("CONVERT_TO", text.copy(), exp.convert("UTF8")), exp.convert("UTF8")
        length = call("LENGTH", data.copy(), encoding)
        return exp.NEQ(this=call("OCTET_LENGTH", data), expression=length)
    if dialect.name == "sqlite":
        size = call("LENGTH", cast(text.copy(), "BLOB"))
    else:
        size = call("STRLEN" if dialect.name == "duckdb" else "OCTET_LENGTH", text.copy())
    return exp.NEQ(this=size, expression=call("LENGTH", text.copy()))
