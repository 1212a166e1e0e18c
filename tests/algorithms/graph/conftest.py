import pytest

from cnsearch.algorithms.graph.kernels import job


@pytest.fixture
def short_slices(monkeypatch):
    """Kernels return to Python after every few steps, as they do many times on a large graph."""
    monkeypatch.setattr(job, "_FIRST_BUDGET", 3)
    monkeypatch.setattr(job, "_LAST_BUDGET", 30)
