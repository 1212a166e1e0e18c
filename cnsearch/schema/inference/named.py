"""Foreign keys of one column whose name points to the parent.

Small integers lie within almost any table's ids, so values alone prove nothing about them. The
name proposes a parent, and the weaker that clue is, the more of the values must be found.
"""

from collections.abc import Sequence

from cnsearch.engines.catalogue import DATES, NUMBERS, Column, Kind
from cnsearch.schema.inference.evidence import Evidence
from cnsearch.schema.inference.keys import NATURAL, leading_identifier, own_identifiers
from cnsearch.schema.inference.names import SURROGATES, ColumnName
from cnsearch.schema.inference.profiles import InferredJoin, Profile
from cnsearch.schema.inference.proposals import Candidate, Clue, Proposals
from cnsearch.schema.naming import name_parts


class NamedReferences:
    def __init__(self, tables: Sequence[Profile], evidence: Evidence, *, exact_only: bool) -> None:
        self._evidence = evidence
        self._exact_only = exact_only
        self._proposals = Proposals(tables, evidence, exact_only=exact_only)

    def find(self, child: Profile) -> None:
        for column, name in child.names.items():
            if name.stem and column.kind not in DATES:
                child.links += self._links(child, column)
        # `customer_name` beside `customer_id` is a copy, not a second way to the customer.
        marked = {link.parent for link in child.links if child.names[link.columns[0]].marker}
        child.links[:] = [
            link
            for link in child.links
            if link.parent not in marked or child.names[link.columns[0]].words[-1] not in NATURAL
        ]

    def _links(self, child: Profile, column: Column) -> list[InferredJoin]:
        """At most one link: by the first clue that the values confirm for exactly one parent."""
        for rivals in self._proposals.of(child, column):
            is_exact = child.names[column].marker and all(r.clue is Clue.EXACT for r in rivals)
            if self._exact_only and not is_exact:
                break
            near = [rival for rival in rivals if rival.parent.path[0] == child.path[0]] or rivals
            links = [link for rival in near if (link := self._verified(child, column, rival))]
            if len(links) == 1:
                return links
        return []

    def _verified(
        self, child: Profile, column: Column, candidate: Candidate
    ) -> InferredJoin | None:
        parent, clue = candidate.parent, candidate.clue
        if parent is child and column in (*own_identifiers(child), *child.key[:1]):
            return None
        for target in _targets(child.names[column], column, candidate):
            is_itself = parent is child and target == column
            if not is_itself and self._identifies(parent, target, clue):
                link = InferredJoin((column,), parent, (target,))
                if self._is_borne_out(child, link, clue):
                    return link
        return None

    def _identifies(self, parent: Profile, target: Column, clue: Clue) -> bool:
        return self._evidence.is_unique(parent, (target,)) or (
            clue is Clue.EXACT
            and target in own_identifiers(parent)
            and self._evidence.is_unique_but_for_copies(parent, (target,))
        )

    def _is_borne_out(self, child: Profile, link: InferredJoin, clue: Clue) -> bool:
        evidence, (column,), (target,) = self._evidence, link.columns, link.to
        overlap = evidence.overlap(child, link, thorough=clue is Clue.FAINT)
        if not overlap.distinct:
            is_marked = child.names[column].marker in SURROGATES
            return clue is Clue.EXACT and is_marked and column.kind is target.kind
        if clue is not Clue.FAINT:
            return overlap.reaches(0.75 if clue is Clue.EXACT else 0.98)
        possible = min(evidence.rows(child), evidence.rows(link.parent))
        is_spread = column.kind not in NUMBERS or 2 * overlap.found >= possible
        return overlap.reaches(1) and is_spread and not _is_attribute(child, column, link.parent)


def _targets(name: ColumnName, column: Column, candidate: Candidate) -> list[Column]:
    """The parent's columns that `column` might hold, the likeliest first."""
    if candidate.target:
        return [candidate.target] if _could_equal(column, candidate.target) else []
    parent, said = candidate.parent, name_parts(column.name)
    identifiers = [*own_identifiers(parent), *filter(None, [leading_identifier(parent)])]
    targets = [
        *(c for c, theirs in parent.names.items() if theirs == name and c in identifiers),
        *(c for c in parent.names if name_parts(c.name) == said[-1:] and len(said) > 1),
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


def _is_attribute(child: Profile, column: Column, parent: Profile) -> bool:
    """`film.rating` is not a row of `ratings` if that has a `rating` too, or refers to films."""
    name = child.names[column]
    own = own_identifiers(parent)
    return not name.marker and any(
        (theirs == name and c not in own) or (bool(theirs.marker) and theirs.stem in child.aliases)
        for c, theirs in parent.names.items()
        if parent is not child
    )
