"""The generic keys of an open database, kept in step with its data.

Which tables a type names is in the rows, so a new row can make a new join. A small table is read
again whenever it has changed, and a large one by `refresh`. A key stays once it has been found.
"""

import hashlib
from collections.abc import Collection, Mapping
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

_RULES = 2
"""Raise this when the rules change, so that the keys are looked for again."""
_FOLLOWED_ROWS, _FEW_ROWS = 50_000, 100
"""A changed table is read again if it had fewer rows than this: `_FOLLOWED_ROWS` if it has a type
column, and `_FEW_ROWS` if not."""


class GenericInference:
    def __init__(self, identity: str, file: Path | None, *, infers: bool) -> None:
        self._identity = identity
        self._file = file
        self._infers = infers
        self._findings = Findings()
        self._targets = Targets([], Inferred())
        self._candidates: dict[Draft, Candidates] = {}
        self._handed_out: set[tuple[TablePath, GenericReference]] = set()
        """The inferred keys that the schema has."""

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
                        found.pairs.append(pair._replace(is_sure=True))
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
            targets.by_path[path].unfollowed_types = findings.unfollowed
        self._handed_out = _keys(self._findings)
        return keys

    def revise(self, session: Session, *, always: bool = False) -> bool:
        """Read the tables that have changed, or `always` all. True if `keys` would now differ."""
        if not self._candidates:
            return False
        old = self._findings
        if always or old.version is None or old.version != session.version():
            with session.deadline.paused():
                self._findings = self._read(session, old, always=always)
            if self._file and self._findings.tables != old.tables:
                save(self._findings, self._file)
        return _keys(self._findings) != self._handed_out

    def _read(self, session: Session, old: Findings, *, always: bool) -> Findings:
        needed = {pair.content_types for each in self._candidates.values() for pair in each.pairs}
        read = self._targets.by_path.items()
        locked = session.locked(path for path, t in read if t.is_searched or path in needed)
        if not needed.isdisjoint(locked):
            return old
        probes = Probes(session)
        content_types = self._content_types(probes, needed)
        digest = _digest(content_types)
        tables = dict(old.tables) if digest == old.content_types and not always else {}
        stamps = self._changed(session, tables, locked)
        keys = {t: list(kept.keys if (kept := tables.get(t.source.path)) else ()) for t in stamps}
        finder = Finder(probes, self._targets, content_types)
        for table, key in finder.find({t: self._candidates[t] for t in stamps}, keys, locked):
            keys[table].append(key)
        sizes = probes.sizes([table.source.path for table in stamps], _FOLLOWED_ROWS)
        for (table, stamp), rows in zip(stamps.items(), sizes, strict=True):
            found = TableFindings(
                stamp, rows, tuple(keys[table]), finder.unfollowed(table, keys[table])
            )
            # A target that was locked is looked at by the next search.
            tables[table.source.path] = found._replace(stamp=None, rows=0) if locked else found
        if stamps:
            session.verify()
        return Findings(old.fingerprint, None if locked else session.version(), digest, tables)

    def _changed(
        self,
        session: Session,
        known: Mapping[TablePath, TableFindings],
        locked: Collection[TablePath],
    ) -> dict[Draft, str | None]:
        """The tables to read now, each with its stamp."""
        followed = {
            path: table
            for table in self._candidates
            if (path := table.source.path) not in locked
            and self._is_followed(table, known.get(path))
        }
        return {
            followed[path]: stamp
            for path, stamp in _stamps(session, list(followed)).items()
            if stamp is None or path not in known or known[path].stamp != stamp
        }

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
        tables = [(d.source.path, d.source.columns, d.keys, d.references) for d in drafts]
        settings = [(d.is_searched, d.shown, d.generic_keys) for d in drafts]
        asked = [table.source.path for table in self._candidates]
        keys = sorted(inferred.keys.items()), sorted(inferred.references.items())
        return _digest((_RULES, self._identity, self._infers, tables, settings, asked, keys))


def _stamps(session: Session, paths: list[TablePath]) -> dict[TablePath, str | None]:
    """None for a guarded table, whose rows may differ for the next reader."""
    guarded, version = session.guarded(), session.version()
    stamps = session.stamps([path for path in paths if path not in guarded])
    return {path: None if path in guarded else stamps.get(path, version) for path in paths}


def _keys(findings: Findings) -> set[tuple[TablePath, GenericReference]]:
    return {(path, key) for path, table in findings.tables.items() for key in table.keys}


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()
