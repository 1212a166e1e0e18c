"""One connected database: its engine, its schema and its words, seen one snapshot at a time."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from cnsearch.deadline import Deadline
from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import CatalogueTable
from cnsearch.engines.sources import Source, open_engine
from cnsearch.errors import Error
from cnsearch.matching.index.index import Index
from cnsearch.matching.index.locations import open_store
from cnsearch.matching.matcher import Matcher, Refreshed
from cnsearch.matching.scan import Scan
from cnsearch.schema.config import ConfigSource, load_config
from cnsearch.schema.overlay import build_schema
from cnsearch.snapshot import Layout, Snapshot
from cnsearch.text.language import Language
from cnsearch.workspace import Workspace


class OpenSource:
    def __init__(self, source: Source, config: ConfigSource, index: object) -> None:
        self.config = load_config(config)
        self.language = Language(self.config.language)
        self._is_closed = False
        with ExitStack() as undo:
            self.engine = open_engine(source)
            undo.callback(self.engine.close)
            with self.engine.session(Deadline()) as session:
                self._catalogue = session.catalogue()
                self._version = session.version()
            self.layout = self._lay_out(self._catalogue)
            self.matcher: Matcher = (
                Scan(self.language)
                if index is False
                else Index(open_store(index, self.engine), self.engine.identity, self.language)
            )
            self.workspace = Workspace(
                self.engine.identity, self.matcher.file, self.config.memory_limit_mb * 2**20
            )
            undo.pop_all()

    @contextmanager
    def snapshot(self, deadline: Deadline) -> Iterator[Snapshot]:
        with self._session(deadline) as session:
            layout = self.layout
            with self.matcher.open(session, layout.schema) as lexicon:
                yield Snapshot(session, layout, lexicon)

    def refresh(self) -> Refreshed:
        with self._session(Deadline()) as session:
            return self.matcher.refresh(session, self.layout.schema)

    def close(self) -> None:
        if not self._is_closed:
            self._is_closed = True
            self.matcher.close()
            self.engine.close()

    @contextmanager
    def _session(self, deadline: Deadline) -> Iterator[Session]:
        """A session whose catalogue is the one that `layout` was made from."""
        if self._is_closed:
            raise Error("This database is closed. Connect again.")
        with self.engine.session(deadline) as session:
            if (version := session.version()) is None or version != self._version:
                if (catalogue := session.catalogue()) != self._catalogue:
                    self.layout = self._lay_out(catalogue)
                    self._catalogue = catalogue
                self._version = version
            yield session

    def _lay_out(self, catalogue: list[CatalogueTable]) -> Layout:
        schema = build_schema(catalogue, self.config)
        return Layout.of(schema, self.config, self.language, self.engine.dialect)
