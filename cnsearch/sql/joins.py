"""A whole candidate network as one join."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.dialect import Dialect, call
from cnsearch.networks.network import Network
from cnsearch.schema.model import Key
from cnsearch.sql.expressions import Alias, Parameters, all_of, equal, listed, value_list


@dataclass(frozen=True)
class Members:
    """The rows of a tuple set: those with these keys or, if `negated`, all the others."""

    keys: Sequence[Key]
    negated: bool = False


KeyTest = Callable[[Alias, Sequence[Key]], exp.Expr]


def join_tree(network: Network, rows: Sequence[Alias]) -> exp.Select:
    """FROM and JOIN for the network, with nothing selected yet."""
    select = exp.Select().from_(rows[0].source(), copy=False)
    for position, node, step in network.edges():
        on = rows[position].joins(step, rows[node.above])
        select.join(rows[position].source(), on=on, copy=False)
    return select


def restricted_join(
    network: Network, rows: Sequence[Alias], members: Sequence[Members], has_key: KeyTest
) -> exp.Select:
    """The join with each node held to its tuple set, and no row bound twice."""
    conditions: list[exp.Expr] = []
    for row, tuple_set in zip(rows, members, strict=True):
        if not tuple_set.negated:
            conditions.append(has_key(row, tuple_set.keys))
        elif tuple_set.keys:
            conditions.append(exp.not_(has_key(row, tuple_set.keys), copy=False))
    conditions += [rows[first].differs(rows[second]) for first, second in network.twins()]
    select = join_tree(network, rows)
    return select.where(all_of(conditions), copy=False) if conditions else select


def network_statement(dialect: Dialect, network: Network, members: Sequence[Members]) -> Statement:
    """Selects the identity of each node's row, in the order of the nodes."""
    rows = [Alias(dialect, node.table, f"t{at}") for at, node in enumerate(network.nodes)]
    parameters = Parameters()

    def has_key(row: Alias, keys: Sequence[Key]) -> exp.Expr:
        return among(row, [parameters.add(column) for column in zip(*keys, strict=True)])

    select = restricted_join(network, rows, members, has_key)
    select.select(*(text for row in rows for text in row.texts(row.table.identity)), copy=False)
    return Statement(dialect.render(select), tuple(parameters.arrays))


def among(row: Alias, arrays: Sequence[exp.Expr]) -> exp.Expr:
    """The row's identity is in the parallel arrays of texts."""
    conditions = []
    for position, column in enumerate(row.table.identity):
        if row.table.key:
            conditions.append(row.equals_text(column, listed(position), column))
        else:
            # Only the second test is exact, but Postgres can hash only the first.
            sides = row.text(column), listed(position)
            conditions.append(equal(*(call("COALESCE", side, exp.convert("")) for side in sides)))
            conditions.append(exp.NullSafeEQ(this=row.text(column), expression=listed(position)))
    found = exp.select("1").from_(value_list(arrays), copy=False)
    return exp.Exists(this=found.where(all_of(conditions), copy=False))
