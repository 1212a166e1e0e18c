"""What a search asks of the stand-in for a missing index."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from cnsearch.sql.lookups import Values


class Locator(ABC):
    """Finds the rows of one table by their texts in some columns, as the session sees them."""

    @property
    @abstractmethod
    def is_proven(self) -> bool:
        """Whether it is already known that the table has not changed."""

    @abstractmethod
    def addresses(self, values: Sequence[Values], most: float) -> list[str] | None:
        """Of all the rows that have one of the values, and maybe of a few others.

        None if they are `most` or more, or if the table has to be scanned for them.
        """
