"""Finding generic keys: names propose them, and the data has to bear them out.

Small integers lie within almost any table's ids, so values alone never make a key. A type must
name a table, and so must the name of a list or of a key in JSON.
"""

from collections import defaultdict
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
from cnsearch.schema.generic.columns import Derived
from cnsearch.schema.generic.joins import derived_column
from cnsearch.schema.generic.keys import GenericReference
from cnsearch.schema.generic.probes import Place, Probes
from cnsearch.schema.generic.targets import Targets

ContentTypes = Mapping[TablePath, Mapping[str, str]]
"""For each table of content types, the name of each by its id, such as `dcim.site`."""

_FOUND_BY_TYPE, _FOUND_BY_NAME = 0.5, 0.75
"""The share of the ids that must be found. No constraint guards them, so some always dangle."""
_NAMING_ROWS = 0.5
"""The share of the rows whose type must name a table, for a column to be one of types."""
_LISTED_TYPES, _NAME_LENGTH = 20, 80
"""The most types without a table that are reported, and the most characters of each name."""


class _Proposal(NamedTuple):
    table: Draft
    key: GenericReference
    share: float
    """The share of its ids that the target must have. With 0, the key is sure as it is."""


class Finder:
    """One look at some tables."""

    def __init__(self, probes: Probes, targets: Targets, content_types: ContentTypes) -> None:
        self._probes = probes
        self._targets = targets
        self._content_types = content_types
        self._types: dict[Draft, dict[tuple[str, str], str]] = defaultdict(dict)
        """The name of each type that should lead to a table, by its column and its text."""

    def find(
        self,
        candidates: Mapping[Draft, Candidates],
        known: Mapping[Draft, Collection[GenericReference]],
        locked: Collection[TablePath],
    ) -> Iterator[tuple[Draft, GenericReference]]:
        """The keys that are not `known` yet, each after its table."""
        pairs = [(table, pair) for table, each in candidates.items() for pair in each.pairs]
        proposals = [*self._by_type(pairs), *_of_lists(candidates), *self._in_documents(candidates)]
        new = [
            each
            for each in proposals
            if each.key not in known[each.table]
            and each.key.target not in locked
            and self._targets.by_path[each.key.target].is_searched
        ]
        yield from ((table, key) for table, key, share in new if not share)
        unsure = [each for each in new if each.share]
        overlaps = self._probes.overlaps(list(map(self._join, unsure)))
        for (table, key, share), (ids, found) in zip(unsure, overlaps, strict=True):
            if found and found >= share * ids:
                yield table, key

    def unfollowed(self, table: Draft, keys: Collection[GenericReference]) -> tuple[str, ...]:
        """After `find`: the types in the table that none of its `keys` follows."""
        followed = {key.when for key in keys}
        types = [
            (when[0], name) for when, name in self._types[table].items() if when not in followed
        ]
        return tuple(f"{column} = {name[:_NAME_LENGTH]}" for column, name in types[:_LISTED_TYPES])

    def _join(self, proposal: _Proposal) -> tuple[TablePath, Derived, Place]:
        table, key, _ = proposal
        parent = self._targets.by_path[key.target]
        [to] = parent.columns([key.to])
        return table.source.path, derived_column(table, key, parent), (key.target, to)

    def _by_type(self, pairs: Sequence[tuple[Draft, TypeAndId]]) -> Iterator[_Proposal]:
        counted = self._probes.types([(table.source.path, pair.type) for table, pair in pairs])
        for (table, pair), counts in zip(pairs, counted, strict=True):
            known = self._content_types[pair.content_types] if pair.content_types else {}
            names = {text: known.get(text.removesuffix(".0"), text) for text in counts}
            parents = {
                text: self._targets.of_class(n, table.source.path) for text, n in names.items()
            }
            naming = sum(rows for text, rows in counts.items() if parents[text])
            if not pair.is_sure and naming < _NAMING_ROWS * sum(counts.values()):
                continue
            for text, parent in parents.items():
                when = pair.type.name, text
                if pair.type in table.shown and not (parent and parent.is_excluded):
                    self._types[table][when] = names[text]
                if parent and (to := key_for(pair.id, parent, self._targets)):
                    target = parent.source.path, to.name
                    key = GenericReference(pair.id.name, *target, when, is_inferred=True)
                    yield _Proposal(table, key, 0 if pair.is_sure else _FOUND_BY_TYPE)

    def _in_documents(self, candidates: Mapping[Draft, Candidates]) -> Iterator[_Proposal]:
        places = [(t, column) for t, each in candidates.items() for column in each.documents]
        samples = self._probes.documents([(t.source.path, column) for t, column in places])
        for (table, column), documents in zip(places, samples, strict=True):
            for key in keys_in_documents(table, column, documents, self._targets):
                yield _Proposal(table, key, _FOUND_BY_NAME)


def _of_lists(candidates: Mapping[Draft, Candidates]) -> Iterator[_Proposal]:
    for table, each in candidates.items():
        for key in each.lists:
            yield _Proposal(table, key, _FOUND_BY_NAME if says_ids(key.column) else 1)
