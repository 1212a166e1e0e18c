"""Rewriting the statements of `sql/` for SQLite, which has JSON in place of arrays."""

import json
from collections.abc import Iterator

from sqlglot import exp

from cnsearch.engines.dialect import call


def rewritten(tree: exp.Expr) -> exp.Expr:
    if not any(map(_is_foreign, tree.walk())):
        return tree
    holder = exp.Paren(this=tree.copy())
    for node in reversed([node for node in holder.walk() if _is_foreign(node)]):
        if isinstance(node, exp.Exists):
            node.replace(_as_membership(node))
        elif isinstance(node, exp.Select):
            node.replace(_zipped(node))
        elif node.name == "ARRAY_TO_STRING":
            node.replace(_concatenated(node.expressions[0].expressions))
        else:
            node.set("this", "CHAR")
    result: exp.Expr = holder.this
    return result


def _is_foreign(node: exp.Expr) -> bool:
    if isinstance(node, exp.Select):
        return bool(node.expressions) and all(_calls(c.unalias(), "UNNEST") for c in node.selects)
    return isinstance(node, exp.Exists) or _calls(node, "CHR", "ARRAY_TO_STRING")


def _calls(node: exp.Expr, *functions: str) -> bool:
    return isinstance(node, exp.Anonymous) and node.name in functions


def _concatenated(pieces: list[exp.Expr]) -> exp.Expr:
    """In a balanced tree, since SQLite limits the depth of an expression."""
    if len(pieces) == 1:
        return pieces[0]
    half = len(pieces) // 2
    left, right = _concatenated(pieces[:half]), _concatenated(pieces[half:])
    return exp.Paren(this=exp.DPipe(this=left, expression=right))


def _zipped(unnested: exp.Select) -> exp.Select:
    """Parallel arrays as rows. A join on the position would take quadratic time; this sorts."""
    names = [column.alias for column in unnested.selects]
    arms = []
    for column in unnested.selects:
        cells = [
            exp.alias_(exp.column("value") if name == column.alias else exp.Null(), name)
            for name in names
        ]
        array = _as_json(column.unalias().expressions[0].this)
        arms.append(exp.select(exp.column("key"), *cells).from_(call("JSON_EACH", array)))
    items = arms[0] if len(arms) == 1 else exp.union(*arms, distinct=False, copy=False)
    merged = [exp.alias_(call("MAX", exp.column(name)), name) for name in names]
    rows = exp.select(*merged).from_(items.subquery("items")).group_by(exp.column("key"))
    # SQLite guesses ten rows, and would scan an unindexed table for each. It guesses 25 for a
    # JSON array, so two arrays of one item make it build an index instead.
    select = exp.select(*map(exp.column, names)).from_(rows.subquery("zipped"), copy=False)
    for alias in ("once", "again"):
        one_row = exp.Table(this=call("JSON_EACH", exp.convert("[0]")))
        select.join(one_row, join_type="CROSS", join_alias=alias, copy=False)
    return select.limit(-1, copy=False)  # keeps it from being merged into the outer join


def _as_json(array: exp.Expr) -> exp.Expr:
    """A parameter is bound as JSON. An array of literals is spelled as JSON here."""
    if not isinstance(array, exp.Array):
        return array
    return exp.Literal.string(json.dumps([_constant(item) for item in array.expressions]))


def _constant(text: exp.Expr) -> str | None:
    if isinstance(text, exp.Null):
        return None
    pieces = [node for node in text.dfs() if isinstance(node, exp.Literal)]
    return "".join(piece.name if piece.is_string else chr(int(piece.name)) for piece in pieces)


def _as_membership(exists: exp.Exists) -> exp.Expr:
    """EXISTS over a derived table as IN: SQLite would scan the table again for every row."""
    select = exists.this
    if (
        not isinstance(select, exp.Select)
        or select.args.get("joins")
        or not select.args.get("where")
    ):
        return exists
    source = select.args["from_"].this
    if isinstance(source, exp.Table) and source.db:
        return exists
    pairs = [_sides(test, source.alias_or_name) for test in _conjuncts(select.args["where"].this)]
    if not all(pairs):
        return exists
    outer, inner = zip(*filter(None, pairs), strict=True)
    test = exp.In(
        this=exp.Tuple(expressions=list(outer)),
        query=exp.select(*inner).from_(source).subquery(copy=False),
    )
    above = exists.parent
    while isinstance(above, exp.And | exp.Or | exp.Paren):
        above = above.parent
    if isinstance(above, exp.Where):
        return test
    # IN may be NULL where EXISTS is false.
    return exp.Case(ifs=[exp.If(this=test, true=exp.convert(1))], default=exp.convert(0))


def _conjuncts(condition: exp.Expr) -> Iterator[exp.Expr]:
    condition = condition.unnest()
    if isinstance(condition, exp.And):
        yield from _conjuncts(condition.left)
        yield from _conjuncts(condition.right)
    else:
        yield condition


def _sides(test: exp.Expr, inner: str) -> tuple[exp.Expr, exp.Expr] | None:
    """The outer and the inner side of an equality between the two."""
    if not isinstance(test, exp.EQ | exp.NullSafeEQ):
        return None
    for mine, theirs in ((test.left, test.right), (test.right, test.left)):
        if inner not in _tables(mine) and _tables(theirs) == {inner}:
            if isinstance(test, exp.NullSafeEQ):
                return call("QUOTE", mine.copy()), call("QUOTE", theirs.copy())
            return mine.copy(), theirs.copy()
    return None


def _tables(value: exp.Expr) -> set[str]:
    return {column.table for column in value.find_all(exp.Column)}
