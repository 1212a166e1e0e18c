import pytest


@pytest.fixture
def engine():
    """A comparison only calls `search`, which the other tests run on every engine."""
    return "duckdb"
