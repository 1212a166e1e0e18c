"""The generic keys of an open database, kept in step with its data.

Which tables a type names is in the rows, so a new row can make a new join. A small table is read
again whenever it has changed, and a large one by `refresh`. A key stays once it has been found.
"""

import hashlib
from collections.abc import Collection
from pathlib import Path

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import TablePath
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.drafts import Checking, Draft
from cnsearch.schema.generic.candidates import Candidates, candidates_in, type_and_id
from cnsearch.schema.generic.configured import configured_references
from cnsearch.schema.generic.content_types import COLUMNS
from cnsearch.schema.generic.finder import ContentTypes, Finder
from cnsearch.schema.generic.findings import Findings, TableFindings, load, save
from cnsearch.schema.generic.keys import GenericKeys, GenericReference
from cnsearch.schema.generic.probes import Probes
from cnsearch.schema.generic.targets import Targets
from cnsearch.schema.overlay import Inferred

_RULES = 1
"""Raise this when the rules change, so that the keys are looked for again."""
_FOLLOWED_ROWS, _FEW_ROWS = 50_000, 100
"""A changed table is read again if it had fewer rows: the first limit if it has a type column."""


class GenericInference:
    def __init__(self, identity: str, file: Path | None, *, infers: bool) -> None:
        self._identity = identity
        self._file = file
        self._infers = infers
        self._findings = Findings()
        self._targets = Targets([], Inferred())
        self._candidates: dict[Draft, Candidates] = {}

    def keys(
        self, session: Session, drafts: list[Draft], inferred: Inferred, checking: Checking
    ) -> GenericKeys:
        """The configured keys and the inferred ones. `drafts` has the excluded tables too."""
        targets, candidates = Targets(drafts, inferred), {}
        keys: dict[TablePath, list[GenericReference]] = {}
        for table in drafts:
            found = Candidates([], [], [])
            if table.generic_keys is None and self._infers and table.is_searched:
                found = candidates_in(table, targets, session.dialect)
            for key in table.generic_keys or ():
                with checking():
                    references = configured_references(table, key, targets, session.dialect)
                    keys.setdefault(table.source.path, []).extend(references)
                    if not references and table.is_searched:
                        types, ids = table.columns([key.type, key.id])
                        pair = type_and_id(table, types, ids, targets)
                        found.pairs.append(pair._replace(is_configured=True))
            if any(found):
                candidates[table] = found
        self._targets, self._candidates = targets, candidates
        if not candidates:
            return keys
        fingerprint = self._fingerprint(drafts, inferred)
        if self._findings.fingerprint != fingerprint:
            kept = load(self._file) if self._file else Findings()
            self._findings = kept if kept.fingerprint == fingerprint else Findings(fingerprint)
        self.revise(session)
        for path, findings in self._findings.tables.items():
            keys.setdefault(path, []).extend(findings.keys)
        return keys

    def revise(self, session: Session, *, always: bool = False) -> bool:
        """Read the tables that have changed, or `always` all. Returns whether the keys differ."""
        old = self._findings
        if not self._candidates or (
            not always and old.version and old.version == session.version()
        ):
            return False
        with session.deadline.paused():
            new = self._findings = self._read(session, old, always=always)
        if self._file and new.tables != old.tables:
            save(new, self._file)
        return _keys(new) != _keys(old)

    def _read(self, session: Session, old: Findings, *, always: bool) -> Findings:
        locked = session.locked(self._targets.by_path)
        needed = {pair.content_types for each in self._candidates.values() for pair in each.pairs}
        if not needed.isdisjoint(locked):
            return old
        probes = Probes(session)
        content_types = self._content_types(probes, needed)
        digest = _digest(content_types)
        tables = dict(old.tables) if digest == old.content_types and not always else {}
        followed = [t for t in self._candidates if self._is_followed(t, tables.get(t.source.path))]
        stamps = _stamps(session, [t.source.path for t in followed if t.source.path not in locked])
        changed = [
            path
            for path, stamp in stamps.items()
            if stamp is None or path not in tables or tables[path].stamp != stamp
        ]
        found = {path: list(tables[path].keys if path in tables else ()) for path in changed}
        candidates = {t: each for t, each in self._candidates.items() if t.source.path in found}
        for path, key in Finder(probes, self._targets, content_types, locked).find(
            candidates, found
        ):
            found[path].append(key)
        for path, rows in zip(changed, probes.sizes(changed, _FOLLOWED_ROWS), strict=True):
            # What was passed over for a lock is looked for at the next search.
            tables[path] = TableFindings(
                *((None, 0) if locked else (stamps[path], rows)), tuple(found[path])
            )
        if changed:
            session.verify()
        return Findings(old.fingerprint, None if locked else session.version(), digest, tables)

    def _is_followed(self, table: Draft, known: TableFindings | None) -> bool:
        most = TUNING.large(_FOLLOWED_ROWS) if self._candidates[table].pairs else _FEW_ROWS
        return known is None or known.rows < most

    def _content_types(self, probes: Probes, paths: Collection[TablePath | None]) -> ContentTypes:
        return {
            table.source.path: {
                number: f"{application}.{model}"
                for number, application, model in sorted(
                    probes.texts(table.source.path, table.columns(COLUMNS)), key=str
                )
            }
            for table in self._targets.content_types
            if table.source.path in paths
        }

    def _fingerprint(self, drafts: list[Draft], inferred: Inferred) -> str:
        tables = [
            (
                d.source.path,
                d.source.columns,
                d.shown,
                d.is_searched,
                d.keys,
                d.references,
                d.generic_keys,
            )
            for d in drafts
        ]
        keys = sorted(inferred.keys.items()), sorted(inferred.references.items())
        return _digest((_RULES, self._identity, self._infers, tables, keys))


def _stamps(session: Session, paths: list[TablePath]) -> dict[TablePath, str | None]:
    """None for a guarded table, whose rows may differ for the next reader."""
    guarded, version = session.guarded(), session.version()
    stamps = session.stamps([path for path in paths if path not in guarded])
    return {path: None if path in guarded else stamps.get(path, version) for path in paths}


def _keys(findings: Findings) -> set[tuple[TablePath, GenericReference]]:
    return {(path, key) for path, table in findings.tables.items() for key in table.keys}


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()
