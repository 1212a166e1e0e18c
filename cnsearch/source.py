"""One connected database: its engine, its schema and its words, seen one snapshot at a time."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from cnsearch.deadline import Deadline
from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import CatalogueTable
from cnsearch.engines.sources import Source, open_engine
from cnsearch.errors import Closed, Error, LimitReached
from cnsearch.forks import abandon, follow_forks
from cnsearch.matching.index.index import Index
from cnsearch.matching.index.locations import open_store
from cnsearch.matching.matcher import Matcher, Refreshed
from cnsearch.matching.scan import Scan
from cnsearch.schema.config import ConfigSource, load_config
from cnsearch.schema.inference.memory import Inference
from cnsearch.schema.overlay import build_schema
from cnsearch.snapshot import Layout, Snapshot
from cnsearch.text.language import Language
from cnsearch.workspace import Workspace


class OpenSource:
    def __init__(self, source: Source, config: ConfigSource, index: object) -> None:
        self.config = load_config(config)
        self._given = source, index
        self._is_closed = self._is_inherited = False
        self._lock = threading.Lock()
        self._open()
        follow_forks(self)

    def _open(self) -> None:
        source, index = self._given
        self.language = Language(self.config.language)
        self._snapshot: type[Snapshot] = Snapshot
        with ExitStack() as undo:
            self.engine = open_engine(source, self.config.csv_encoding)
            undo.callback(self.engine.close)
            self.matcher = self._open_matcher(index, undo)
            undo.callback(self.matcher.close)
            stem = self.matcher.file
            self._inference = Inference(self.engine.identity, stem and Path(f"{stem}.keys"))
            with self.engine.session(Deadline()) as session:
                self._catalogue = session.catalogue()
                self._version = session.version()
                self.layout = self._lay_out(session, self._catalogue)
            limit = self.config.memory_limit_mb * 2**20
            self.workspace = Workspace(self.engine.identity, stem, limit)
            self._resources = undo.pop_all()

    @contextmanager
    def snapshot(self, deadline: Deadline) -> Iterator[Snapshot]:
        with self.session(deadline) as session, ExitStack() as stack:
            layout = self.layout
            try:
                lexicon = stack.enter_context(self.matcher.open(session, layout.schema))
            except LimitReached:
                raise
            except Error:
                # New rows may have shown that an inferred key is none.
                session.resume()
                self._revise(session, verify=True)
                if self.layout is layout:
                    raise
                layout = self.layout
                lexicon = stack.enter_context(self.matcher.open(session, layout.schema))
            yield self._snapshot(session, layout, lexicon)

    def refresh(self) -> Refreshed:
        with self.session(Deadline()) as session:
            self._revise(session, always=True)
            return self.matcher.refresh(session, self.layout.schema)

    def close(self) -> None:
        self._is_closed = True
        self._resources.close()

    def before_fork(self) -> None:
        """DuckDB and SQLite would hand a child the files that are open here, and not new ones."""
        if not self._is_closed and not self._is_inherited:
            self.engine.release()
            self.matcher.release()

    def in_child(self) -> None:
        """The connections are the parent's, to use and to close."""
        abandon(vars(self).copy())
        self._is_inherited, self._resources, self._lock = True, ExitStack(), threading.Lock()

    def _reopen(self) -> None:
        if not isinstance(self._given[0], str | os.PathLike):
            raise Closed(
                "The connection was lent to the process that this one was forked from. "
                "Connect again in this process, or give a URL or a path in its place."
            )
        with self._lock:
            if self._is_inherited:
                self._open()
                self._is_inherited = False

    def _open_matcher(self, index: object, undo: ExitStack) -> Matcher:
        if self.engine.is_cluster and (index is None or index is False):
            from cnsearch.cluster.scan import ClusterScan, ClusterSnapshot

            self._snapshot = ClusterSnapshot
            return ClusterScan(self.language)
        if index is False:
            return Scan(self.language)
        if index is None and self.engine.is_transient:
            index = Path(undo.enter_context(TemporaryDirectory(prefix="cnsearch-")), "memory.index")
        return Index(open_store(index, self.engine), self.engine.identity, self.language)

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        """A session whose catalogue is the one that `layout` was made from."""
        if self._is_closed:
            raise Closed("This database is closed. Connect again.")
        if self._is_inherited:
            with deadline.paused():
                self._reopen()
        with self.engine.session(deadline) as session:
            if (version := session.version()) is None or version != self._version:
                catalogue = session.catalogue()
                with self._lock:
                    if catalogue != self._catalogue:
                        self.layout = self._lay_out(session, catalogue)
                        self._catalogue = catalogue
                # A scan meets a repeated key too late to start again, so its keys are checked now.
                # A cluster would take a job a key. Its scan proves all of them at its start.
                if not self.engine.is_cluster:
                    self._revise(session, verify=self.matcher.file is None)
                self._version = version
            yield session

    def _revise(self, session: Session, *, always: bool = False, verify: bool = False) -> None:
        with self._lock:
            if self._inference.revise(session, always=always, verify=verify):
                self.layout = self._lay_out(session, self._catalogue)

    def _lay_out(self, session: Session, catalogue: list[CatalogueTable]) -> Layout:
        schema = build_schema(catalogue, self.config, partial(self._inference.keys, session))
        return Layout.of(schema, self.config, self.language, self.engine.dialect)
