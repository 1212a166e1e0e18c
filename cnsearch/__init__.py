"""Keyword search over a relational database.

The public API is the names in `__all__` here, in `cnsearch.settings` and in `cnsearch.web`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cnsearch.answers.model import Answer, Row
    from cnsearch.answers.results import Results
    from cnsearch.compare.comparison import Comparison
    from cnsearch.database import Database, connect
    from cnsearch.errors import Error
    from cnsearch.watch.watch import Watch

__all__ = ["Answer", "Comparison", "Database", "Error", "Results", "Row", "Watch", "connect"]

# Imported on first use, so that `cnsearch --help` does not wait for the database drivers.
_MODULES = {
    "Answer": "answers.model",
    "Comparison": "compare.comparison",
    "Database": "database",
    "Error": "errors",
    "Results": "answers.results",
    "Row": "answers.model",
    "Watch": "watch.watch",
    "connect": "database",
}


def __getattr__(name: str) -> Any:
    if name == "settings":
        return import_module("cnsearch.settings")
    if name not in _MODULES:
        raise AttributeError(f"module 'cnsearch' has no attribute {name!r}")
    return getattr(import_module(f"cnsearch.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
