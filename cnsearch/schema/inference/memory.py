"""Remembering inferred keys between searches and between processes, and knowing when not to."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import TablePath
from cnsearch.engines.descriptors import database_format
from cnsearch.schema.drafts import Draft
from cnsearch.schema.inference import probes
from cnsearch.schema.inference.evidence import try_fetch
from cnsearch.schema.inference.flaws import is_mended, stamped
from cnsearch.schema.inference.guess import Guess, load, save
from cnsearch.schema.inference.steps import infer
from cnsearch.schema.overlay import Inferred

_RULES = 5
"""Raise this when the rules change, so that old guesses are made again."""
_FEW_ROWS = 100


class Inference:
    def __init__(self, identity: str, file: Path | None) -> None:
        self._identity = identity
        self._file = None if file is None or _is_database(file) else file
        self._guess: Guess | None = None
        self._drafts: list[Draft] = []
        self._skipped: frozenset[TablePath] = frozenset()
        """The tables that the guess leaves out, because they were locked."""

    def keys(self, session: Session, drafts: list[Draft]) -> Inferred:
        fingerprint = self._fingerprint(drafts)
        guess = self._guess or (load(self._file) if self._file else None)
        locked, skipped = _locked(session, drafts), frozenset[TablePath]()
        if locked and (guess is None or guess.fingerprint != fingerprint):
            # Without a table that hides a column, nothing would hide the references to it.
            skipped = locked - {d.source.path for d in drafts if d.excluded or d.secret}
            drafts = [draft for draft in drafts if draft.source.path not in skipped]
            fingerprint = self._fingerprint(drafts)
        if guess is None or guess.fingerprint != fingerprint:
            guess = self._guess_again(session, drafts, fingerprint, guess)
        elif not locked and not _is_current(session, guess):
            guess = self._updated(session, drafts, guess)
        self._guess, self._drafts, self._skipped = guess, drafts, skipped
        return guess.inferred

    def can_be_completed(self, session: Session) -> bool:
        """Whether a table that `keys` had to leave out can be read now."""
        return bool(self._skipped) and session.locked(self._skipped) != self._skipped

    def revise(self, session: Session, *, always: bool = False, verify: bool = False) -> bool:
        """After the data has changed, guess again if need be. Returns whether the keys differ.

        With `verify`, it also guesses again if an inferred key is no longer unique.
        """
        old = self._guess
        if old is None or _is_current(session, old) or _locked(session, self._drafts):
            return False
        if always or (verify and self._is_broken(session, old)):
            self._guess = self._guess_again(session, self._drafts, old.fingerprint, old)
        else:
            self._guess = self._updated(session, self._drafts, old)
        return self._guess.inferred != old.inferred

    def _updated(self, session: Session, drafts: list[Draft], guess: Guess) -> Guess:
        """A new guess if a small table has grown, or a flawed key has been mended."""
        if _count(session, list(guess.small)) != guess.small:
            return self._guess_again(session, drafts, guess.fingerprint, guess)
        flaws = stamped(session, guess.flaws)
        changed = (flaw for flaw in flaws if flaw.stamp is None or flaw not in guess.flaws)
        if any(is_mended(session, flaw, drafts) for flaw in changed):
            return self._guess_again(session, drafts, guess.fingerprint, guess)
        if flaws != guess.flaws:
            guess = replace(guess, flaws=flaws)
            self._keep(guess)
        return guess

    def _is_broken(self, session: Session, guess: Guess) -> bool:
        sides = (
            (draft.source.path, draft.columns(key))
            for draft in self._drafts
            if (key := guess.inferred.keys.get(draft.source.path))
        )
        return any(session.fetch(probes.duplicate_or_null(session.dialect, s)) for s in sides)

    def _guess_again(
        self, session: Session, drafts: list[Draft], fingerprint: str, old: Guess | None
    ) -> Guess:
        with session.deadline.paused():
            found = infer(session, drafts, old.would_be_keys() if old else ())
            flaws = stamped(session, found.flaws)
            session.verify()
        small = {path: n.bit_length() for path, n in found.rows_seen.items() if n < _FEW_ROWS}
        guess = Guess(fingerprint, session.version(), found.inferred, small, flaws)
        if found.rows_seen:
            self._keep(guess)
        return guess

    def _fingerprint(self, drafts: list[Draft]) -> str:
        tables = [
            (d.source.path, d.shown, d.keys, d.references, d.lacks_key, d.lacks_references)
            + ((d.source.columns, sorted(d.excluded)) if d.excluded or d.secret else ())
            for d in drafts
        ]
        return hashlib.sha256(ascii((_RULES, self._identity, tables)).encode()).hexdigest()

    def _keep(self, guess: Guess) -> None:
        if self._file:
            with suppress(OSError):  # then the next process guesses again
                save(guess, self._file)


def _is_database(file: Path) -> bool:
    """Whether a database has the name of the keys' file. Opening it could drop its locks."""
    try:
        return database_format(file) is not None
    except OSError:
        return False


def _locked(session: Session, drafts: list[Draft]) -> frozenset[TablePath]:
    return session.locked(draft.source.path for draft in drafts)


def _is_current(session: Session, guess: Guess) -> bool:
    return guess.version is not None and guess.version == session.version()


def _count(session: Session, paths: list[TablePath]) -> dict[TablePath, int] | None:
    if not paths:
        return {}
    counts = try_fetch(session, probes.row_counts(session.dialect, paths, _FEW_ROWS))
    return None if counts is None else {paths[at]: rows.bit_length() for at, rows in counts}
