"""The steps of inference, in order."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import Column, Reference, TablePath
from cnsearch.schema.drafts import Draft
from cnsearch.schema.inference.composite import CompositeReferences
from cnsearch.schema.inference.evidence import Evidence
from cnsearch.schema.inference.flaws import Flaw, KeyColumns, find_flaws
from cnsearch.schema.inference.keys import composite_key, single_key
from cnsearch.schema.inference.named import NamedReferences
from cnsearch.schema.inference.profiles import Profile, names_of, profiles_of
from cnsearch.schema.inference.unnamed import UnnamedReferences
from cnsearch.schema.overlay import Inferred


@dataclass(frozen=True)
class InferenceOutcome:
    inferred: Inferred
    rows_seen: dict[TablePath, int]
    """The number of rows in the sample of each table that was read."""
    flaws: list[Flaw]


def infer(
    session: Session, drafts: list[Draft], former: Collection[KeyColumns]
) -> InferenceOutcome:
    """`former` are the columns that earlier guesses took for unique."""
    tables, evidence = _find_keys(session, drafts)
    to_hidden, rows_seen = _references_to_hidden(session, drafts)
    inferred = Inferred(
        {t.path: names_of(t.key) for t in tables if t.key and t.draft.lacks_key},
        {t.path: [link.reference() for link in t.links] for t in tables if t.links},
        to_hidden,
    )
    rows_seen |= evidence.rows_seen
    flaws = find_flaws(tables, former, evidence)
    return InferenceOutcome(inferred, rows_seen, flaws)


def _references_to_hidden(
    session: Session, drafts: list[Draft]
) -> tuple[dict[TablePath, list[Reference]], dict[TablePath, int]]:
    """The references that would be inferred if nothing were hidden, and the rows seen by table.

    This is a run of its own, because excluding a column is also how one keeps it from being
    chosen as a key. A secret is read only if it is declared as a key.
    """
    hidden = {d.source.path: d.excluded | (d.secret & set().union(*d.keys)) for d in drafts}
    if not any(hidden.values()):
        return {}, {}
    unhidden = [replace(d, excluded=set(), secret=d.secret - hidden[d.source.path]) for d in drafts]
    tables, evidence = _find_keys(session, unhidden)
    found: dict[TablePath, list[Reference]] = {}
    for table in tables:
        for reference in (link.reference() for link in table.links):
            if hidden[reference.target].intersection(reference.to):
                found.setdefault(table.path, []).append(reference)
    return found, evidence.rows_seen


def _find_keys(session: Session, drafts: list[Draft]) -> tuple[list[Profile], Evidence]:
    """The tables with their `key` and `links` filled in, and the evidence that was read."""
    tables = profiles_of(drafts)
    evidence = Evidence(session, tables)
    children = [table for table in tables if table.draft.lacks_references]
    # Where foreign keys are declared, a table that has none was probably meant to have none.
    is_declared = any(table.draft.references for table in tables)

    named = NamedReferences(tables, evidence, exact_only=is_declared)
    for child in children:
        named.find(child)
    _choose_keys(tables, evidence)
    if not is_declared:
        composite = CompositeReferences(tables, evidence)
        for child in children:
            composite.find(child)
        for child in children:
            composite.drop_implied(child)
        unnamed = UnnamedReferences(tables, evidence)
        for child in children:
            unnamed.find_extension(child)
        for child in children:
            unnamed.find(child)
        _choose_keys([table for table in tables if not table.key], evidence)
    return tables, evidence


def _choose_keys(tables: list[Profile], evidence: Evidence) -> None:
    """Of several unique columns, the key is the one that other tables use."""
    referred_to: dict[TablePath, Counter[Column]] = defaultdict(Counter)
    for link in (link for table in tables for link in table.links):
        referred_to[link.parent.path].update(link.to)
    holders: dict[str, set[Profile]] = defaultdict(set)
    for table in tables:
        for name in table.names.values():
            holders[name.stem].add(table)
    for table in tables:
        if table.draft.lacks_key:
            table.key = single_key(table, referred_to[table.path], evidence)
            table.key = table.key or composite_key(table, holders, evidence)
