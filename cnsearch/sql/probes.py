"""A network's join, restricted to chosen combinations of groups of rows."""

from collections.abc import Collection, Mapping, Sequence

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.dialect import Dialect
from cnsearch.networks.network import Network
from cnsearch.schema.model import Key
from cnsearch.sql.expressions import all_of, equal, listed, value_list
from cnsearch.sql.joins import EVERY_ROW, KeyLists, Members, identities, is_listed, node_rows

Groups = Mapping[int, Sequence[Key]]
"""Rows of one node, by the number of their group."""


def probe_statement(
    dialect: Dialect,
    network: Network,
    nodes: Sequence[Members | Groups],
    combinations: Collection[Sequence[int]],
) -> Statement:
    """As `network_statement`, for the trees whose rows' groups form one of `combinations`.

    A combination has a group's number for each node, which is ignored for a node that is `Members`.
    Combinations are parameters, so the statement does not grow with them.
    """
    rows, lists = node_rows(dialect, network), KeyLists(dialect)
    members = [each if isinstance(each, Members) else EVERY_ROW for each in nodes]
    select = lists.join(network, rows, members)
    numbers: list[exp.Expr] = []
    tests = []
    for position, (row, groups) in enumerate(zip(rows, nodes, strict=True)):
        if isinstance(groups, Members):
            continue
        labelled = [(*key, str(number)) for number, keys in groups.items() for key in keys]
        name = f"g{position}"
        table = value_list(dialect, lists.columns(labelled), name=name)
        select.join(table, on=is_listed(row, name), copy=False)
        tests.append(equal(listed(len(row.table.identity), name), listed(len(numbers))))
        numbers.append(lists.add([str(combination[position]) for combination in combinations]))
    is_chosen = dialect.semijoin(value_list(dialect, numbers), all_of(tests), may_be_null=True)
    select.where(is_chosen, copy=False).select(*identities(rows), copy=False)
    return lists.statement(select)
