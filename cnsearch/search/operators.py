"""What the operators of a query mean in this database: `or`, conditions and excluded tables."""

from collections.abc import Collection, Iterator
from itertools import compress

from cnsearch.errors import SearchWarning
from cnsearch.query.either import either
from cnsearch.query.model import MAX_TERMS, Query, Term
from cnsearch.schema.model import Schema, Table
from cnsearch.search.corrections import corrected
from cnsearch.source.snapshot import Snapshot
from cnsearch.text.printable import printable


def as_words(snapshot: Snapshot, query: Query, spans: Collection[str]) -> Query | None:
    """The query with those of its `spans` as plain words that some cell has in that order.

    So "dead or alive" finds the title. None if no cell has any.
    """
    if not (spans := list(spans)[:MAX_TERMS]):
        return None
    phrases = [snapshot.parser.term(span)._replace(is_plain=False) for span in spans]
    found = list(compress(spans, snapshot.matching(phrases)))
    return snapshot.parser.parse(query.text, as_words=found) if found else None


def with_nearest_columns(snapshot: Snapshot, query: Query) -> Query:
    """Of several tables with a tested column, only those nearest to the tables that are named."""
    if not any(len({test.table for test in term.tests}) > 1 for term in query.terms):
        return query
    namings = snapshot.prepared.names.find(query)
    named = {each.table for each in namings if each.is_of_table and each.share == 1}
    if not (distances := _distances(snapshot.schema, named)):
        return query

    def nearest(term: Term) -> Term:
        if term.sides:
            return either(list(map(nearest, term.sides)))
        joins = {test: distances.get(test.table, len(distances)) for test in term.tests}
        kept = (test for test, count in joins.items() if count == min(joins.values()))
        return term._replace(tests=tuple(kept))

    sequence = list(map(nearest, query.sequence))
    return snapshot.parser.assemble(query.text, sequence, query.excluded)


def with_sides_corrected(
    snapshot: Snapshot, query: Query, *, apply: bool
) -> tuple[Query, list[SearchWarning]]:
    """A side of `or` that matches nothing blocks no answer, so a slip in it would go unseen."""
    every = (side for term in query.terms for side in term.sides if not side.tests)
    if not (sides := tuple(dict.fromkeys(every))[:MAX_TERMS]):
        return query, []
    meant, warnings = dict[Term, Term](), list[SearchWarning]()
    missing = [side for side, held in zip(sides, snapshot.matching(sides), strict=True) if not held]
    for side in missing:
        alone = snapshot.match(Query(query.text, (side,), sequence=(side,)))
        fixed, unmatched = corrected(snapshot, alone, apply=apply)
        text = " ".join(term.text for term in fixed.sequence)
        meant[side] = snapshot.parser.term(text) if fixed.sequence[1:] else fixed.sequence[0]
        warnings += unmatched
    sequence = [
        either([meant.get(side, side) for side in term.sides]) if term.sides else term
        for term in query.sequence
    ]
    return snapshot.parser.assemble(query.text, sequence, query.excluded), warnings


def about_operators(snapshot: Snapshot, query: Query) -> Iterator[SearchWarning]:
    """What was not read as its author may have meant it."""
    yield from query.warnings
    for term in query.excluded:
        if tables := snapshot.prepared.names.tables_named(term):
            name = term.text.replace(" ", "_")
            message = (
                f"-{name} leaves the table {tables[0].name} out of the answers. "
                f"To list the rows that have none, use find with -has:{name}."
            )
            yield SearchWarning(printable(message), "table-excluded")


def _distances(schema: Schema, starts: set[Table]) -> dict[str, int]:
    """By table name, the fewest joins from any of `starts`."""
    distances: dict[str, int] = {}
    level, joins = starts, 0
    while level:
        distances |= {table.name: joins for table in level}
        steps = (step for table in level for step in schema.steps(table))
        level, joins = {s.target for s in steps if s.target.name not in distances}, joins + 1
    return distances
