"""From the text of a query to its interpretations, best first."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cnsearch.errors import Error, SearchWarning
from cnsearch.interpret.candidates import Candidate, Part, Placement, find_candidates
from cnsearch.interpret.cell_filters import CellFilters
from cnsearch.interpret.cell_matches import CellMatch
from cnsearch.interpret.clauses import Clauses, Comparison, Exclusion, Presence, Word
from cnsearch.interpret.labels import labeller_of
from cnsearch.interpret.memory import remembered
from cnsearch.interpret.mentions import find_mentions
from cnsearch.interpret.model import Interpretation, Interpreted
from cnsearch.interpret.ranking import Ranking, offered, rank
from cnsearch.interpret.reader import read_clauses
from cnsearch.interpret.trees import row_filter
from cnsearch.interpret.words import with_matches
from cnsearch.runtime.caching import cached_property
from cnsearch.schema.model import Table
from cnsearch.source.snapshot import Snapshot
from cnsearch.sql.row_filters import EVERY_ROW, NO_ROW, RowFilter, Worded


def interpret(snapshot: Snapshot, table: Table, text: str, *, prefix: bool = False) -> Interpreted:
    """With `prefix`, the last word may be unfinished."""
    clauses = read_clauses(snapshot, table, text, prefix=prefix)
    stages = _Stages(snapshot, table, text, clauses)
    found = remembered(
        snapshot,
        (table, text, clauses),
        snapshot.statistics,
        stages.outcome,
        may_keep=lambda _: not stages.cells.have_listed_keys,
    )
    return replace(found, others=stages.others())


class _Stages:
    """For one query. Each runs when its outcome is first needed."""

    def __init__(self, snapshot: Snapshot, table: Table, text: str, typed: Clauses) -> None:
        self._snapshot, self._table, self._text, self._typed = snapshot, table, text, typed
        self.cells = CellFilters(snapshot)

    def outcome(self) -> Interpreted:
        """Without the others themselves."""
        best, *others = self._offered
        warnings = (*self._clauses.warnings, *self._warnings(best))
        return Interpreted(self._build(best), iter(()), len(others), warnings)

    def others(self) -> Iterator[Interpretation]:
        yield from map(self._build, self._offered[1:])

    @cached_property
    def _clauses(self) -> Clauses:
        return with_matches(self._snapshot, self._typed, self._text)

    @cached_property
    def _ranking(self) -> Ranking:
        snapshot, table, clauses = self._snapshot, self._table, self._clauses
        mentions = find_mentions(snapshot, clauses, table)
        candidates = find_candidates(snapshot, table, clauses, mentions)
        return rank(snapshot, table, candidates, self._to_filter)

    @cached_property
    def _offered(self) -> list[Candidate]:
        return offered(self._ranking.candidates, self._outline)

    def _to_filter(self, parts: Sequence[Part]) -> RowFilter:
        return row_filter(parts, self.cells.of, self._unplaced)

    def _build(self, candidate: Candidate) -> Interpretation:
        test = self._to_filter(candidate.parts)
        own_cells = [
            tuple((match.column, self.cells.of(match)) for match in cells)
            for part in candidate.parts
            if (cells := _own_cells(part))[1:] or (cells and not cells[0].is_whole)
        ]
        labeller = labeller_of(self._snapshot.schema, self._snapshot.prepared.language)
        label = labeller.label(self._table, test)
        return Interpretation(self._table, label, test, tuple(own_cells))

    def _outline(self, candidate: Candidate) -> RowFilter:
        """Equal for two candidates if their filters must be. No cell is read for it."""
        return row_filter(candidate.parts, _stand_in, self._unplaced)

    def _unplaced(self, placement: Placement) -> RowFilter:
        clause = self._clauses.sequence[placement.start]
        if isinstance(clause, Exclusion):
            return EVERY_ROW
        if isinstance(clause, Comparison | Presence):
            raise Error(f"{clause.text!r} is about no table that is joined to {self._table.name}.")
        assert isinstance(clause, Word)
        return Worded(NO_ROW, None, f'contains "{clause.term.text}"')

    def _warnings(self, best: Candidate) -> Iterator[SearchWarning]:
        if self._ranking.passed_over:
            empty = self._build(self._ranking.passed_over).label
            message = f"There is no {empty}, so the query was read in another way."
            yield SearchWarning(message, "read-otherwise")
        matches = self._clauses.matches
        missing = matches.query.spell(matches.missing) if matches else []
        for clause in (self._clauses.sequence[p.start] for p in best.placements if not p.mention):
            if isinstance(clause, Word) and (word := clause.term.text) not in missing:
                message = f"Nothing in {self._table.name}, or joined to it, matches {word!r}."
                yield SearchWarning(message, "no-match")


def _stand_in(match: CellMatch) -> RowFilter:
    return Worded(NO_ROW, match.column, repr(([t.text for t in match.terms], match.is_whole)))


def _own_cells(part: Part) -> list[CellMatch]:
    """The matches in the listed row itself, if the part asks for nothing else."""
    mentions = [side.mention for side in part.sides if not side.steps]
    cells = [each.cells for each in mentions if each and each.cells and not each.is_negated]
    return [match for each in cells for match in each] if len(cells) == len(part.sides) else []
