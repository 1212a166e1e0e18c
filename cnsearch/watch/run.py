"""A standing query tied to its database, from one change of schema to the next."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from cnsearch.algorithms.options import Options
from cnsearch.engines.base import Session
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Schema, Table
from cnsearch.search.understanding import understand
from cnsearch.source.open_source import OpenSource
from cnsearch.watch.evaluator import Evaluator
from cnsearch.watch.feed import Feed
from cnsearch.watch.kdynamic import KDynamic
from cnsearch.watch.mirror import Mirror
from cnsearch.watch.reader import Reader
from cnsearch.watch.rows import Edits
from cnsearch.watch.sources import Polling, Position
from cnsearch.watch.standing import Standing
from cnsearch.watch.window import Lengths


@dataclass(frozen=True)
class Settings:
    query: str
    options: Options = field(default_factory=Options)
    interval: float = 1.0
    slot: str | None = None
    window: Lengths = None
    evaluator: Callable[[Mirror], Evaluator] = KDynamic


class SchemaChanged(Exception):
    """The run is over, and another has to start."""


class Run:
    """Its `standing` has no rows until the edits of the first `read` are applied."""

    def __init__(
        self, source: OpenSource, changes: Polling, settings: Settings, reading: int
    ) -> None:
        """`reading` chooses among the ways to understand the query."""
        self._source = source
        self._changes = changes
        self._position = Position()
        self.fed: set[Table] = set()
        """The tables that were changed by feeding since the last read."""
        self.is_whole = False
        """False from when edits are taken until their events are queued, as Ctrl-C may strike."""
        self.warnings: list[str] = []
        with _unlocking(source), source.snapshot(Deadline(), whole=True) as snapshot:
            session, layout = snapshot.session, snapshot.layout
            query = layout.parser.parse(settings.query)
            readings = understand(snapshot, query, self.warnings, correct=False)
            self.is_last_reading = reading >= len(readings) - 1
            matches = readings[-1 if self.is_last_reading else reading]
            self.standing = Standing(session, layout, matches, settings.options, settings.evaluator)
            self.feed = Feed(self.standing.mirror, session.catalogue(), session.dialect)

    def read(self) -> Edits:
        """How the database differs from the mirror."""
        last = self._position.without(self.fed) if self.fed else self._position
        stamp = self._source.engine.stamp()
        if stamp is not None and stamp == last.stamp:
            return {}
        with self._session() as session:
            mirror = self.standing.mirror
            suspects, position = self._changes.suspects(session, mirror.rows, last)
            edits = Reader(session, self.standing.layout.lookups, mirror).edits(suspects)
            session.verify()
            self.is_whole = False
            self._changes.confirm(session)
            has_guarded = any(table.path in session.guarded() for table in mirror.rows)
            self._position = replace(position, stamp=None if has_guarded else stamp)
            self.fed.clear()
            return edits

    @contextmanager
    def _session(self) -> Iterator[Session]:
        with _unlocking(self._source), self._source.session(Deadline()) as session:
            if not _are_alike(self._source.layout.schema, self.standing.layout.schema):
                raise SchemaChanged
            yield session


@contextmanager
def _unlocking(source: OpenSource) -> Iterator[None]:
    try:
        yield
    finally:
        source.engine.release()


def _are_alike(left: Schema, right: Schema) -> bool:
    """A new index or a table that is not searched changes the catalogue, but no answer."""

    def outline(schema: Schema) -> object:
        tables = [(t.name, t.path, t.columns, t.searched, t.key) for t in schema]
        return tables, [(k.child.name, k.columns, k.parent.name, k.to) for k in schema.foreign_keys]

    return left is right or outline(left) == outline(right)
