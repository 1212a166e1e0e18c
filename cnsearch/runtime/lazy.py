"""Names that are imported on first use, so that a process pays only for what it needs."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any


def lazy_attributes(module: str, places: Mapping[str, str]) -> Callable[[str], Any]:
    """A `__getattr__` for `module`. A place is `package.module:Name`, with no name for a module."""

    def find(name: str) -> Any:
        if name not in places:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return resolve_name(places[name])

    return find
