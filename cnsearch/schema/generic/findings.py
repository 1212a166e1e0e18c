"""The generic keys that were found, and the file that keeps them from one process to the next."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from cnsearch.engines.catalogue import TablePath
from cnsearch.schema.generic.keys import GenericReference
from cnsearch.schema.own_files import read_own, write_own

_HEADER = "cnsearch generic keys\n"


class TableFindings(NamedTuple):
    stamp: str | None
    """The table's stamp when it was last read."""
    rows: int
    """How many rows it had then. They are counted only up to a limit."""
    keys: tuple[GenericReference, ...]
    unfollowed: tuple[str, ...]
    """See `Table.unfollowed_types`."""


@dataclass(frozen=True)
class Findings:
    fingerprint: str = ""
    """A hash of the source, its tables, the configuration and the rules."""
    version: str | None = None
    content_types: str = ""
    """A hash of Django's content types, which give the types' numbers their meaning."""
    tables: dict[TablePath, TableFindings] = field(default_factory=dict)


def save(findings: Findings, file: Path) -> None:
    """If nothing is saved, the next process looks again."""
    tables = list(findings.tables.items())
    text = json.dumps([findings.fingerprint, findings.version, findings.content_types, tables])
    with suppress(OSError):
        write_own(file, _HEADER, text)


def load(file: Path) -> Findings:
    try:
        fingerprint, version, content_types, listed = json.loads(read_own(file, _HEADER) or "")
        tables = {
            tuple(path): TableFindings(stamp, int(rows), tuple(map(_key, keys)), tuple(unfollowed))
            for path, (stamp, rows, keys, unfollowed) in listed
        }
        return Findings(fingerprint, version, content_types, tables)
    except (OSError, ValueError, TypeError):
        return Findings()


def _key(parts: list[Any]) -> GenericReference:
    return GenericReference._make(tuple(p) if isinstance(p, list) else p for p in parts)
