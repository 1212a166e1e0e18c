"""Which parents the name of a column proposes, and how strongly."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from cnsearch.engines.catalogue import NUMBERS, Column
from cnsearch.schema.inference import people
from cnsearch.schema.inference.evidence import Evidence
from cnsearch.schema.inference.keys import ORDINALS, leading_identifier, own_identifiers
from cnsearch.schema.inference.names import (
    SURROGATES,
    ColumnName,
    abbreviates,
    last_word_forms,
    share_prefix,
)
from cnsearch.schema.inference.profiles import SUPERIORS, Profile
from cnsearch.schema.naming import vocabulary

_NOT_ROLES = vocabulary("external ext legacy old remote stripe github google max min total")
_QUANTITIES = vocabulary(
    "size level position rank priority rating version year month week day score age grade weight "
    "page line floor phone step round value count quantity price amount"
)
"""Without `id`, a numeric column of such a name is a measure, even if a table has that name."""
_ROWS_BEYOND_CHANCE = 20
_PREPOSITIONS = vocabulary("by via to")


class Clue(Enum):
    EXACT = auto()
    """`author_id` for `authors`. Some rows may have lost their parent."""
    ROLE = auto()
    """`billing_address_id`, or `created_by` for `users`. Every value must be found."""
    FAINT = auto()
    """`dept_no` for `departments`. The values must also cover much of the parent."""


@dataclass(frozen=True)
class Candidate:
    clue: Clue
    parent: Profile
    target: Column | None = None
    """Set if the name points to this column, and not to the table."""


Rivals = list[Candidate]


class Proposals:
    def __init__(self, tables: Sequence[Profile], evidence: Evidence, *, exact_only: bool) -> None:
        self._evidence = evidence
        self._exact_only = exact_only
        self._by_alias: dict[str, list[Profile]] = defaultdict(list)
        self._by_last_word: dict[str, list[Profile]] = defaultdict(list)
        self._by_leading: dict[str, list[Profile]] = defaultdict(list)
        for table in tables:
            for alias in table.aliases:
                self._by_alias[alias].append(table)
            if not table.draft.source.is_view:
                for word in last_word_forms(table.path[1]):
                    self._by_last_word[word].append(table)
                if leading := leading_identifier(table):
                    self._by_leading[table.names[leading].stem].append(table)
        self._anyone = self._tables_of(people.ANYONE)
        self._professions = self._tables_of(filter(people.is_profession, self._by_last_word))

    def of(self, child: Profile, column: Column) -> Iterator[Rivals]:
        """Groups of equally likely parents for the column, the likeliest group first."""
        name = self._name(child, column)
        is_bare_number = column.kind in NUMBERS and not name.marker
        if _NOT_ROLES.intersection(name.words[:1]) and name.stem not in self._by_alias:
            return
        if column.kind in NUMBERS and name.stem in _QUANTITIES and name.marker not in SURROGATES:
            return
        if named := self._named(child, name, is_bare_number):
            yield _rivals(Clue.FAINT if is_bare_number else Clue.EXACT, named)
        if column in own_identifiers(child):
            return
        if name.marker and not self._is_keyed(named):
            owner = self._owner(Clue.EXACT, name.stem)
            if owner and not self._is_row_number(child, column):
                yield owner
        if named:
            return
        if not is_bare_number and (qualified := self._qualified(child, column, name)) is not None:
            yield qualified
        else:
            yield from self._hints(child, column, name)

    def _name(self, child: Profile, column: Column) -> ColumnName:
        """In `posts`, `post_author` says no more than `author`."""
        name = child.names[column]
        own, last = "".join(name.words[:-1]), name.words[-1]
        is_padded = own in child.aliases and last in SUPERIORS | people.PLAIN_ROLES
        return ColumnName((last,), name.marker) if is_padded else name

    def _named(self, child: Profile, name: ColumnName, is_bare_number: bool) -> list[Profile]:
        """`status_id` in `orders` names `order_status` before it names `status`."""
        if is_bare_number and re.fullmatch(".*[^su]s|order", name.stem):
            return []  # `orders` is how many there are, and `order` is a place in a list
        stems = [*(alias + name.stem for alias in sorted(child.aliases)), name.stem]
        stems.append("".join(word for word in name.words if not word.isdigit()))
        return next(filter(None, (self._called(stem, child) for stem in stems)), [])

    def _called(self, stem: str, child: Profile) -> list[Profile]:
        """Of several tables with one name, a column means that of its own application."""
        tables = self._by_alias.get(stem, [])
        tables = [table for table in tables if not _refers_to(table, stem)] or tables
        tables = [table for table in tables if table.path[0] == child.path[0]] or tables
        return [table for table in tables if share_prefix(table.path[1], child.path[1])] or tables

    def _qualified(self, child: Profile, column: Column, name: ColumnName) -> Rivals | None:
        """`billing_address_id` names `address` in a role. None if no part names a table."""
        words = tuple(word for word in name.words if not word.isdigit())
        head = "".join(words[:-1])
        for part in [*("".join(words[at:]) for at in range(len(words))), head]:
            rivals = _rivals(Clue.ROLE, self._called(part, child))
            if not rivals and name.marker and part != name.stem:
                rivals = self._owner(Clue.ROLE, part)
            if rivals:
                return [] if part == head and column.kind in NUMBERS else rivals
        return None

    def _hints(self, child: Profile, column: Column, name: ColumnName) -> Iterator[Rivals]:
        everyone = [*self._anyone, *self._professions]
        # `manager_id` may be in a table of people under any name, but `team_manager_id` is not.
        is_person = child in everyone or (not everyone and name == child.names[column])
        if name.stem == "parent" or (name.stem in SUPERIORS and is_person):
            yield [Candidate(Clue.ROLE, child)]
        if clue := self._clue_to_a_person(child, column, name):
            yield _rivals(clue, self._anyone) + _rivals(Clue.FAINT, self._professions)
        if name.marker or name.words[-1] in _PREPOSITIONS:
            short = name.stem if name.marker else "".join(name.words[:-1])
            tables = [t for a, ts in self._by_alias.items() if abbreviates(short, a) for t in ts]
            tables += self._by_last_word.get(short, ())
            yield _rivals(Clue.FAINT, (t for t in dict.fromkeys(tables) if t is not child))

    def _clue_to_a_person(self, child: Profile, column: Column, name: ColumnName) -> Clue | None:
        if "parent" in name.words:
            return None
        if name.stem in SUPERIORS or people.is_done_by(name.stem):
            return Clue.ROLE
        if name.marker or column.kind not in NUMBERS:
            return Clue.ROLE if people.is_role(name.words[-1]) else None
        if name.stem in people.PLAIN_ROLES:
            is_flag = self._evidence.values(child, (column,)) <= {("0",), ("1",)}
            return Clue.FAINT if is_flag else Clue.ROLE
        return None

    def _tables_of(self, words: Iterable[str]) -> list[Profile]:
        """The tables named for these kinds of people, but not `team_member` with a `user_id`."""
        tables = (
            table
            for word in sorted(words)
            for table in self._by_last_word.get(word, ())
            if word in table.aliases or not any(_refers_to(table, w) for w in people.ANYONE)
        )
        return list(dict.fromkeys(tables))

    def _owner(self, clue: Clue, stem: str) -> Rivals:
        """The table that an identifier belongs to, when no table is named for it."""
        tables = self._by_leading.get(stem, [])
        if self._exact_only:
            tables = [table for table in tables if table.key == (leading_identifier(table),)]
        namesakes = map(_identified, self._by_last_word.get(stem, ()))
        if any("" in stems and stem not in stems for stems in namesakes):
            # Beside `catalog_product`, `stock(id, product_id)` is just one more child.
            tables = [table for table in tables if not _refers_to(table, stem)]
        owners = [table for table in tables if self._owns_leading(table)]
        owner = max(owners, key=lambda t: (self._evidence.rows(t), len(t.names)), default=None)
        return [Candidate(clue, owner, leading_identifier(owner))] if owner else []

    def _owns_leading(self, table: Profile) -> bool:
        """A column that follows the table's own id is unique by chance, if the table is small."""
        column = leading_identifier(table)
        if column is None or table.names[column].stem in SUPERIORS | ORDINALS:
            return False
        is_first = column == next(iter(table.names))
        is_telling = is_first or self._evidence.rows(table) >= _ROWS_BEYOND_CHANCE
        return is_telling and self._evidence.is_unique(table, (column,))

    def _is_keyed(self, tables: list[Profile]) -> bool:
        return any(
            table.key or any(self._evidence.is_unique(table, (c,)) for c in own_identifiers(table))
            for table in tables
        )

    def _is_row_number(self, table: Profile, column: Column) -> bool:
        """Two tables that each count their rows as `record_id` have nothing in common."""
        if column.kind not in NUMBERS or column != leading_identifier(table):
            return False
        values = self._evidence.values(table, (column,))
        counted = {(str(number),) for number in range(len(values) + 1)}
        return values <= counted and self._evidence.is_unique(table, (column,))


def _rivals(clue: Clue, parents: Iterable[Profile]) -> Rivals:
    return [Candidate(clue, parent) for parent in parents]


def _refers_to(table: Profile, stem: str) -> bool:
    """Whether the table has both a bare `id` and an identifier with that stem."""
    return {"", stem} <= _identified(table)


def _identified(table: Profile) -> set[str]:
    return {name.stem for name in table.names.values() if name.marker in SURROGATES}
