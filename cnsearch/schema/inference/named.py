"""Foreign keys of one column whose name points to the parent.

Small integers lie within almost any table's ids, so values alone prove nothing about them. The
name proposes a parent, and the less it says, the more the values must.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import Enum, auto

from cnsearch.engines.catalogue import NUMBERS, Column, Kind
from cnsearch.schema.inference.evidence import Evidence
from cnsearch.schema.inference.keys import NATURAL, ORDINALS, leading_identifier, own_identifiers
from cnsearch.schema.inference.names import SURROGATES, Name, abbreviates, last_word_forms
from cnsearch.schema.inference.subjects import SUPERIORS, Link, Subject
from cnsearch.schema.naming import name_words, vocabulary

_PEOPLE = vocabulary("user employee staff person member")
_ROLES = SUPERIORS - {"parent"} | vocabulary(
    "owner author creator editor assignee reporter approver reviewer sender recipient receiver "
    "follower followee rep representative salesperson agent"
)
_NOT_ROLES = vocabulary("external ext legacy old remote stripe github google max min total")
_QUANTITIES = vocabulary(
    "size level position rank priority rating version year month week day score age grade weight "
    "page line floor phone step round value count quantity price amount"
)
"""Without `id`, a number of such a name is a measure, even if a table has that name too."""
_DONE_BY = re.compile(r"(.*(ed|en)|made|sold|sent|paid|held|built|bought)by")
_ROWS_BEYOND_CHANCE = 20
_PREPOSITIONS = vocabulary("by via to")


class Clue(Enum):
    EXACT = auto()
    """`author_id` for `authors`. Some rows may have lost their parent."""
    ROLE = auto()
    """`billing_address_id`, or `created_by` for `users`. Every value must be found."""
    FAINT = auto()
    """`dept_no` for `departments`. The values must also cover much of the parent."""


class NamedReferences:
    def __init__(self, tables: Sequence[Subject], evidence: Evidence, *, exact_only: bool) -> None:
        self._evidence = evidence
        self._exact_only = exact_only
        self._by_alias: dict[str, list[Subject]] = defaultdict(list)
        self._by_last_word: dict[str, list[Subject]] = defaultdict(list)
        self._by_leading: dict[str, list[Subject]] = defaultdict(list)
        for table in tables:
            for alias in table.aliases:
                self._by_alias[alias].append(table)
            if not table.draft.source.is_view:
                for word in last_word_forms(table.path[1]):
                    self._by_last_word[word].append(table)
                if leading := leading_identifier(table):
                    self._by_leading[table.names[leading].stem].append(table)

    def find(self, child: Subject) -> None:
        for column, name in child.names.items():
            if name.stem and column.kind not in (Kind.DATE, Kind.TIMESTAMP):
                child.links += self._links(child, column)
        # `customer_name` beside `customer_id` is a copy, not a second way to the customer.
        marked = {link.parent for link in child.links if child.names[link.columns[0]].marker}
        child.links[:] = [
            link
            for link in child.links
            if link.parent not in marked or child.names[link.columns[0]].words[-1] not in NATURAL
        ]

    def _links(self, child: Subject, column: Column) -> list[Link]:
        """At most one: the first clue that the values bear out for exactly one parent."""
        for clue, parents in self._proposals(child, column):
            if self._exact_only and not (clue is Clue.EXACT and child.names[column].marker):
                break
            near = [parent for parent in parents if parent.path[0] == child.path[0]] or parents
            links = [link for p in near if (link := self._verified(child, column, p, clue))]
            if len(links) == 1:
                return links
        return []

    def _proposals(self, child: Subject, column: Column) -> Iterator[tuple[Clue, list[Subject]]]:
        name = child.names[column]
        words = tuple(word for word in name.words if not word.isdigit())
        is_bare_number = column.kind in NUMBERS and not name.marker
        if _NOT_ROLES.intersection(words[:1]) and name.stem not in self._by_alias:
            return
        if column.kind in NUMBERS and name.stem in _QUANTITIES and name.marker not in SURROGATES:
            return
        if named := self._named(child, name, is_bare_number):
            yield Clue.FAINT if is_bare_number else Clue.EXACT, named
        if column in own_identifiers(child):
            return
        if name.marker and not self._is_keyed(named) and (owner := self._owner(name.stem)):
            yield Clue.EXACT, [] if self._is_row_number(child, column) else [owner]
        if named:
            return
        if not is_bare_number:
            parts = [words[at:] for at in range(len(words))] + [words[:-1]]
            for part in map("".join, parts):
                owner = self._owner(part) if name.marker and part != name.stem else None
                if parents := self._by_alias.get(part) or (owner and [owner]):
                    if part != "".join(words[:-1]) or column.kind not in NUMBERS:
                        yield Clue.ROLE, parents
                    return
        yield from self._hints(child, name, is_bare_number)

    def _named(self, child: Subject, name: Name, is_bare_number: bool) -> list[Subject]:
        """`status_id` in `orders` names `order_status` before it names `status`."""
        if is_bare_number and re.fullmatch(".*[^su]s|order", name.stem):
            return []  # `orders` is how many there are, and `order` is a place in a list
        stems = [*(alias + name.stem for alias in sorted(child.aliases)), name.stem]
        stems.append("".join(word for word in name.words if not word.isdigit()))
        return next((self._by_alias[stem] for stem in stems if stem in self._by_alias), [])

    def _hints(
        self, child: Subject, name: Name, is_bare_number: bool
    ) -> Iterator[tuple[Clue, list[Subject]]]:
        last = name.words[-1]
        people = [table for word in sorted(_PEOPLE) for table in self._by_last_word.get(word, ())]
        if name.stem in SUPERIORS and ("parent" in name.words or child in people or not people):
            yield Clue.ROLE, [child]
        is_role = last in _ROLES and not is_bare_number
        if is_role or _DONE_BY.fullmatch(name.stem) or name.stem in SUPERIORS:
            yield Clue.ROLE, [] if "parent" in name.words else list(dict.fromkeys(people))
        if name.marker or last in _PREPOSITIONS:
            short = name.stem if name.marker else "".join(name.words[:-1])
            tables = [t for a, ts in self._by_alias.items() if abbreviates(short, a) for t in ts]
            tables += self._by_last_word.get(short, ())
            yield Clue.FAINT, [table for table in dict.fromkeys(tables) if table is not child]

    def _owner(self, stem: str) -> Subject | None:
        """The table that an identifier belongs to, when no table is named for it."""
        tables = self._by_leading.get(stem, [])
        if self._exact_only:
            tables = [table for table in tables if table.key == (leading_identifier(table),)]
        owners = [table for table in tables if self._owns_leading(table)]
        return max(owners, key=lambda t: (self._evidence.rows(t), len(t.names)), default=None)

    def _owns_leading(self, table: Subject) -> bool:
        """A column that follows the table's own id is unique by chance, if the table is small."""
        column = leading_identifier(table)
        if column is None or table.names[column].stem in SUPERIORS | ORDINALS:
            return False
        is_first = column == next(iter(table.names))
        is_telling = is_first or self._evidence.rows(table) >= _ROWS_BEYOND_CHANCE
        return is_telling and self._evidence.is_unique(table, (column,))

    def _is_keyed(self, tables: list[Subject]) -> bool:
        return any(
            table.key or any(self._evidence.is_unique(table, (c,)) for c in own_identifiers(table))
            for table in tables
        )

    def _is_row_number(self, table: Subject, column: Column) -> bool:
        """Two tables that each count their rows as `record_id` have nothing in common."""
        if column.kind not in NUMBERS or column != leading_identifier(table):
            return False
        values = self._evidence.values(table, (column,))
        counted = {(str(number),) for number in range(len(values) + 1)}
        return values <= counted and self._evidence.is_unique(table, (column,))

    def _verified(self, child: Subject, column: Column, parent: Subject, clue: Clue) -> Link | None:
        name = child.names[column]
        if parent is child and column in (*own_identifiers(child), *child.key[:1]):
            return None
        for target in _targets(name, column, parent):
            is_itself = parent is child and target == column
            if not is_itself and self._identifies(parent, target, clue):
                link = Link((column,), parent, (target,))
                if self._is_borne_out(child, link, clue):
                    return link
        return None

    def _identifies(self, parent: Subject, target: Column, clue: Clue) -> bool:
        return self._evidence.is_unique(parent, (target,)) or (
            clue is Clue.EXACT
            and target in own_identifiers(parent)
            and self._evidence.is_unique_but_for_copies(parent, (target,))
        )

    def _is_borne_out(self, child: Subject, link: Link, clue: Clue) -> bool:
        evidence, (column,), (target,) = self._evidence, link.columns, link.to
        overlap = evidence.overlap(
            child, link.columns, link.parent, link.to, thorough=clue is Clue.FAINT
        )
        if not overlap.distinct:
            is_marked = child.names[column].marker in SURROGATES
            return clue is Clue.EXACT and is_marked and column.kind is target.kind
        if clue is not Clue.FAINT:
            return overlap.reaches(0.75 if clue is Clue.EXACT else 0.98)
        possible = min(evidence.rows(child), evidence.rows(link.parent))
        is_spread = column.kind not in NUMBERS or 2 * overlap.found >= possible
        return overlap.reaches(1) and is_spread and not _is_attribute(child, column, link.parent)


