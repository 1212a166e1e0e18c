"""A plan of shared subexpressions as one statement, with a CTE for each."""

from collections.abc import Callable, Sequence

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.dialect import Dialect
from cnsearch.networks.network import Network
from cnsearch.networks.subexpressions import Expression, Operand, SharedPlan
from cnsearch.schema.model import Table
from cnsearch.sql.batches import Carried, carry, numbered_union
from cnsearch.sql.expressions import Alias
from cnsearch.sql.joins import KeyLists, Members, distinct_rows, identities, restricted


def shared_statement(
    dialect: Dialect,
    networks: Sequence[Network],
    plan: SharedPlan,
    members: Callable[[Table, int], Members],
) -> Statement:
    """A `numbered_union` of the identities of each network's rows."""
    writer = _Writer(dialect, members)
    for expression in plan.expressions:
        writer.define(expression)
    selects = []
    for network, whole in zip(networks, plan.wholes, strict=True):
        source, by_position, conditions = writer.read(whole, "t")
        rows = [by_position[position] for position in range(len(network))]
        select = exp.Select(expressions=identities(rows)).from_(source, copy=False)
        selects.append(restricted(select, conditions + distinct_rows(network, rows)))
    return numbered_union(selects, writer.lists, list(writer.tables.values()))


class _Writer:
    def __init__(self, dialect: Dialect, members: Callable[[Table, int], Members]) -> None:
        self._dialect = dialect
        self._members = members
        self.lists = KeyLists(dialect)
        self.tables: dict[Expression, tuple[str, exp.Select]] = {}

    def define(self, expression: Expression) -> None:
        if expression.join:
            left, rows, conditions = self.read(expression.parts[0], "l")
            right, more_rows, more_conditions = self.read(expression.parts[1], "r")
            rows, conditions = rows | more_rows, conditions + more_conditions
            source, step, target = expression.join
            select = exp.Select().from_(left, copy=False)
            select.join(right, on=rows[target].joins(step, rows[source]), copy=False)
        elif self._members(*expression.nodes[0][:2]).negated:
            return  # a CTE would copy nearly the whole table, and lose its indexes
        else:
            table, rows, conditions = self.read(Operand(expression, (0,)), "t")
            select = exp.Select().from_(table, copy=False)
        for slot, row in sorted(rows.items()):
            select.select(*carry(row, row.table.fields, slot), copy=False)
        self.tables[expression] = f"e{len(self.tables)}", restricted(select, conditions)

    def read(self, part: Operand, name: str) -> tuple[exp.Table, dict[int, Alias], list[exp.Expr]]:
        """The table for a part, the part's rows by position, and the conditions on those rows."""
        nodes = part.expression.nodes
        if part.expression not in self.tables:
            row = Alias(self._dialect, nodes[0].table, name)
            tests = self.lists.restrict(row, self._members(*nodes[0][:2]))
            return row.source(), {part.positions[0]: row}, tests
        rows: dict[int, Alias] = {
            position: Carried(self._dialect, nodes[slot].table, name, slot)
            for slot, position in enumerate(part.positions)
        }
        return exp.table_(self.tables[part.expression][0], alias=name), rows, []
