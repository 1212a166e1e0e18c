import pytest


@pytest.fixture
def short_slices(tune):
    """Kernels return to Python after every few steps, as they do many times on a large graph."""
    tune(largest_batch=3)
