"""A head start for long queries: the rows that hold all the words by themselves.

Thirty frequent words split a large table into hundreds of thousands of tuple sets, and merely
bounding their scores may take all the time that a search has. But such a query is mostly a pasted
text, and the row that it came from is an answer with no join. The index alone can score those rows,
so they are offered before anything else. The search then goes on as usual and meets them again, so
the answers of a complete search are the same.
"""

from heapq import nlargest

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.ranked import RankedTupleSet
from cnsearch.matching.tuple_sets import MANY_TUPLE_SETS, TupleSet
from cnsearch.networks.network import Network, Node
from cnsearch.runtime.tuning import TUNING

_MOST_OFFERED = 100
"""Caps the tuple sets taken from a table and the rows taken from each, whatever k is."""


def offer_fullest_rows(search: Search) -> None:
    """Offer the rows that hold every word, or with `match="any"` those that hold the most."""
    every, all_words = search.matches.tuple_sets.values(), search.matches.query.all_words
    if max(map(len, every), default=0) <= TUNING.tuple_sets(MANY_TUPLE_SETS):
        return
    count = min(search.top.k or _MOST_OFFERED, _MOST_OFFERED)
    if search.options.match == "all":
        fullest = [sets[all_words] for sets in every if all_words in sets]
    else:
        each = [sets[w] for sets in every for w in nlargest(count, sets, int.bit_count) if w]
        fullest = nlargest(count, each, lambda tuple_set: tuple_set.words.bit_count())
    for tuple_set in fullest:
        _offer_best(search, tuple_set, count)


def _offer_best(search: Search, tuple_set: TupleSet, count: int) -> None:
    table, scorer = tuple_set.table, search.scorer
    network = Network((Node(table, tuple_set.words, -1, None),))
    (places, row_scores), weights = (
        RankedTupleSet(search, tuple_set).head(count),
        scorer.weigh(network),
    )
    keys = search.matches.tables[table].keys(places)
    for place, key, row_score in zip(places.tolist(), keys, row_scores.tolist(), strict=True):
        score = weights.offset + weights.nodes[0] * row_score
        if search.ranker and not search.ranker.is_monotone:
            score = scorer.score(network, weights, [place])
        search.top.offer(score, network, [key], (table.order(key),))
