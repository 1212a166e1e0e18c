"""A standing query as its user holds it: it reads changes, and tells what they did to answers."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from cnsearch.answers.model import Answer
from cnsearch.deadline import Deadline
from cnsearch.engines.base import Session
from cnsearch.errors import Closed, Ended, Error
from cnsearch.evaluate.options import Options
from cnsearch.schema.model import Schema, Table
from cnsearch.source import OpenSource
from cnsearch.understanding import understand
from cnsearch.watch.evaluator import Evaluator
from cnsearch.watch.feed import Change, Feed
from cnsearch.watch.kdynamic import KDynamic
from cnsearch.watch.mirror import Mirror
from cnsearch.watch.reader import BrokenKey, Reader
from cnsearch.watch.rows import Edits
from cnsearch.watch.sources import Decoding, Polling, Position
from cnsearch.watch.standing import Identity, Standing
from cnsearch.watch.window import Lengths, Window, check_seconds

_LONGEST_RETRY_SECONDS = 5
_KEPT_WARNINGS = 1000

_log = logging.getLogger("cnsearch.watch")


class Event(NamedTuple):
    change: Literal["added", "removed"]
    answer: Answer
    """A removed answer is the very object that was added."""


@dataclass(frozen=True)
class Settings:
    query: str
    options: Options = field(default_factory=Options)
    interval: float = 1.0
    slot: str | None = None
    window: Lengths = None
    evaluator: Callable[[Mirror], Evaluator] = KDynamic


@dataclass
class _Run:
    """All that is made anew when the schema changes."""

    standing: Standing
    feed: Feed
    position: Position = field(default_factory=Position)
    fed: set[Table] = field(default_factory=set)
    """The tables that `feed` has changed since the last poll."""


class Watch:
    """Made by `Database.watch`. Iterate over it to wait for events, or call `poll` or `feed`.

    The first events add the answers that there were at the start.
    """

    def __init__(self, source: OpenSource, settings: Settings) -> None:
        check_seconds("interval", settings.interval)
        source.layout.parser.parse(settings.query)
        self.warnings: list[str] = []
        """The latest ones. Each also goes to the logger `cnsearch.watch`."""
        self._source = source
        self._settings = settings
        self._window = Window(settings.window, source.layout.schema)
        self._changes = Polling()
        if settings.slot is not None:
            from cnsearch.engines.postgres_slot import Slot

            self._changes = Decoding(Slot(settings.slot, source.engine), self._warn)
        self._run: _Run | None = None
        """None while the state is being changed, so that one left half done is never used."""
        self._reported: dict[Identity, Answer] = {}
        self._events: deque[Event] = deque()
        self._lock = threading.RLock()
        self._closed = threading.Event()
        with self._turn():
            self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        """Polls until there is an event, through lost connections, and ends at `close`."""
        wait, failure = self._settings.interval, None
        while not self._events:
            if self._closed.wait(min(wait, threading.TIMEOUT_MAX)):
                raise StopIteration
            try:
                with self._turn():
                    self._catch_up()
            except (Closed, Ended) as error:
                if isinstance(error, Closed) and self._closed.is_set():
                    raise StopIteration from None
                raise
            except Error as error:
                if str(error) != failure:
                    self._warn(f"Cannot read the changes, and will keep trying. {error}")
                failure, wait = str(error), max(wait, min(2 * wait, _LONGEST_RETRY_SECONDS))
            else:
                if failure:
                    self._warn("The database can be read again. What follows is the net change.")
                wait, failure = self._settings.interval, None
        return self._events.popleft()

    @property
    def answers(self) -> list[Answer]:
        """Every answer as of the last poll or feed, best first, with its rows' latest values."""
        with self._turn():
            standing = self._current().standing
            return list(standing.scoring.answers(standing.trees).values())

    def poll(self) -> list[Event]:
        """Look at the database once, and return the events that have not been handed out.

        If it cannot be read, this raises `Error`, and a later call gives the net change.
        """
        with self._turn():
            self._catch_up()
            return self._hand_out()

    def feed(self, changes: Iterable[Change]) -> list[Event]:
        """Apply changes from a stream of your own as one step, without reading the database.

        Each is `("insert", table, row)`, `("update", table, row)` or `("delete", table, row)`,
        where `row` maps columns to values. An update of a key, or in a table with no key, has the
        old row as a fourth item. If one is bad, `Error` is raised and none is applied.
        """
        with self._turn():
            run = self._current()
            edits = run.feed.edits(changes)
            run.fed.update(edits)
            self._apply(run, edits)
            return self._hand_out()

    def close(self) -> None:
        """End the iteration, from any thread, and free the state. The database stays open."""
        self._closed.set()
        with self._lock:
            self._run, self._reported = None, {}

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._lock:
            if self._closed.is_set():
                raise Closed("This standing query has ended. Start another with watch().")
            try:
                yield
            except Ended:
                self.close()
                raise

    @contextmanager
    def _unlocking(self) -> Iterator[None]:
        try:
            yield
        finally:
            self._source.engine.release()

    def _current(self) -> _Run:
        if self._run is None:
            raise Error("The last step was interrupted. Call poll() to read the database again.")
        return self._run

    def _catch_up(self) -> None:
        if (run := self._run) is None:
            return self._start()
        try:
            edits = self._read_changes(run)
        except BrokenKey as broken:
            if not broken.table.is_key_inferred:
                raise
            with self._unlocking():
                self._source.refresh()
            edits = self._read_changes(run)
        if edits is not None:
            return self._apply(run, edits)
        self._warn("The schema has changed, so the query starts again.")
        self._run = run = None  # or the old state would stay in memory beside the new
        return self._start()

    def _read_changes(self, run: _Run) -> Edits | None:
        """None if the schema has changed."""
        last = run.position.without(run.fed) if run.fed else run.position
        stamp = self._source.engine.stamp()
        if stamp is not None and stamp == last.stamp:
            return {}
        with self._unlocking():
            # A snapshot taken just before a TRUNCATE or a rewrite commits sees neither the old rows
            # nor the new. So a table that looks emptied is believed only the second time.
            for is_sure in (False, True):
                with self._source.session(Deadline()) as session:
                    if not _are_alike(self._source.layout.schema, run.standing.layout.schema):
                        return None
                    if (edits := self._read(session, run, last, stamp, is_sure)) is not None:
                        break
        return edits

    def _read(
        self, session: Session, run: _Run, last: Position, stamp: str | None, is_sure: bool
    ) -> Edits | None:
        mirror = run.standing.mirror
        suspects, position = self._changes.suspects(session, mirror.rows, last)
        reader = Reader(session, run.standing.layout.lookups, mirror)
        edits = reader.edits(suspects)
        if reader.emptied and not is_sure:
            return None
        self._changes.confirm(session)
        has_guarded = any(table.path in session.guarded() for table in mirror.rows)
        self._run, run.fed = None, set()
        run.position = replace(position, stamp=None if has_guarded else stamp)
        return edits

    def _start(self) -> None:
        """Read every row. Of two ways to read the query, the first with answers is kept."""
        settings, attempt, readings = self._settings, 0, 1
        while attempt < readings:
            warnings: list[str] = []
            stamp = self._source.engine.stamp()
            with self._unlocking(), self._source.snapshot(Deadline()) as snapshot:
                session, layout = snapshot.session, snapshot.layout
                every = understand(snapshot, settings.query, warnings, correct=False)
                matches, readings = every[min(attempt, len(every) - 1)], len(every)
                standing = Standing(session, layout, matches, settings.options, settings.evaluator)
                run = _Run(standing, Feed(standing.mirror, session.catalogue(), session.dialect))
                edits = self._read(session, run, run.position, stamp, is_sure=True) or {}
            self._window.admit(edits, is_reload=True)
            self._window.expire(edits, standing.mirror, ())
            standing.apply(edits)
            attempt = readings if standing.trees else attempt + 1
        for warning in warnings:
            self._warn(f"{warning} Waiting for a row that does.")
        self._report(run, standing.trees.keys() | self._reported.keys())

    def _apply(self, run: _Run, edits: Edits) -> None:
        self._run = None
        self._window.admit(edits, is_reload=False)
        self._window.expire(edits, run.standing.mirror, run.fed)
        self._report(run, run.standing.apply(edits))

    def _report(self, run: _Run, touched: set[Identity]) -> None:
        trees, reported = run.standing.trees, self._reported
        gone = [each for each in touched if each in reported and each not in trees]
        new = {each: trees[each] for each in touched if each in trees and each not in reported}
        added = run.standing.scoring.answers(new)
        gone.sort(key=lambda each: (-reported[each].score, sorted(each)))
        events = [Event("removed", reported[each]) for each in gone]
        self._events += events + [Event("added", answer) for answer in added.values()]
        reported.update(added)
        for each in gone:
            del reported[each]
        self._run = run

    def _hand_out(self) -> list[Event]:
        events, self._events = list(self._events), deque()
        return events

    def _warn(self, warning: str) -> None:
        self.warnings = [*self.warnings[1 - _KEPT_WARNINGS :], warning]
        _log.warning("%s", warning)


def _are_alike(left: Schema, right: Schema) -> bool:
    """A new index or a table that is not searched changes the catalogue, but no answer."""

    def outline(schema: Schema) -> object:
        tables = [(t.name, t.path, t.columns, t.searched, t.key) for t in schema]
        return tables, [(k.child.name, k.columns, k.parent.name, k.to) for k in schema.foreign_keys]

    return left is right or outline(left) == outline(right)
