"""From the text of a query to its interpretations, best first."""

from collections.abc import Iterator, Sequence

from cnsearch.errors import Error, SearchWarning
from cnsearch.interpret.candidates import Candidate, Part, Placement, find_candidates
from cnsearch.interpret.cell_filters import CellFilters
from cnsearch.interpret.cell_matches import CellMatch
from cnsearch.interpret.clauses import (
    Clauses,
    Comparison,
    Exclusion,
    Presence,
    Word,
    read_clauses,
)
from cnsearch.interpret.labels import Labeller
from cnsearch.interpret.mentions import find_mentions
from cnsearch.interpret.model import Interpretation, Interpreted
from cnsearch.interpret.ranking import rank
from cnsearch.interpret.trees import row_filter
from cnsearch.schema.model import Table
from cnsearch.source.snapshot import Snapshot
from cnsearch.sql.row_filters import EVERY_ROW, NO_ROW, RowFilter, Worded

_MOST_OTHERS = 4
_FARTHEST_OTHER = 3.0
"""An interpretation that costs this much more than the best is not offered."""


def interpret(snapshot: Snapshot, table: Table, text: str, *, prefix: bool = False) -> Interpreted:
    """With `prefix`, the last word may be unfinished."""
    clauses = read_clauses(snapshot, table, text, prefix=prefix)
    builder = _Builder(snapshot, table, clauses)
    if not clauses.sequence:
        return Interpreted(builder.build(Candidate()), iter(()), 0, clauses.warnings)
    mentions = find_mentions(snapshot, clauses, table)
    candidates = find_candidates(snapshot.schema, table, clauses, mentions, snapshot.deadline)
    sizes = clauses.matches.sizes if clauses.matches else {}
    ranking = rank(snapshot, table, candidates, sizes, builder.to_filter)
    first, *rest = builder.distinct(ranking.candidates)
    others = [each for each in rest if each.cost < first.cost + _FARTHEST_OTHER][:_MOST_OTHERS]
    best, warnings = builder.build(first), [*clauses.warnings, *builder.warnings(first)]
    if ranking.passed_over:
        empty = builder.build(ranking.passed_over).label
        message = f"There is no {empty}, so the query was read in another way."
        warnings.append(SearchWarning(message, "read-otherwise"))
    return Interpreted(best, map(builder.build, others), len(others), warnings)


class _Builder:
    def __init__(self, snapshot: Snapshot, table: Table, clauses: Clauses) -> None:
        self._table, self._clauses = table, clauses
        self._cells = CellFilters(snapshot)
        self._labeller = Labeller(snapshot.schema, snapshot.prepared.language)

    def to_filter(self, parts: Sequence[Part]) -> RowFilter:
        return row_filter(parts, self._cells.of, self._unplaced)

    def build(self, candidate: Candidate) -> Interpretation:
        test = self.to_filter(candidate.parts)
        own_cells = [
            tuple((match.column, self._cells.of(match)) for match in cells)
            for part in candidate.parts
            if (cells := _own_cells(part))[1:] or (cells and not cells[0].is_whole)
        ]
        label = self._labeller.label(self._table, test)
        return Interpretation(self._table, label, test, tuple(own_cells))

    def distinct(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """The first of each group that comes to the same filter. No cell is read for that."""
        found: dict[RowFilter, Candidate] = {}
        for candidate in candidates:
            outline = row_filter(
                candidate.parts, lambda m: Worded(NO_ROW, str(id(m))), self._unplaced
            )
            found.setdefault(outline, candidate)
        return list(found.values())

    def _unplaced(self, placement: Placement) -> RowFilter:
        clause = self._clauses.sequence[placement.start]
        if isinstance(clause, Exclusion):
            return EVERY_ROW
        if isinstance(clause, Comparison | Presence):
            raise Error(f"{clause.text!r} is about no table that is joined to {self._table.name}.")
        assert isinstance(clause, Word)
        return Worded(NO_ROW, f'something contains "{clause.term.text}"')

    def warnings(self, candidate: Candidate) -> Iterator[SearchWarning]:
        """For each word that has no part in it, unless that has been said."""
        matches = self._clauses.matches
        missing = matches.query.spell(matches.missing) if matches else []
        for placement in candidate.placements:
            clause = self._clauses.sequence[placement.start]
            if (
                not placement.mention
                and isinstance(clause, Word)
                and clause.term.text not in missing
            ):
                message = (
                    f"Nothing in {self._table.name}, or joined to it, matches {clause.term.text!r}."
                )
                yield SearchWarning(message, "no-match")


def _own_cells(part: Part) -> list[CellMatch]:
    """The matches in the listed row itself, if the part asks for nothing else."""
    mentions = [side.mention for side in part.sides if not side.steps]
    cells = [each.cells for each in mentions if each and each.cells and not each.is_negated]
    return [match for each in cells for match in each] if len(cells) == len(part.sides) else []
