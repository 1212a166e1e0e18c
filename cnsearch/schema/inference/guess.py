"""One run of inference, and the file that keeps it: names and counts, and no value."""

import json
import os
import tempfile
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from cnsearch.engines.catalogue import Reference, TablePath
from cnsearch.schema.inference.flaws import Flaw, Key
from cnsearch.schema.overlay import Inferred

_HEADER = "cnsearch inferred keys\n"


@dataclass(frozen=True)
class Guess:
    question: str
    """A hash of the source, its tables and the configuration."""
    version: str | None
    inferred: Inferred
    small: dict[TablePath, int]
    """The tables that had too few rows to be sure of, and the binary digits of how many."""
    flaws: list[Flaw]

    def would_be_keys(self) -> list[Key]:
        """The columns that were found unique, or that were once."""
        references = (r for listed in self.inferred.references.values() for r in listed)
        return [
            *self.inferred.keys.items(),
            *dict.fromkeys((reference.target, reference.to) for reference in references),
            *((flaw.path, flaw.columns) for flaw in self.flaws),
        ]


def save(guess: Guess, file: Path) -> None:
    if file.exists() and _contents(file) is None:
        return
    references, to_hidden = _flat(guess.inferred.references), _flat(guess.inferred.to_hidden)
    keys, small = list(guess.inferred.keys.items()), list(guess.small.items())
    flaws = list(map(astuple, guess.flaws))
    text = json.dumps([guess.question, guess.version, keys, references, small, flaws, *to_hidden])
    descriptor, name = tempfile.mkstemp(dir=file.parent, prefix=file.name)
    try:
        with os.fdopen(descriptor, "w", encoding="ascii") as temporary:
            temporary.write(_HEADER + text)
        Path(name).replace(file)
    finally:
        Path(name).unlink(missing_ok=True)


def load(file: Path) -> Guess | None:
    try:
        stored = json.loads(_contents(file) or "")
        question, version, listed_keys, references, small, flawed, *to_hidden = stored
        keys = {tuple(path): tuple(key) for path, key in listed_keys}
        inferred = Inferred(keys, _by_table(references), _by_table(to_hidden))
        flaws = [Flaw(tuple(path), tuple(columns), mark) for path, columns, mark in flawed]
        return Guess(question, version, inferred, {tuple(p): int(n) for p, n in small}, flaws)
    except (OSError, ValueError, TypeError):
        return None


def _flat(references: Mapping[TablePath, list[Reference]]) -> list[Any]:
    return [(path, astuple(each)) for path, listed in references.items() for each in listed]


def _by_table(flat: list[Any]) -> dict[TablePath, list[Reference]]:
    references: dict[TablePath, list[Reference]] = {}
    for path, (columns, target, to) in flat:
        reference = Reference(tuple(columns), tuple(target), tuple(to))
        references.setdefault(tuple(path), []).append(reference)
    return references


def _contents(file: Path) -> str | None:
    """None for a file that is not ours."""
    with file.open(encoding="ascii", errors="replace") as opened:
        return opened.read() if opened.read(len(_HEADER)) == _HEADER else None
