"""Columns that would be a key but for some rows, and noticing when those rows are mended."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import TablePath
from cnsearch.schema.drafts import Draft
from cnsearch.schema.inference import probes
from cnsearch.schema.inference.evidence import Evidence, try_fetch
from cnsearch.schema.inference.keys import own_identifiers
from cnsearch.schema.inference.profiles import Columns, Profile, names_of

KeyColumns = tuple[TablePath, tuple[str, ...]]

_WATCHED_ROWS = 200_000
"""A larger table's flaws are not watched, as a check after each write would slow searches."""


@dataclass(frozen=True)
class Flaw:
    path: TablePath
    columns: tuple[str, ...]
    stamp: str | None = None
    """The table's stamp when the columns were last seen to be no key."""


def find_flaws(
    tables: Sequence[Profile], former: Collection[KeyColumns], evidence: Evidence
) -> list[Flaw]:
    """`former` are the columns that earlier guesses took for unique."""
    flaws = []
    for table in tables:
        names = {column.name for column in table.names}
        lost = (key for path, key in former if path == table.path and names.issuperset(key))
        suspects = [*map(table.draft.columns, lost), *_nearly_unique(table, evidence)]
        flaws += [
            Flaw(table.path, names_of(columns))
            for columns in dict.fromkeys(suspects)
            if not evidence.is_unique(table, columns) and evidence.rows(table) <= _WATCHED_ROWS
        ]
    return flaws


def stamped(session: Session, flaws: Sequence[Flaw]) -> list[Flaw]:
    """The flaws, each with its table's present stamp."""
    stamps = session.stamps({flaw.path for flaw in flaws}) if flaws else {}
    return [replace(flaw, stamp=stamps.get(flaw.path, session.version())) for flaw in flaws]


def is_mended(session: Session, flaw: Flaw, drafts: Sequence[Draft]) -> bool:
    columns = next(d.columns(flaw.columns) for d in drafts if d.source.path == flaw.path)
    faults = probes.duplicate_or_null(session.dialect, (flaw.path, columns))
    return try_fetch(session, faults) == []


def _nearly_unique(table: Profile, evidence: Evidence) -> list[Columns]:
    """The `id` of a table that declares no key, if most of its first rows differ in it."""
    own = own_identifiers(table)[:1] if table.draft.lacks_key else []
    return [
        (c,) for c in own if 2 * len(evidence.values(table, (c,))) > evidence.sample(table).rows
    ]
