"""Seeds for property tests."""

import pytest


def seeds(every, quick):
    """The first `quick` of them run in `make test`, and the others in `make test-slow`."""
    return [
        pytest.param(seed, marks=[pytest.mark.slow] * (number >= quick))
        for number, seed in enumerate(every)
    ]