def _targets(name: Name, column: Column, parent: Subject) -> list[Column]:
    """The parent's columns that `column` might hold, the likeliest first."""
    said = name_words(column.name)
    identifiers = [*own_identifiers(parent), *filter(None, [leading_identifier(parent)])]
    targets = [
        *(c for c, theirs in parent.names.items() if theirs == name and c in identifiers),
        *(c for c in parent.names if name_words(c.name) == said[-1:] and len(said) > 1),
        *(key[0] for key in parent.declared_keys if len(key) == 1),
        *(c for c in identifiers if c in own_identifiers(parent) or not own_identifiers(parent)),
        *(c for c, theirs in parent.names.items() if theirs.stem == name.stem and theirs.marker),
    ]
    if column.kind is Kind.TEXT:
        targets += [c for c, theirs in parent.names.items() if theirs.stem in NATURAL]
        targets += [c for c in list(parent.names)[:1] if c.kind is Kind.TEXT]
    return [target for target in dict.fromkeys(targets) if _could_equal(column, target)]


def _could_equal(column: Column, target: Column) -> bool:
    kinds = {column.kind, target.kind}
    is_spelled_out = kinds in ({Kind.TEXT, Kind.INTEGER}, {Kind.TEXT, Kind.UUID})
    return len(kinds) == 1 or kinds <= NUMBERS or is_spelled_out


def _is_attribute(child: Subject, column: Column, parent: Subject) -> bool:
    """`film.rating` is not a row of `ratings` if that has a `rating` too, or refers to films."""
    name = child.names[column]
    own = own_identifiers(parent)
    return not name.marker and any(
        (theirs == name and c not in own) or (bool(theirs.marker) and theirs.stem in child.aliases)
        for c, theirs in parent.names.items()
        if parent is not child
    )
