"""Statements that join whole networks: one, or several in a union."""

from collections.abc import Sequence

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.networks.network import Network
from cnsearch.sql.batches import numbered, result_width
from cnsearch.sql.joins import KeyLists, Members, identities, node_rows
from cnsearch.sql.shapes import Gaps, Shapes


def network_statement(shapes: Shapes, network: Network, members: Sequence[Members]) -> Statement:
    """Selects the identity of each node's row, in the order of the nodes."""
    lists = KeyLists(shapes.dialect)
    return lists.with_sql(_select(shapes, lists, network, members))


def union_statement(
    shapes: Shapes, networks: Sequence[Network], members: Sequence[Sequence[Members]]
) -> Statement:
    """The union of the networks' statements, with `numbered` rows."""
    lists, width = KeyLists(shapes.dialect), result_width(networks)
    selects = [
        _select(shapes, lists, network, members[number], number, width)
        for number, network in enumerate(networks)
    ]
    return lists.with_sql(shapes.dialect.union_all(selects))


def _select(
    shapes: Shapes,
    lists: KeyLists,
    network: Network,
    members: Sequence[Members],
    number: int = 0,
    width: int | None = None,
) -> str:
    """Its rows are `numbered` if it is given a `width`."""

    def build(gaps: Gaps) -> exp.Select:
        rows, own_number = node_rows(shapes.dialect, network), gaps.gap()
        texts = identities(rows)
        select = gaps.join(network, rows, members)
        return select.select(*numbered(own_number, texts, width) if width else texts, copy=False)

    nodes = tuple(
        (table, above, step, lists.form(table, each))
        for (table, _, above, step), each in zip(network.nodes, members, strict=True)
    )
    parameters = [at for each in members for at in lists.numbers(each.keys)]
    return shapes.sql((nodes, tuple(network.twins()), width), build, [number, *parameters])
