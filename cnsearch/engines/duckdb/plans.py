"""Whether a DuckDB plan could fail on some row. Whatever is not known to be safe is a risk."""

from collections.abc import Iterator
from typing import Any

PlanNode = dict[str, Any]

# Cross products and recursion are left out: they cannot fail, but may run for any length of time.
_SAFE_OPERATORS = {
    "AGGREGATE_AND_GROUP_BY", "CHUNK_GET", "COMPARISON_JOIN", "CTE_REF", "DISTINCT", "DUMMY_SCAN",
    "EXCEPT", "EXPRESSION_GET", "FILTER", "GET", "INTERSECT", "LIMIT", "MATERIALIZED_CTE",
    "ORDER_BY", "PROJECTION", "UNION",
}  # fmt: skip
_SAFE_EXPRESSIONS = {"BOUND_CASE", "BOUND_CONJUNCTION", "BOUND_CONSTANT", "BOUND_REF"}
_SAFE_TESTS = ("COMPARE_", "OPERATOR_COALESCE", "OPERATOR_IS_", "OPERATOR_NOT")
_SAFE_FUNCTIONS = {
    "||", "~~", "!~~", "~~*", "concat", "concat_ws", "contains", "count", "count_star", "length",
    "lower", "ltrim", "max", "min", "replace", "rtrim", "starts_with", "string_agg", "trim",
    "upper",
}  # fmt: skip
_WIDENING = ["TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT", "DOUBLE"]
"""Each type holds the values of the types before it."""


def risk_in(plan: PlanNode) -> str | None:
    """The first risk in a plan from `json_serialize_plan`, as a clause for a message, or None."""
    if plan["error"]:
        return "it reads a data frame, or something else that DuckDB cannot check beforehand"
    return next(filter(None, map(_risk, _nodes(plan))), None)


def _nodes(tree: object) -> Iterator[PlanNode]:
    if isinstance(tree, dict):
        yield tree
        tree = list(tree.values())
    if isinstance(tree, list):
        for branch in tree:
            yield from _nodes(branch)


def _risk(node: PlanNode) -> str | None:
    kind = str(node.get("type"))
    if kind == "LOGICAL_GET" and _name(node) != "seq_scan":
        return f"it reads from {_name(node)}, which may fail"
    if kind.startswith("LOGICAL_") and (step := kind[len("LOGICAL_") :]) not in _SAFE_OPERATORS:
        return f"its {step.lower().replace('_', ' ')} may fail or never end"
    if node.get("expression_class", "BOUND_REF") in _SAFE_EXPRESSIONS:
        return None
    if kind == "OPERATOR_CAST":
        return None if _is_safe_cast(node) else "it has a cast that may fail"
    if kind.startswith(_SAFE_TESTS) or _name(node) in _SAFE_FUNCTIONS:
        return None
    return f"it uses {_name(node)}, which may fail"


def _name(node: PlanNode) -> str:
    path = node.get("qname", {}).get("path") or [node.get("name") or node["type"].lower()]
    return str(path[-1])


def _type(expression: PlanNode) -> str:
    """The type of an expression. A constant has its type inside its value."""
    typed = expression.get("return_type") or expression.get("value", {}).get("type", {})
    return str(typed.get("id"))


def _is_safe_cast(cast: PlanNode) -> bool:
    (value,) = cast["children"]
    source, target = _type(value), _type(cast)
    if cast["function_data"]["try_cast"] or target == "VARCHAR" or source == "NULL":
        return True
    return source in _WIDENING and target in _WIDENING[_WIDENING.index(source) :]
