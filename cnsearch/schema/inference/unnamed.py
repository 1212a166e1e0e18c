"""Foreign keys that only the values reveal: those too distinctive to match a key by chance."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.inference.evidence import Evidence, placeholders
from cnsearch.schema.inference.profiles import InferredJoin, Profile

_KINDS = (Kind.TEXT, Kind.UUID, Kind.INTEGER)
_CHANCE = 1e-6
_PARENTS_TRIED = 3
_DENSEST_NUMBERS = 0.1
_UUID_LENGTH = 32


class UnnamedReferences:
    def __init__(self, tables: Sequence[Profile], evidence: Evidence) -> None:
        self._evidence = evidence
        self._holders: dict[str, list[Profile]] = defaultdict(list)
        self._densities: dict[Profile, float] = {}
        for table in tables:
            is_own_key = len(table.key) == 1 and table.key[0] not in table.referring
            if is_own_key and table.key[0].kind in _KINDS and not table.draft.source.is_view:
                texts = [text for (text,) in evidence.values(table, table.key)]
                if texts and (density := _density(texts)) <= _DENSEST_NUMBERS:
                    self._densities[table] = density
                    for text in texts:
                        self._holders[text].append(table)

    def find_extension(self, child: Profile) -> None:
        """Of two tables with the same key, link the smaller to the larger, which it extends."""
        if child in self._densities:
            (column,), size = child.key, self._size(child)
            parents = [
                parent
                for parent in self._parents(child, column)
                if _is_named_alike(child, column, parent) and self._size(parent) > size
            ]
            self._link(child, column, sorted(parents, key=self._size)[-1:])

    def find(self, child: Profile) -> None:
        taken = child.referring.union(child.key if len(child.key) == 1 else ())
        for column in child.names if self._holders else ():
            if column not in taken and column.kind in _KINDS:
                self._link(child, column, self._parents(child, column))

    def _size(self, table: Profile) -> tuple[int, int]:
        return self._evidence.rows(table), len(table.draft.shown)

    def _parents(self, child: Profile, column: Column) -> list[Profile]:
        """The tables whose first keys share the most values with the column's first rows."""
        if child.names[column].stem in ("name", "title"):
            return []  # things of different kinds share names
        values = self._evidence.values(child, (column,))
        texts = [text for (text,) in values - placeholders(values)]
        shared = Counter(table for text in texts for table in self._holders.get(text, ()))
        parents = [
            parent
            for parent in sorted(shared, key=lambda table: (-shared[table], table.path))
            if parent.key[0] not in parent.referring
            and (parent.key[0].kind is Kind.INTEGER) == (column.kind is Kind.INTEGER)
            and (
                self._densities[parent] ** len(texts) <= _CHANCE
                or _is_named_alike(child, column, parent)
            )
        ]
        return parents[:_PARENTS_TRIED]

    def _link(self, child: Profile, column: Column, parents: list[Profile]) -> None:
        links = [InferredJoin((column,), parent, parent.key) for parent in parents]
        links = [link for link in links if self._evidence.confirms(child, link, 0.95)]
        child.links += links if len(links) == 1 else []


def _is_named_alike(child: Profile, column: Column, parent: Profile) -> bool:
    """Whether the column is named as the parent's key is. A bare `id` or `code` does not count."""
    name = child.names[column]
    return bool(name.stem) and name == parent.names[parent.key[0]]


def _density(keys: list[str]) -> float:
    """The chance that an unrelated value of the same shape is one of the keys."""
    if all(key.isascii() and key.isdigit() for key in keys):
        numbers = sorted(map(int, keys))
        # 10, 20, 30 are as dense as 1, 2, 3, and the median ignores an outlier such as 999999.
        step = math.gcd(*(number - numbers[0] for number in numbers)) or 1
        gaps = sorted(after - before for before, after in pairwise(numbers))
        return step / max(step, gaps[len(gaps) // 2]) if gaps else 1.0
    length = sorted(map(len, keys))[len(keys) // 2]
    if length >= _UUID_LENGTH:
        return _CHANCE
    # People choose the same words and abbreviations for different things.
    return 1.0 if length == 1 else _DENSEST_NUMBERS if length == 2 else 0.009
