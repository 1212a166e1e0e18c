"""The two phases of the semijoin plan, for several lattice vertices or networks at a time."""

from collections.abc import Callable, Mapping, Sequence

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.dialect import Dialect
from cnsearch.networks.lattice import Rooted, Vertex
from cnsearch.schema.model import Step, Table
from cnsearch.sql.batches import Carried, carry, numbered_union
from cnsearch.sql.expressions import Alias
from cnsearch.sql.joins import KeyLists, Members, identities, node_rows, restricted


def reduction_statement(
    dialect: Dialect,
    vertices: Sequence[Vertex],
    members: Callable[[Table, int], Members],
    reduced: Mapping[Vertex, Members],
) -> Statement:
    """A `numbered_union` of the rows of each vertex that join some row of every branch."""
    lists, selects = KeyLists(dialect), []
    for vertex in vertices:
        row = Alias(dialect, vertex.table, "t")
        conditions = lists.restrict(row, members(vertex.table, vertex.words))
        conditions += [_joins_any(row, step, reduced[to], lists) for step, to in vertex.branches]
        select = exp.Select(expressions=identities([row])).from_(row.source(), copy=False)
        selects.append(restricted(select, conditions))
    return numbered_union(selects, lists)


def join_statement(
    dialect: Dialect, networks: Sequence[Rooted], reduced: Mapping[Vertex, Members]
) -> Statement:
    """A `numbered_union` of the identities of each network's rows, joined from its root."""
    lists, selects = KeyLists(dialect), []
    for network, order, vertices in networks:
        rows = node_rows(dialect, network)
        outward, members = [rows[old] for old, _ in order], [reduced[each] for each in vertices]
        select = lists.join(network.rearranged(order), outward, members)
        selects.append(select.select(*identities(rows), copy=False))
    return numbered_union(selects, lists)


def _joins_any(row: Alias, step: Step, members: Members, lists: KeyLists) -> exp.Expr:
    """True if `row` joins one of `members`. A derived table has those, so it is computed once."""
    partner = Alias(row.dialect, step.target, "p")
    partners = exp.Select(expressions=carry(partner, dict.fromkeys(step.target_columns)))
    partners.from_(partner.source(), copy=False)
    restricted(partners, lists.restrict(partner, members))
    on = Carried(row.dialect, step.target, "b").joins(step, row)
    return row.dialect.semijoin(partners.subquery("b", copy=False), on, may_be_null=True)
