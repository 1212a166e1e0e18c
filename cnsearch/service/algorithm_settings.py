"""An algorithm with settings, as text: `gtf(minimal=False)`.

This is for the command line. A server takes names only, as some settings start long builds.
"""

import ast
from dataclasses import fields, is_dataclass

from cnsearch.algorithms.base import Algorithm
from cnsearch.algorithms.registry import find_algorithm
from cnsearch.errors import Error, unknown


def with_settings(text: str) -> str | Algorithm:
    """A bare name stays as it is. A value is a Python literal, or a word that stands for itself.

    >>> with_settings("sparse")
    'sparse'
    >>> with_settings("skyline-sweeping()").name
    'skyline-sweeping'
    """
    name, bracket, rest = text.partition("(")
    if not bracket:
        return text
    usual = find_algorithm(name.strip())
    settings = _parse(bracket + rest, usual.name)
    known: list[str] = [field.name for field in fields(usual)] if is_dataclass(usual) else []
    for setting in settings:
        if setting not in known:
            raise unknown("setting", setting, known, usual.name)
    return type(usual)(**settings)


def _parse(text: str, name: str) -> dict[str, object]:
    try:
        match ast.parse(f"settings{text}", mode="eval").body:
            case ast.Call(func=ast.Name(), args=[], keywords=keywords):
                return {str(each.arg): _value(each.value) for each in keywords}
    except (SyntaxError, ValueError, TypeError, RecursionError):
        pass
    raise Error(f"Cannot read the settings {text!r}. Write them as in {name}(setting=value).")


def _value(node: ast.expr) -> object:
    return node.id if isinstance(node, ast.Name) else ast.literal_eval(node)
