"""Finding generic keys: names propose them, and the data has to bear them out.

Small integers lie within almost any table's ids, so values alone never make a key. A type must
name a table, and so must the name of a list or of a key in JSON.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from cnsearch.engines.catalogue import TablePath
from cnsearch.schema.drafts import Draft
from cnsearch.schema.generic.candidates import (
    Candidates,
    TypeAndId,
    key_for,
    keys_in_documents,
    says_ids,
)
from cnsearch.schema.generic.joins import derived_column
from cnsearch.schema.generic.keys import GenericReference
from cnsearch.schema.generic.probes import Probes
from cnsearch.schema.generic.targets import Targets

ContentTypes = Mapping[TablePath, Mapping[str, str]]
"""For each table of content types, the name of each by its id, such as `dcim.site`."""

_FOUND_BY_TYPE, _FOUND_BY_NAME = 0.5, 0.75
"""The share of the ids that must be found. No constraint guards them, so some always dangle."""
_NAMING_ROWS = 0.5
"""The share of the rows whose type must name a table, for a column to be one of types."""


class _Proposal(NamedTuple):
    table: Draft
    key: GenericReference
    share: float
    """The share of its ids that the target must have. With 0, the key is sure as it is."""


class Finder:
    def __init__(
        self,
        probes: Probes,
        targets: Targets,
        content_types: ContentTypes,
        locked: Collection[TablePath],
    ) -> None:
        self._locked = locked
        self._probes = probes
        self._targets = targets
        self._content_types = content_types

    def find(
        self,
        candidates: Mapping[Draft, Candidates],
        known: Mapping[TablePath, Collection[GenericReference]],
    ) -> Iterator[tuple[TablePath, GenericReference]]:
        """The keys that are not `known` yet, each after its table."""
        proposals = [
            *self._by_type([(t, pair) for t, each in candidates.items() for pair in each.pairs]),
            *(
                _Proposal(t, k, _FOUND_BY_NAME if says_ids(k.column) else 1)
                for t, each in candidates.items()
                for k in each.lists
            ),
            *self._in_documents(candidates),
        ]
        new = [
            each
            for each in proposals
            if each.key not in known.get(each.table.source.path, ())
            and self._targets.by_path[each.key.target].is_searched
            and each.key.target not in self._locked
        ]
        yield from ((table.source.path, key) for table, key, share in new if not share)
        unsure = [each for each in new if each.share]
        joins = []
        for table, key, _ in unsure:
            parent = self._targets.by_path[key.target]
            to = key.target, parent.columns([key.to])[0]
            joins.append((table.source.path, derived_column(table, key, parent), to))
        for (table, key, share), (ids, found) in zip(
            unsure, self._probes.overlaps(joins), strict=True
        ):
            if found and found >= share * ids:
                yield table.source.path, key

    def _by_type(self, pairs: Sequence[tuple[Draft, TypeAndId]]) -> Iterator[_Proposal]:
        counted = self._probes.types([(table.source.path, pair.type) for table, pair in pairs])
        for (table, pair), counts in zip(pairs, counted, strict=True):
            names = self._content_types[pair.content_types] if pair.content_types else None
            parents = {}
            for text in counts:
                name = text if names is None else names.get(text.removesuffix(".0"), "")
                if parent := self._targets.of_class(name, table.source.path):
                    parents[text] = parent
            is_sure = pair.is_configured or any(
                key.columns == (pair.type.name,) and key.target == pair.content_types
                for key in table.references
            )
            if is_sure or sum(map(counts.__getitem__, parents)) >= _NAMING_ROWS * sum(
                counts.values()
            ):
                for text, parent in parents.items():
                    if to := key_for(pair.id, parent, self._targets):
                        target, when = (parent.source.path, to.name), (pair.type.name, text)
                        key = GenericReference(pair.id.name, *target, when, is_inferred=True)
                        yield _Proposal(table, key, 0 if is_sure else _FOUND_BY_TYPE)

    def _in_documents(self, candidates: Mapping[Draft, Candidates]) -> Iterator[_Proposal]:
        places = [(t, column) for t, each in candidates.items() for column in each.documents]
        samples = self._probes.documents([(t.source.path, column) for t, column in places])
        for (table, column), documents in zip(places, samples, strict=True):
            for key in keys_in_documents(table, column, documents, self._targets):
                yield _Proposal(table, key, _FOUND_BY_NAME)
