"""Makes small tables take the ways that are meant for large ones."""

from cnsearch.algorithms.evaluator.access_paths import LONG_SCAN_ROWS
from cnsearch.engines.dialect import Dialect
from cnsearch.engines.duckdb.session import DuckDBDialect
from cnsearch.runtime.tuning import TUNING


def crowd(monkeypatch):
    """A few matches are very many."""
    monkeypatch.setattr(TUNING, "frequent_word", 1)
    monkeypatch.setattr(TUNING, "sampled_rows", 2)


def lengthen_scans(monkeypatch):
    """A scan of ten rows or more is long."""
    for dialect in (Dialect, DuckDBDialect):
        monkeypatch.setattr(dialect, "rows_scanned_per_fetch", 9.5 / LONG_SCAN_ROWS)


def scatter(monkeypatch):
    """Two tuple sets are very many, and their rows are scored a few at a time."""
    monkeypatch.setattr(TUNING, "many_tuple_sets", 1)
    monkeypatch.setattr(TUNING, "frequent_word", 3)
    monkeypatch.setattr(TUNING, "largest_batch", 2)
