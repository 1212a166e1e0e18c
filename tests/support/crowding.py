"""Makes small tables take the ways that are meant for large ones."""

from cnsearch.algorithms.auto import ranked
from cnsearch.algorithms.auto.links import LONG_SCAN
from cnsearch.engines.dialect import Dialect
from cnsearch.engines.duckdb.session import DuckDBDialect
from cnsearch.index.codecs import posting_bytes
from cnsearch.matching import crowded, tuple_sets
from cnsearch.ranking import ceilings, on_demand, tabulated


def crowd(monkeypatch):
    """A few matches are very many."""
    monkeypatch.setattr(posting_bytes, "_DENSE_FROM", 2)
    monkeypatch.setattr(crowded, "_MANY_OCCURRENCES", 1)
    monkeypatch.setattr(on_demand, "_FIRST_ROWS", 1)
    monkeypatch.setattr(on_demand, "_ROWS_A_CONTENDER", 1)
    monkeypatch.setattr(ceilings, "_LENGTHS", 2)
    monkeypatch.setattr(on_demand, "_SMALL_SET", 1)
    monkeypatch.setattr(on_demand, "_BLOCK", 5)
    monkeypatch.setattr(tabulated, "_FEW", 1)
    monkeypatch.setattr(ranked, "_SORTED_AT_FIRST", 1)


def lengthen_scans(monkeypatch):
    """A scan of ten rows or more is long."""
    for dialect in (Dialect, DuckDBDialect):
        monkeypatch.setattr(dialect, "rows_scanned_per_fetch", 9.5 / LONG_SCAN)


def scatter(monkeypatch):
    """Two tuple sets are very many, and their rows are scored a few at a time."""
    monkeypatch.setattr(crowded, "_MOST_BITMAPS", 1)
    monkeypatch.setattr(tuple_sets, "MANY_TUPLE_SETS", 1)
    monkeypatch.setattr(on_demand, "_SMALL_SET", 3)
    monkeypatch.setattr(on_demand, "_SMALL_BATCH", 2)
    monkeypatch.setattr(on_demand, "_SCORED_AT_ONCE", 2)
