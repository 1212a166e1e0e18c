"""Makes small tables take the ways that are meant for very many matches."""

from cnsearch.evaluate.auto import ranked
from cnsearch.matching import crowded, posting_bytes
from cnsearch.ranking import ceilings, on_demand, tabulated


def crowd(monkeypatch):
    monkeypatch.setattr(posting_bytes, "_DENSE_FROM", 2)
    monkeypatch.setattr(crowded, "_MANY_OCCURRENCES", 1)
    monkeypatch.setattr(on_demand, "_FIRST_ROWS", 1)
    monkeypatch.setattr(on_demand, "_ROWS_A_CONTENDER", 1)
    monkeypatch.setattr(ceilings, "_LENGTHS", 2)
    monkeypatch.setattr(on_demand, "_SMALL_SET", 1)
    monkeypatch.setattr(on_demand, "_BLOCK", 5)
    monkeypatch.setattr(tabulated, "_FEW", 1)
    monkeypatch.setattr(ranked, "_SORTED_AT_FIRST", 1)
