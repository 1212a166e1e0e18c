"""Columns that would be a key but for some rows, and noticing when those rows are mended."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import TablePath
from cnsearch.errors import Error
from cnsearch.schema.drafts import Draft
from cnsearch.schema.inference import probes
from cnsearch.schema.inference.evidence import Evidence
from cnsearch.schema.inference.keys import own_identifiers
from cnsearch.schema.inference.subjects import Columns, Subject, names_of

Key = tuple[TablePath, tuple[str, ...]]

_WATCHED_ROWS = 200_000
"""To group a larger table after each write to it would slow searches down."""


@dataclass(frozen=True)
class Flaw:
    path: TablePath
    columns: tuple[str, ...]
    mark: str | None = None
    """The state of the table when the columns were last seen to be no key."""


def find_flaws(
    tables: Sequence[Subject], former: Collection[Key], evidence: Evidence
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


def marked(session: Session, flaws: Sequence[Flaw]) -> list[Flaw]:
    """With the present state of their tables."""
    marks = session.activity({flaw.path for flaw in flaws}) if flaws else {}
    return [replace(flaw, mark=marks.get(flaw.path, session.version())) for flaw in flaws]


def is_mended(session: Session, flaw: Flaw, drafts: Sequence[Draft]) -> bool:
    columns = next(d.columns(flaw.columns) for d in drafts if d.source.path == flaw.path)
    try:
        return not session.fetch(probes.duplicate_or_null(session.dialect, (flaw.path, columns)))
    except Error:
        session.deadline.check()
        session.resume()
        return False


def _nearly_unique(table: Subject, evidence: Evidence) -> list[Columns]:
    """The `id` of a table that declares no key, if most of its first rows differ in it."""
    own = own_identifiers(table)[:1] if table.draft.lacks_key else []
    return [
        (c,) for c in own if 2 * len(evidence.values(table, (c,))) > evidence.sample(table).rows
    ]
