"""Remembering inferred keys between searches and between processes, and knowing when not to."""

import hashlib
import json
import os
import tempfile
from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import Reference, TablePath
from cnsearch.errors import Error
from cnsearch.schema.drafts import Draft
from cnsearch.schema.inference import probes
from cnsearch.schema.inference.steps import infer
from cnsearch.schema.overlay import Inferred

_HEADER = "cnsearch inferred keys\n"
_RULES = 4
"""Raise this when the rules change, so that old guesses are made again."""
_FEW_ROWS = 100


@dataclass(frozen=True)
class _Guess:
    question: str
    """A hash of the source, its tables and the configuration."""
    version: str | None
    inferred: Inferred
    small: dict[TablePath, int]
    """The tables that had too few rows to be sure of, and the binary digits of how many."""


class Inference:
    """Its file holds names and counts, and no value from the database."""

    def __init__(self, identity: str, file: Path | None) -> None:
        self._identity = identity
        self._file = file
        self._guess: _Guess | None = None
        self._drafts: list[Draft] = []

    def keys(self, session: Session, drafts: list[Draft]) -> Inferred:
        question = self._question(drafts)
        guess = self._guess or self._load()
        if guess is None or guess.question != question or _is_outgrown(session, guess):
            guess = self._guess_again(session, drafts, question)
        self._guess, self._drafts = guess, drafts
        return guess.inferred

    def revise(self, session: Session, *, always: bool = False, verify: bool = False) -> bool:
        """After the data has changed, guess again if need be. Returns whether the keys differ.

        The need arises when a small table has grown or, with `verify`, when a key is not unique.
        """
        old = self._guess
        if old is None or _is_current(session, old):
            return False
        if always or _is_outgrown(session, old) or (verify and self._is_broken(session, old)):
            self._guess = self._guess_again(session, self._drafts, old.question)
            return self._guess.inferred != old.inferred
        return False

    def _is_broken(self, session: Session, guess: _Guess) -> bool:
        sides = (
            (draft.source.path, draft.columns(key))
            for draft in self._drafts
            if (key := guess.inferred.keys.get(draft.source.path))
        )
        return any(session.fetch(probes.duplicate_or_null(session.dialect, s)) for s in sides)

    def _guess_again(self, session: Session, drafts: list[Draft], question: str) -> _Guess:
        with session.deadline.paused():
            inferred, seen = infer(session, drafts)
        small = {path: rows.bit_length() for path, rows in seen.items() if rows < _FEW_ROWS}
        guess = _Guess(question, session.version(), inferred, small)
        if seen:
            with suppress(OSError):  # then the next process guesses again
                self._save(guess)
        return guess

    def _question(self, drafts: list[Draft]) -> str:
        tables = [
            (d.source.path, d.shown, d.keys, d.references, d.lacks_key, d.lacks_references)
            for d in drafts
        ]
        return hashlib.sha256(ascii((_RULES, self._identity, tables)).encode()).hexdigest()

    def _save(self, guess: _Guess) -> None:
        file = self._file
        if file is None or (file.exists() and _contents(file) is None):
            return
        references = [(p, astuple(r)) for p, rs in guess.inferred.references.items() for r in rs]
        keys, small = list(guess.inferred.keys.items()), list(guess.small.items())
        text = json.dumps([guess.question, guess.version, keys, references, small])
        descriptor, name = tempfile.mkstemp(dir=file.parent, prefix=file.name)
        try:
            with os.fdopen(descriptor, "w", encoding="ascii") as temporary:
                temporary.write(_HEADER + text)
            Path(name).replace(file)
        finally:
            Path(name).unlink(missing_ok=True)

    def _load(self) -> _Guess | None:
        try:
            text = _contents(self._file) if self._file else None
            question, version, keys, listed, small = json.loads(text or "")
            references: dict[TablePath, list[Reference]] = {}
            for path, (columns, target, to) in listed:
                reference = Reference(tuple(columns), tuple(target), tuple(to))
                references.setdefault(tuple(path), []).append(reference)
            inferred = Inferred({tuple(path): tuple(key) for path, key in keys}, references)
            return _Guess(question, version, inferred, {tuple(p): int(n) for p, n in small})
        except (OSError, ValueError, TypeError):
            return None


def _contents(file: Path) -> str | None:
    """None for a file that is not ours."""
    with file.open(encoding="ascii", errors="replace") as opened:
        return opened.read() if opened.read(len(_HEADER)) == _HEADER else None


def _is_current(session: Session, guess: _Guess) -> bool:
    return guess.version is not None and guess.version == session.version()


def _is_outgrown(session: Session, guess: _Guess) -> bool:
    return not _is_current(session, guess) and _count(session, list(guess.small)) != guess.small


def _count(session: Session, paths: list[TablePath]) -> dict[TablePath, int] | None:
    if not paths:
        return {}
    try:
        counts = session.fetch(probes.row_counts(session.dialect, paths, _FEW_ROWS))
    except Error:
        session.deadline.check()
        session.resume()
        return None
    return {paths[number]: rows.bit_length() for number, rows in counts}
