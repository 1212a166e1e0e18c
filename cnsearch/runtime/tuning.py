"""The few values that tests set, to make small data take the paths that are meant for large."""

import sys
from dataclasses import dataclass


@dataclass(slots=True)
class Tuning:
    largest_batch: int = sys.maxsize
    """Caps every number of items that are handled or cached at once. No answer depends on it."""
    large_input: int = sys.maxsize
    """Caps every size from which an input counts as large. No answer depends on it."""
    longest_wait: float = float("inf")
    """Caps every fixed wait for someone else, in seconds."""

    small_tables_bytes: int = 8 * 2**20
    """Postgres's smallest tables, up to this size together, are scanned after every commit."""
    medium_tables_bytes: int = 256 * 2**20
    """The next ones, up to this size together, are scanned too while there is time for that."""
    reindexed_rows: int = 100_000
    """A search indexes changed tables again up to this size in all, and warns about the rest."""

    max_networks: int = 1_000_000
    max_answers: int = 250_000
    max_rows_read: int = 3_000_000
    """These three are the limits of one search."""

    def batch(self, usual: int) -> int:
        return min(usual, self.largest_batch)

    def large(self, usual: int) -> int:
        return min(usual, self.large_input)

    def wait(self, usual: float) -> float:
        return min(usual, self.longest_wait)


TUNING = Tuning()
