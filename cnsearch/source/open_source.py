"""One connected database: its engine, its schema and its words, seen one snapshot at a time."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import CatalogueTable, TablePath
from cnsearch.engines.sources import Source, open_engine
from cnsearch.errors import Closed, Error, LimitReached, Lost, restarting
from cnsearch.index.store.locations import open_store
from cnsearch.matching.indexed import Index
from cnsearch.matching.matcher import Matcher, Refreshed
from cnsearch.matching.scan import Scan
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.forks import abandon, follow_forks
from cnsearch.runtime.waiting import turn
from cnsearch.runtime.workspace import Workspace
from cnsearch.schema.builder import SchemaBuilder
from cnsearch.schema.config import ConfigSource, load_config
from cnsearch.schema.inference.memory import Inference
from cnsearch.source.snapshot import Layout, Snapshot
from cnsearch.text.language import Language
from cnsearch.text.wording import enumerated

_READING_SCHEMA = "another search was reading the schema"


class OpenSource:
    def __init__(self, source: Source, config: ConfigSource, index: object) -> None:
        self.config = load_config(config)
        self._schemas = SchemaBuilder(self.config)
        self._given = source, index
        self._is_closed = self._is_inherited = False
        self._lock = threading.Lock()
        self._open()
        follow_forks(self)

    def _open(self) -> None:
        source, index = self._given
        self.language = Language(self.config.language)
        self._snapshot: type[Snapshot] = Snapshot
        self._unlocked: tuple[Layout, frozenset[TablePath], Layout] | None = None
        """The last layout that had locked tables, those tables, and the layout without them."""
        with ExitStack() as undo:
            self.engine = open_engine(source, self.config.csv_encoding)
            undo.callback(self.engine.close)
            self.matcher = self._open_matcher(index, undo)
            undo.callback(self.matcher.close)
            stem = self.matcher.file
            self._inference = Inference(self.engine.identity, stem and Path(f"{stem}.keys"))
            restarting(self._read_schema)
            limit = self.config.memory_limit_mb * 2**20
            self.workspace = Workspace(self.engine.identity, stem, limit)
            self._resources = undo.pop_all()

    def _read_schema(self) -> None:
        with self.engine.session(Deadline()) as session:
            self._catalogue = session.catalogue()
            self.layout = self._lay_out(session, self._catalogue)
            self._version = None if self._locked(session, self.layout) else session.version()

    @contextmanager
    def snapshot(self, deadline: Deadline, *, whole: bool = False) -> Iterator[Snapshot]:
        """It leaves out the tables that other clients have locked. A `whole` one waits for them."""
        with ExitStack() as stack:
            yield restarting(lambda: stack.enter_context(self._take_snapshot(deadline, whole)))

    def refresh(self) -> Refreshed:
        def attempt() -> Refreshed:
            with self.session(Deadline()) as session:
                self._revise(session, always=True)
                return self.matcher.refresh(session, self.layout.schema)

        return restarting(attempt)

    @contextmanager
    def _take_snapshot(self, deadline: Deadline, whole: bool) -> Iterator[Snapshot]:
        with self.session(deadline, whole=whole) as session, ExitStack() as stack:
            layout = self.layout
            try:
                snapshot = self._open_words(session, layout, stack)
            except (LimitReached, Lost):
                raise
            except Error:
                # New rows may have shown that an inferred key is none.
                session.resume()
                self._revise(session, verify=True)
                if self.layout is layout:
                    raise
                snapshot = self._open_words(session, self.layout, stack)
            yield snapshot

    def _open_words(self, session: Session, layout: Layout, stack: ExitStack) -> Snapshot:
        omissions = []
        if locked := self._locked(session, layout):
            omissions.append(_left_out([t.name for t in layout.schema if t.path in locked]))
            layout = self._without(layout, locked)
        lexicon = stack.enter_context(self.matcher.open(session, layout.schema))
        return self._snapshot(session, layout, lexicon, tuple(omissions))

    def _locked(self, session: Session, layout: Layout) -> frozenset[TablePath]:
        return session.locked(table.path for table in layout.schema)

    def _without(self, layout: Layout, locked: frozenset[TablePath]) -> Layout:
        """It is kept, since what searches cache belongs to one layout."""
        if (kept := self._unlocked) is None or kept[0] is not layout or kept[1] != locked:
            schema = layout.schema.without(locked)
            rest = Layout.of(schema, self.config, self.language, self.engine.dialect)
            kept = self._unlocked = layout, locked, rest
        return kept[2]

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
            from cnsearch.algorithms.cluster.scan import ClusterScan, ClusterSnapshot

            self._snapshot = ClusterSnapshot
            return ClusterScan(self.language)
        if index is False:
            return Scan(self.language)
        if index is None and self.engine.is_transient:
            index = Path(undo.enter_context(TemporaryDirectory(prefix="cnsearch-")), "memory.index")
        return Index(open_store(index, self.engine), self.engine.identity, self.language)

    @contextmanager
    def session(self, deadline: Deadline, *, whole: bool = True) -> Iterator[Session]:
        """A session whose catalogue is the one that `layout` was made from."""
        if self._is_closed:
            raise Closed("This database is closed. Connect again.")
        if self._is_inherited:
            with deadline.paused():
                self._reopen()
        with self.engine.session(deadline) as session:
            if whole:
                session.wait_for_locks()
            if (version := session.version()) is None or version != self._version:
                self._follow_changes(session)
                self._version = None if self._locked(session, self.layout) else version
            yield session

    def _follow_changes(self, session: Session) -> None:
        catalogue = session.catalogue()
        with turn(self._lock, session.deadline, _READING_SCHEMA):
            if catalogue != self._catalogue or self._inference.can_be_completed(session):
                self.layout = self._lay_out(session, catalogue)
                self._catalogue = catalogue
        # A scan meets a repeated key too late to start again, so its keys are checked now.
        # A cluster would take a job a key. Its scan proves all of them at its start.
        if not self.engine.is_cluster:
            self._revise(session, verify=self.matcher.file is None)

    def _revise(self, session: Session, *, always: bool = False, verify: bool = False) -> None:
        with turn(self._lock, session.deadline, _READING_SCHEMA):
            if self._inference.revise(session, always=always, verify=verify):
                self.layout = self._lay_out(session, self._catalogue)

    def _lay_out(self, session: Session, catalogue: list[CatalogueTable]) -> Layout:
        schema = self._schemas.build(catalogue, partial(self._inference.keys, session))
        return Layout.of(schema, self.config, self.language, self.engine.dialect)


def _left_out(locked: list[str]) -> str:
    tables, them = ("tables", "them") if locked[1:] else ("table", "it")
    return (
        f"Another client has locked the {tables} {enumerated(locked, 'and')}, so this search went "
        f"on without {them}, and answers may be missing. Search again when that client is done."
    )
