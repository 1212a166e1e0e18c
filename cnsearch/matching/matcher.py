"""The interface of the stage that finds words."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from cnsearch.engines.base import Session
from cnsearch.index.build.inverter import TableStatistics
from cnsearch.index.changes.refreshed import Refreshed
from cnsearch.index.codecs.keys import RowKeys
from cnsearch.matching.matches import Matches
from cnsearch.matching.names import Names
from cnsearch.matching.table_matches import Occurrences
from cnsearch.query.model import Query
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Schema, Table


class Lexicon(ABC):
    """The words of a database, as one search sees them."""

    statistics: Mapping[Table, TableStatistics]
    stale: Sequence[Table] = ()
    """The tables that are known to have changed since their words were read."""
    is_in_cluster = False
    """Whether the matches stay in a cluster, where only some algorithms can work on them."""

    def match(self, query: Query, names: Names, deadline: Deadline) -> Matches:
        occurrences = self.occurrences(query)
        return Matches(query, self.statistics, occurrences, names, self.current_keys, deadline)

    @abstractmethod
    def occurrences(self, query: Query) -> dict[Table, Occurrences]:
        """The postings of the query's tokens. `statistics` is complete once this has returned."""

    def current_keys(self, table: Table) -> RowKeys | None:
        """The keys of all the table's rows, if they are at hand and up to date."""
        return None

    @abstractmethod
    def forms(self, beginnings: Sequence[str], lengths: range, limit: int) -> dict[str, int]:
        """Up to `limit` forms with one of the `beginnings`, each with a rough frequency."""

    def forms_so_far(
        self, beginnings: Sequence[str], lengths: range, limit: int
    ) -> Iterator[dict[str, int]]:
        """The growing result of `forms`, after each step of the work."""
        yield self.forms(beginnings, lengths, limit)


class Matcher(ABC):
    location: str
    """Where the words are kept, for people to read."""
    file: Path | None = None
    """The index's file, or a name in the cache folder if it is on a server."""

    @abstractmethod
    def open(self, session: Session, schema: Schema) -> AbstractContextManager[Lexicon]: ...

    @abstractmethod
    def refresh(self, session: Session, schema: Schema) -> Refreshed: ...

    def release(self) -> None:  # noqa: B027
        """Close the connections that no search is using."""

    def close(self) -> None:
        self.release()
