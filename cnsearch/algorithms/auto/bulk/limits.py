"""Where bulk evaluation gives a size back to tasks. These bound its memory and its wasted time."""

MAX_FETCHED = 1_000_000
"""The most rows fetched from the engine."""
MAX_NUMBERED = 1_500_000
"""The most rows in the arrays of all tables."""
MAX_PAIRS = 500_000
"""The most pairs in one join."""
MAX_CELLS = 12_000_000
"""The most partial trees times query words in one pass."""
MAX_OFFERS = 3000
"""The most whole trees offered from one array. More are a long tie."""


class TooLargeForBulk(Exception):
    """Tasks do better: they split their rows, cut ties short by key and list no cross product."""

    @classmethod
    def check(cls, count: float, limit: int) -> None:
        if count > limit:
            raise cls
