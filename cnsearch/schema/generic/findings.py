"""The generic keys that were found, and the file that keeps them from one process to the next."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from cnsearch.engines.catalogue import TablePath
from cnsearch.engines.descriptors import database_format
from cnsearch.runtime.resources import replacing
from cnsearch.schema.generic.keys import GenericReference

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
    """Another program's file is left alone. If nothing is saved, the next process looks again."""
    tables = list(findings.tables.items())
    text = json.dumps([findings.fingerprint, findings.version, findings.content_types, tables])
    with suppress(OSError):
        if not file.exists() or _contents(file) is not None:
            with replacing(file) as temporary:
                temporary.write((_HEADER + text).encode("ascii"))


def load(file: Path) -> Findings:
    try:
        fingerprint, version, content_types, listed = json.loads(_contents(file) or "")
        tables = {
            tuple(path): TableFindings(stamp, int(rows), tuple(map(_key, keys)), tuple(unfollowed))
            for path, (stamp, rows, keys, unfollowed) in listed
        }
        return Findings(fingerprint, version, content_types, tables)
    except (OSError, ValueError, TypeError):
        return Findings()


def _key(parts: list[Any]) -> GenericReference:
    return GenericReference._make(tuple(p) if isinstance(p, list) else p for p in parts)


def _contents(file: Path) -> str | None:
    """The text after the header, or None if the file is another's."""
    if database_format(file) is not None:  # opening it could drop a database's locks
        return None
    with file.open(encoding="ascii", errors="replace") as opened:
        return opened.read() if opened.read(len(_HEADER)) == _HEADER else None
