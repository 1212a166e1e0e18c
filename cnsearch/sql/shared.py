"""A plan of shared subexpressions as one statement, with a CTE for each."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.networks.network import Network
from cnsearch.networks.subexpressions import Expression, Operand, SharedPlan
from cnsearch.schema.model import Table
from cnsearch.sql.batches import Carried, carry, numbered, result_width
from cnsearch.sql.expressions import Alias
from cnsearch.sql.joins import KeyLists, Members, distinct_rows, identities, restricted
from cnsearch.sql.shapes import Gaps, Shapes

MembersBySet = Mapping[tuple[Table, int], Members]


def shared_statement(
    shapes: Shapes, networks: Sequence[Network], plan: SharedPlan, members: MembersBySet
) -> Statement:
    """A union of the identities of each network's rows, `numbered` by the network."""
    writer, width = _Writer(shapes, members), result_width(networks)
    for expression in plan.expressions:
        writer.define(expression)
    selects = [
        writer.select(network, whole, number, width)
        for number, (network, whole) in enumerate(zip(networks, plan.wholes, strict=True))
    ]
    sql = shapes.dialect.with_tables(writer.definitions, shapes.dialect.union_all(selects))
    return writer.lists.with_sql(sql)


class _Source(NamedTuple):
    """How a select reads an operand."""

    table: exp.Table
    rows: dict[int, Alias]
    """By position in the larger tree."""
    conditions: list[exp.Expr]


class _Writer:
    def __init__(self, shapes: Shapes, members: MembersBySet) -> None:
        self._shapes = shapes
        self._members = members
        self._names: dict[Expression, str] = {}
        self.lists = KeyLists(shapes.dialect)
        self.definitions: dict[str, str] = {}
        """The SQL of each CTE, by its name."""

    def define(self, expression: Expression) -> None:
        def build(_: Gaps, sources: Sequence[_Source]) -> exp.Select:
            rows = {at: row for each in sources for at, row in each.rows.items()}
            select = exp.Select().from_(sources[0].table, copy=False)
            if expression.join:
                source, step, target = expression.join
                select.join(sources[1].table, on=rows[target].joins(step, rows[source]), copy=False)
            for slot, row in sorted(rows.items()):
                select.select(*carry(row, row.table.fields, slot), copy=False)
            return restricted(select, [test for each in sources for test in each.conditions])

        # For a tuple set given by the rows that it lacks, a CTE would copy nearly the whole table.
        if expression.join or not self._members[expression.nodes[0][:2]].negated:
            parts, name = expression.parts or [Operand(expression, (0,))], f"e{len(self._names)}"
            self.definitions[name] = self._sql(("CTE", expression.join), parts, build)
            self._names[expression] = name

    def select(self, network: Network, whole: Operand, number: int, width: int) -> str:
        def build(gaps: Gaps, sources: Sequence[_Source]) -> exp.Select:
            [(table, by_position, conditions)] = sources
            rows = [by_position[position] for position in range(len(network))]
            select = exp.Select(expressions=numbered(gaps.gap(), identities(rows), width))
            conditions += distinct_rows(network, rows)
            return restricted(select.from_(table, copy=False), conditions)

        return self._sql((tuple(network.twins()), width), [whole], build, number)

    def _sql(
        self,
        shape: Hashable,
        parts: Sequence[Operand],
        build: Callable[[Gaps, Sequence[_Source]], exp.Select],
        *own_fillers: int,
    ) -> str:
        """A select that reads the parts. The gaps of those come before any of `build`'s own."""
        forms, fillers = [], list[int | str]()
        for expression, positions in parts:
            tables, form = tuple(node.table for node in expression.nodes), None
            if expression in self._names:
                fillers.append(self._names[expression])
            else:
                members = self._members[expression.nodes[0][:2]]
                form = self.lists.form(tables[0], members)
                fillers += self.lists.numbers(members.keys)
            forms.append((tables, positions, form))

        def build_with_sources(gaps: Gaps) -> exp.Select:
            return build(gaps, [self._read(gaps, each, f"t{n}") for n, each in enumerate(parts)])

        return self._shapes.sql((shape, *forms), build_with_sources, [*fillers, *own_fillers])

    def _read(self, gaps: Gaps, part: Operand, alias: str) -> _Source:
        nodes, dialect = part.expression.nodes, self._shapes.dialect
        if part.expression not in self._names:
            row = Alias(dialect, nodes[0].table, alias)
            tests = gaps.restrict(row, self._members[nodes[0][:2]])
            return _Source(row.source(), {part.positions[0]: row}, tests)
        rows: dict[int, Alias] = {
            position: Carried(dialect, nodes[slot].table, alias, slot)
            for slot, position in enumerate(part.positions)
        }
        name = exp.TableAlias(this=exp.to_identifier(alias))
        return _Source(exp.Table(this=exp.Var(this=gaps.gap()), alias=name), rows, [])
