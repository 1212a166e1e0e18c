"""The index as a matcher: it builds what is missing, and rebuilds what has changed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from cnsearch.engines.base import Session
from cnsearch.errors import Error, Lost
from cnsearch.index.changes.freshness import Freshness, FreshnessCheck, amendments
from cnsearch.index.changes.references import References
from cnsearch.index.changes.refreshed import Refreshed
from cnsearch.index.codecs.damage import IndexDamaged
from cnsearch.index.store.base import Store, Unavailable
from cnsearch.index.store.entries import Entries, Entry
from cnsearch.index.store.locations import default_file
from cnsearch.index.store.read_transaction import ReadTransaction
from cnsearch.matching.index_reader import IndexReader
from cnsearch.matching.matcher import Lexicon, Matcher
from cnsearch.runtime.deadline import Allowance
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Schema, Table
from cnsearch.text.language import Language

_UPKEEP_SHARE = 0.1
"""Beyond `TUNING.upkeep_seconds`, searches spend at most this share of their time rebuilding."""
_TINY_ROWS = 2_000
"""A table up to this size is indexed again even when the time for upkeep is spent."""
_WRITER_WAIT_SECONDS = 3
_ATTEMPTS = 8


class Index(Matcher):
    def __init__(self, store: Store, source: str, language: Language) -> None:
        self.location = store.location
        self.file = store.file or default_file(source)
        self._store = store
        self._entries = Entries(source, language)
        self._upkeep = Allowance(TUNING.upkeep_seconds, _UPKEEP_SHARE)
        self._has_written = False
        self._settled: tuple[object, dict[Table, Entry]] | None = None
        """Entries that were all current, with the state of the store and the tables then."""

    @contextmanager
    def open(self, session: Session, schema: Schema) -> Iterator[Lexicon]:
        check = FreshnessCheck(session, schema, self._upkeep)
        has_tried = is_in_use = False
        for _ in range(_ATTEMPTS):
            try:
                with (
                    self._store.within(session.deadline),
                    self._store.read_transaction() as transaction,
                ):
                    found = self._consult(transaction, check, schema, has_tried)
                    if not isinstance(found, Freshness):
                        is_in_use = True
                        references = References(session, transaction, schema, found)
                        yield IndexReader(transaction, found, references, self._entries.language)
                        return
                with session.deadline.paused():
                    self._catch_up(check, schema, found)
                has_tried = True
            except IndexDamaged:  # the store has emptied itself
                if is_in_use:
                    raise
        raise Error(
            f"The index at {self.location} keeps being replaced or damaged. "
            "Give each configuration an index of its own, and check the disk."
        )

    def refresh(self, session: Session, schema: Schema) -> Refreshed:
        check = FreshnessCheck(session, schema, self._upkeep, thorough=True)
        with suppress(IndexDamaged):
            self._store.verify()
            return self._update(check, schema, lambda _: True)
        return self._update(check, schema, lambda _: True)

    def release(self) -> None:
        self._store.release()

    def _consult(
        self, transaction: ReadTransaction, check: FreshnessCheck, schema: Schema, has_tried: bool
    ) -> dict[Table, Entry] | Freshness:
        """The entries to search, or the tables' `Freshness` if the index must be written first."""
        state = self._store.state(transaction), schema, check.stamps
        if (settled := self._settled) and settled[0] == state and not check.guarded:
            return settled[1]
        candidates, obsolete = self._entries.read(transaction, schema)
        freshness = check.judge(candidates)
        has_work = self._has_work(check, freshness, obsolete)
        if freshness.missing or (has_work and not has_tried):
            return freshness
        entries = freshness.entries(schema)
        if not (has_work or freshness.stale or check.guarded or None in check.stamps.values()):
            self._settled = state, entries
        return entries

    def _has_work(
        self, check: FreshnessCheck, freshness: Freshness, obsolete: Sequence[Entry]
    ) -> bool:
        if obsolete or any(map(self._is_quick, freshness.stale.values())):
            return True
        # On a busy server stamps change at every search, which is not worth a write each time.
        return any(
            values["stale"] or not self._has_written for _, values in amendments(check, freshness)
        )

    def _is_quick(self, entry: Entry) -> bool:
        return not entry.stale and entry.size <= (
            _TINY_ROWS if self._upkeep.is_spent else TUNING.reindexed_rows
        )

    def _catch_up(self, check: FreshnessCheck, schema: Schema, freshness: Freshness) -> None:
        quick = {entry.id for entry in freshness.stale.values() if self._is_quick(entry)}
        if freshness.missing:
            self._update(check, schema, self._is_quick)
            return
        # The old entries will do, so a busy, full or read-only store must not fail the search.
        patience = TUNING.wait(_WRITER_WAIT_SECONDS) if quick and not self._upkeep.is_spent else 0
        with suppress(Unavailable), self._upkeep.spending():
            self._update(check, schema, lambda entry: entry.id in quick, patience)

    def _update(
        self,
        check: FreshnessCheck,
        schema: Schema,
        is_wanted: Callable[[Entry], bool],
        patience: float | None = None,
    ) -> Refreshed:
        from cnsearch.index.changes.update import Update

        self._has_written = True
        with self._store.write_transaction(patience) as transaction:
            try:
                return Update(transaction, self._entries, check).run(schema, is_wanted)
            except Lost as error:  # commit the finished tables, so that the next try has less to do
                loss = error
        raise loss
