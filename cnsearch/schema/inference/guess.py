"""One run of inference, and the file that keeps it: names and counts, and no value."""

import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from cnsearch.engines.catalogue import Reference, TablePath
from cnsearch.schema.inference.flaws import Flaw, KeyColumns
from cnsearch.schema.overlay import Inferred
from cnsearch.schema.own_files import read_own, write_own

_HEADER = "cnsearch inferred keys\n"


@dataclass(frozen=True)
class Guess:
    fingerprint: str
    """A hash of the source, its tables and the configuration."""
    version: str | None
    inferred: Inferred
    small: dict[TablePath, int]
    """The tables that had too few rows to be sure of, each with its row count's bit length."""
    flaws: list[Flaw]

    def would_be_keys(self) -> list[KeyColumns]:
        """The columns that this guess, or an earlier one, found unique."""
        references = (r for listed in self.inferred.references.values() for r in listed)
        return [
            *self.inferred.keys.items(),
            *dict.fromkeys((reference.target, reference.to) for reference in references),
            *((flaw.path, flaw.columns) for flaw in self.flaws),
        ]


def save(guess: Guess, file: Path) -> None:
    references, to_hidden = _flat(guess.inferred.references), _flat(guess.inferred.to_hidden)
    keys, small = list(guess.inferred.keys.items()), list(guess.small.items())
    flaws = list(map(astuple, guess.flaws))
    text = json.dumps(
        [guess.fingerprint, guess.version, keys, references, small, flaws, *to_hidden]
    )
    write_own(file, _HEADER, text)


def load(file: Path) -> Guess | None:
    try:
        stored = json.loads(read_own(file, _HEADER) or "")
        fingerprint, version, listed_keys, references, small, flawed, *to_hidden = stored
        keys = {tuple(path): tuple(key) for path, key in listed_keys}
        inferred = Inferred(keys, _by_table(references), _by_table(to_hidden))
        flaws = [Flaw(tuple(path), tuple(columns), stamp) for path, columns, stamp in flawed]
        return Guess(fingerprint, version, inferred, {tuple(p): int(n) for p, n in small}, flaws)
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
