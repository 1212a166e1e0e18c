"""Foreign keys of several columns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import prod

from cnsearch.engines.catalogue import NUMBERS, Column
from cnsearch.schema.inference.evidence import Evidence
from cnsearch.schema.inference.keys import FEWEST_COMPOSITE_VALUES, NATURAL, ORDINALS
from cnsearch.schema.inference.names import NameWords
from cnsearch.schema.inference.profiles import InferredJoin, Profile


class CompositeReferences:
    def __init__(self, tables: Sequence[Profile], evidence: Evidence) -> None:
        self._evidence = evidence
        self._by_word: dict[str, list[Profile]] = defaultdict(list)
        for table in tables:
            if len(table.key) > 1 and not table.draft.source.is_view:
                for word in {*table.aliases, table.names[table.key[-1]].stem}:
                    self._by_word[word].append(table)

    def find(self, child: Profile) -> None:
        words = [word for name in child.names.values() for word in (name.stem, *name.words)]
        parents = dict.fromkeys(table for word in words for table in self._by_word.get(word, ()))
        found: list[InferredJoin] = []
        for parent in (parent for parent in parents if parent is not child):
            if anchor := _naming_column(parent):
                links = _anchored(child, parent, anchor)
                found += [link for link in links if self._holds(child, link)]
            elif (link := _same_names(child, parent)) and self._is_detail(child, link):
                found.append(link)
        found = [link for link in found if self._has_enough_values(child, link)]
        child.links += [link for link in found if not _is_within(link, found)]

    def drop_implied(self, child: Profile) -> None:
        """A town's country follows from its county, if a county is known by name and country.

        That holds only if every town's county is found, or some towns would lose their country.
        """
        sample = self._evidence.sample(child)
        for wide in [link for link in child.links if len(link.columns) > 1]:
            if _naming_column(wide.parent) and self._evidence.confirms(child, wide, 1):
                rows = len(sample.tuples(wide.columns))
                child.links[:] = [
                    link
                    for link in child.links
                    if not set(link.columns) < set(wide.columns)
                    or link.parent not in _ancestors(wide.parent)
                    or len(sample.tuples(link.columns)) > rows
                ]

    def _has_enough_values(self, child: Profile, link: InferredJoin) -> bool:
        overlaps = (self._evidence.overlap(child, link, thorough=t) for t in (False, True))
        return any(overlap.found >= FEWEST_COMPOSITE_VALUES for overlap in overlaps)

    def _holds(self, child: Profile, link: InferredJoin) -> bool:
        is_key = self._evidence.is_unique(link.parent, link.to)
        return is_key and self._evidence.overlap(child, link, thorough=False).reaches(0.8)

    def _is_detail(self, child: Profile, link: InferredJoin) -> bool:
        """Whether a link between like-named columns holds. Every value must be in the parent."""
        evidence, parent = self._evidence, link.parent
        if set(child.key) == set(link.columns) or not _is_a_thing(parent):
            return False
        combinations = prod(len(evidence.values(parent, (column,))) for column in link.to)
        if parent.referring.issuperset(link.to) and evidence.rows(parent) == combinations:
            return False  # a table of all pairs contains any other
        return evidence.confirms(child, link, 1)


def _naming_column(parent: Profile) -> Column | None:
    """The part of a composite key that names the row itself; the others say where it belongs."""
    for column in parent.key:
        stem = parent.names[column].stem
        if column not in parent.referring and (stem in ("", *NATURAL) or stem in parent.aliases):
            return column
    return None


def _is_a_thing(parent: Profile) -> bool:
    """Whether the key is a pair, a numbered line or coordinates, not a fact table's dimensions."""
    own = [parent.names[column].stem for column in parent.key if column not in parent.referring]
    if not own:
        return len(parent.key) == 2
    return len(own) == len(parent.key) or all(
        stem in ORDINALS or stem in parent.path[1].lower() for stem in own
    )


def _anchored(child: Profile, parent: Profile, anchor: Column) -> Iterator[InferredJoin]:
    """For each column that names the parent, the columns that match the rest of its key."""
    for column, name in child.names.items():
        for role in _roles(name.words, parent.aliases):
            pairs = {
                part: column if part == anchor else _alike(child, parent.names[part].words, role)
                for part in parent.key
            }
            if (link := _link(parent, pairs)) and len(link.columns) > 1:
                yield link
            break


def _roles(words: NameWords, aliases: set[str]) -> Iterator[NameWords]:
    """What is left of `home_team` or `team_home` without the table's name."""
    for at in range(len(words)):
        if "".join(words[at:]) in aliases:
            yield words[:at]
        elif "".join(words[:at]) in aliases:
            yield words[at:]


def _alike(child: Profile, words: NameWords, role: NameWords) -> Column | None:
    stems = {name.stem: column for column, name in reversed(child.names.items())}
    spellings = ("".join(spelling) for spelling in (role + words, words + role, words))
    return next((stems[stem] for stem in spellings if stem and stem in stems), None)


def _same_names(child: Profile, parent: Profile) -> InferredJoin | None:
    pairs = {part: _alike(child, parent.names[part].words, ()) for part in parent.key}
    return None if None in pairs.values() else _link(parent, pairs)


def _link(parent: Profile, pairs: dict[Column, Column | None]) -> InferredJoin | None:
    """The link by the parent's columns that have a partner, if those differ and fit in kind."""
    found = {part: mine for part, mine in pairs.items() if mine is not None}
    fits = all({a.kind, b.kind} <= NUMBERS or a.kind is b.kind for a, b in found.items())
    is_distinct = len(set(found.values())) == len(found)
    link = InferredJoin(tuple(found.values()), parent, tuple(found))
    return link if fits and is_distinct else None


def _is_within(link: InferredJoin, others: list[InferredJoin]) -> bool:
    """A link with no name to go by yields to another on the same columns."""
    return not _naming_column(link.parent) and any(
        other is not link and set(other.columns) == set(link.columns) for other in others
    )


def _ancestors(table: Profile) -> set[Profile]:
    found: set[Profile] = set()
    waiting = [table]
    while waiting:
        parents = {link.parent for link in waiting.pop().links} - found
        found |= parents
        waiting += parents
    return found
