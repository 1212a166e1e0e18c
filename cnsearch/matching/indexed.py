"""The index as a matcher: it builds what is missing, and rebuilds what has changed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from cnsearch.engines.base import Session
from cnsearch.errors import Error, Lost
from cnsearch.index.changes.freshness import Survey, Verdict, amendments
from cnsearch.index.changes.references import References
from cnsearch.index.changes.refreshed import Refreshed
from cnsearch.index.codecs.damage import IndexDamaged
from cnsearch.index.store.base import Store, Unavailable
from cnsearch.index.store.entries import Entries, Entry
from cnsearch.index.store.locations import default_file
from cnsearch.index.store.reading import Reading
from cnsearch.matching.index_reader import IndexReader
from cnsearch.matching.matcher import Lexicon, Matcher
from cnsearch.runtime.deadline import Allowance
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Schema, Table
from cnsearch.text.language import Language

UPKEEP_SECONDS = 5.0
"""How long a run of searches may spend on rebuilding before they warn instead."""

_UPKEEP_REGAINED = 0.1  # seconds a second
_TINY_ROWS = 2_000
_PATIENCE_SECONDS = 3
_ATTEMPTS = 8


class Index(Matcher):
    def __init__(self, store: Store, source: str, language: Language) -> None:
        self.location = store.location
        self.file = store.file or default_file(source)
        self._store = store
        self._entries = Entries(source, language)
        self._upkeep = Allowance(UPKEEP_SECONDS, _UPKEEP_REGAINED)
        self._has_written = False
        self._settled: tuple[object, dict[Table, Entry]] | None = None
        """Entries that were all current, with the state of the store and the tables then."""

    @contextmanager
    def open(self, session: Session, schema: Schema) -> Iterator[Lexicon]:
        survey = Survey(session, schema, self._upkeep)
        has_tried = is_in_use = False
        for _ in range(_ATTEMPTS):
            try:
                with self._store.within(session.deadline), self._store.reading() as reading:
                    found = self._consult(reading, survey, schema, has_tried)
                    if not isinstance(found, Verdict):
                        is_in_use = True
                        references = References(session, reading, schema, found)
                        yield IndexReader(reading, found, references)
                        return
                with session.deadline.paused():
                    self._catch_up(survey, schema, found)
                has_tried = True
            except IndexDamaged:  # the store has emptied itself
                if is_in_use:
                    raise
        raise Error(
            f"The index at {self.location} keeps being replaced or damaged. "
            "Give each configuration an index of its own, and check the disk."
        )

    def refresh(self, session: Session, schema: Schema) -> Refreshed:
        survey = Survey(session, schema, self._upkeep, thorough=True)
        with suppress(IndexDamaged):
            self._store.verify()
            return self._update(survey, schema, lambda _: True)
        return self._update(survey, schema, lambda _: True)

    def release(self) -> None:
        self._store.release()

    def close(self) -> None:
        self._store.close()

    def _consult(
        self, reading: Reading, survey: Survey, schema: Schema, has_tried: bool
    ) -> dict[Table, Entry] | Verdict:
        """The entries to search, or a verdict that calls for work first."""
        state = self._store.state(reading), schema, survey.marks
        if (settled := self._settled) and settled[0] == state and not survey.guarded:
            return settled[1]
        candidates, strays = self._entries.read(reading, schema)
        verdict = survey.judge(candidates)
        has_work = self._has_work(survey, verdict, strays)
        if verdict.missing or (has_work and not has_tried):
            return verdict
        entries = verdict.entries(schema)
        if not (has_work or verdict.stale or survey.guarded or None in survey.marks.values()):
            self._settled = state, entries
        return entries

    def _has_work(self, survey: Survey, verdict: Verdict, strays: Sequence[Entry]) -> bool:
        if strays or any(map(self._is_quick, verdict.stale.values())):
            return True
        # On a busy server marks move at every search, which is not worth a write each time.
        return any(
            values["stale"] or not self._has_written for _, values in amendments(survey, verdict)
        )

    def _is_quick(self, entry: Entry) -> bool:
        return not entry.stale and entry.size <= (
            _TINY_ROWS if self._upkeep.is_spent else TUNING.reindexed_rows
        )

    def _catch_up(self, survey: Survey, schema: Schema, verdict: Verdict) -> None:
        quick = {entry.id for entry in verdict.stale.values() if self._is_quick(entry)}
        if verdict.missing:
            self._update(survey, schema, self._is_quick)
            return
        # The old entries will do, so a busy, full or read-only store must not fail the search.
        patience = _PATIENCE_SECONDS if quick and not self._upkeep.is_spent else 0
        with suppress(Unavailable), self._upkeep.spending():
            self._update(survey, schema, lambda entry: entry.id in quick, patience)

    def _update(
        self,
        survey: Survey,
        schema: Schema,
        is_wanted: Callable[[Entry], bool],
        patience: float | None = None,
    ) -> Refreshed:
        from cnsearch.index.changes.update import Update

        self._has_written = True
        with self._store.writing(patience) as writing:
            try:
                return Update(writing, self._entries, survey).run(schema, is_wanted)
            except Lost as error:  # commit the finished tables, so that the next try has less to do
                loss = error
        raise loss
