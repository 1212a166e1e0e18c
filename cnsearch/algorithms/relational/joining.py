"""What the algorithms that join whole networks share: listing networks, and scoring rows."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import accumulate, islice, pairwise
from typing import TypeVar, cast

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.domains import ListedRows
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.algorithms.evaluator.reduced_networks import TRIMMING_ROWS, ReducedNetworks
from cnsearch.algorithms.evaluator.task import Task
from cnsearch.algorithms.top import Top
from cnsearch.engines.base import Rows, Statement
from cnsearch.networks.network import Network
from cnsearch.networks.registry import find_generator
from cnsearch.runtime.groups import grouped
from cnsearch.schema.model import Key
from cnsearch.sql.joins import Members
from cnsearch.sql.network_joins import network_statement

_T = TypeVar("_T")
_LISTED_AT_ONCE = 1000


def list_networks(search: Search) -> Iterator[Network]:
    """Every candidate network, smallest first. Too many are refused before any is listed."""
    with search.stats.stage("networks"):
        networks = find_generator("templates")(search.space, search.deadline)
    while True:
        with search.stats.stage("networks"):
            batch = list(islice(networks, _LISTED_AT_ONCE))
        if not batch:
            return
        search.stats.networks += len(batch)
        yield from batch


def reduced_networks(search: Search, budget: int = TRIMMING_ROWS) -> ReducedNetworks:
    """Every network that reduction does not find empty, whatever it scores."""
    return ReducedNetworks(search, Joins(search), Top(None), budget)


def members_of(search: Search, task: Task) -> list[Members]:
    """The rows that reduction has left for each node."""
    return [
        Members(rows.keys) if isinstance(rows, ListedRows) else search.members(*node[:2])
        for node, rows in zip(task.network.nodes, task.domains, strict=True)
    ]


def count_pruned(search: Search) -> None:
    """For an algorithm that has run to its end: what it has not joined, it has ruled out."""
    stats = search.stats
    stats.networks_pruned = stats.networks - stats.networks_evaluated
    stats.networks_skipped = stats.networks_pruned - stats.networks_dropped


def join_members(search: Search, network: Network, members: Sequence[Members], top: Top) -> None:
    """Join the network in one statement, with each node kept to its `members`."""
    join(search, network, network_statement(search.snapshot.prepared.shapes, network, members), top)


def join(search: Search, network: Network, statement: Statement, top: Top) -> None:
    """Run a statement that selects trees of the network, and offer them."""
    with streamed(search, statement) as batches:
        for rows in batches:
            offer_rows(search, network, rows, top)


def join_union(search: Search, networks: Sequence[Network], statement: Statement) -> None:
    """Like `join`, for a union that has a `numbered` select for each network."""
    search.stats.probes += len(networks)
    search.stats.networks_evaluated += len(networks)
    with streamed(search, statement) as batches:
        for batch in batches:
            for number, rows in by_select(batch).items():
                offer_rows(search, networks[number], rows, search.top)


def streamed(search: Search, statement: Statement) -> closing[Generator[Rows, None, None]]:
    """Stream a statement's rows, since a join through a hub may have more than fit in memory.

    The stream has to be closed before the snapshot is used again, even if a limit ends the search.
    """
    for table in search.matches.tables:
        search.scorer.rows(table)  # scoring may query the engine, which is impossible mid-stream
    return closing(cast("Generator[Rows, None, None]", search.snapshot.stream(statement)))


def by_select(rows: Rows) -> dict[int, Rows]:
    """The rows of each `numbered` select of a union, without their numbers."""
    return grouped((int(row[0]), row[1:]) for row in rows)


def offer_rows(search: Search, network: Network, rows: Rows, top: Top) -> None:
    """Score result rows that hold the identity of each node's row, one after another."""
    keys = list(_keys_by_node(network, rows))
    places = [
        search.matches.places(node.table, column)
        for node, column in zip(network.nodes, keys, strict=True)
    ]
    weights = search.scorer.weigh(network)
    for tree, at in zip(zip(*keys, strict=True), zip(*places, strict=True), strict=True):
        search.deadline.check()
        top.offer(search.scorer.score(network, weights, at), network, tree)


def _keys_by_node(network: Network, rows: Rows) -> Iterator[list[Key]]:
    widths = (len(node.table.identity) for node in network.nodes)
    for start, end in pairwise(accumulate(widths, initial=0)):
        yield [row[start:end] for row in rows]


def batched(items: Iterable[_T], size: int) -> Iterator[list[_T]]:
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch
