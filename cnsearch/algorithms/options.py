"""The settings of one search."""

from dataclasses import dataclass

from cnsearch.errors import Error, unknown
from cnsearch.runtime.checks import is_number, is_whole

MAX_SIZE = 16


@dataclass(frozen=True)
class Options:
    k: int | None = 10
    max_size: int | None = 5
    """None for no limit, which only some algorithms allow."""
    match: str = "all"
    timeout: float | None = 30

    def __post_init__(self) -> None:
        if self.k is not None and not is_whole(self.k, 1):
            raise Error(f"k must be a whole number of 1 or more, or None for all, not {self.k!r}.")
        if self.max_size is not None and not is_whole(self.max_size, 1, MAX_SIZE):
            raise Error(
                f"The maximum size must be a whole number from 1 to {MAX_SIZE}, "
                f"not {self.max_size!r}."
            )
        if self.match not in ("all", "any"):
            raise unknown("match", self.match, ("all", "any"))
        if self.timeout is not None and not (is_number(self.timeout) and self.timeout > 0):
            raise Error(f"The timeout must be a number of seconds above 0, not {self.timeout!r}.")

    @property
    def bounded_size(self) -> int:
        if self.max_size is None:
            raise Error(f"This algorithm needs a maximum size. Give one from 1 to {MAX_SIZE}.")
        return int(self.max_size)
