"""The most that requests may ask for."""

import math
from dataclasses import dataclass

from cnsearch.algorithms.options import Options
from cnsearch.errors import Error
from cnsearch.runtime.checks import check_whole


class AboveLimit(Error):
    """A request asks for more than the `Limits` allow."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    k: int = 100
    """The most answers to one request."""
    max_size: int = 7
    """The most rows in one answer."""
    timeout: float = 10
    """The most seconds for one request."""
    searches: int = 4
    """The most requests that use the database at once."""

    def __post_init__(self) -> None:
        if None in (self.k, self.max_size, self.timeout) or self.timeout == math.inf:
            raise Error("A server needs a limit on k, on the size and on the time. Give numbers.")
        Options(self.k, self.max_size, timeout=self.timeout)
        check_whole("The most searches at once", self.searches, 1)
