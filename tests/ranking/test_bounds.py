"""No bound is ever below the score of a tree that it covers."""

import numpy as np
import pytest

import cnsearch
from cnsearch.algorithms.base import Algorithm
from cnsearch.networks.templates import generate
from cnsearch.ranking.base import Scorer, Weights
from cnsearch.ranking.registry import RANKERS
from cnsearch.runtime.deadline import Deadline
from tests.support.engines import execute
from tests.support.random_database import RandomDatabase
from tests.support.seeds import seeds


class Inspect(Algorithm):
    """Hands a search to a function. Bounds hold whether or not rows join, so none is joined."""

    name = "inspect"

    def __init__(self, function):
        self._function = function

    def run(self, search):
        self._function(search)


def check_tree(scorer, network, choices, rng):
    bounds, places = scorer.bounds(network), [rng.choice(each) for each in choices]
    score = scorer.score(network, bounds.weights, places)
    weighted_sum = Scorer.score(scorer, network, bounds.weights, places)
    assert score <= weighted_sum
    assert score <= bounds.tight(places)
    assert score <= bounds.monotone(places)
    assert all(score <= scorer.ceiling(size) for size in range(1, len(network) + 1))
    offset, weights = scorer.outline(tuple(node.words for node in network.nodes))
    for node, around in zip(network.nodes, network.neighbours, strict=True):
        offset -= scorer.node_cost(node.table, tuple(step for step, _ in around if not step.upward))
    assert score <= Scorer.score(scorer, network, Weights(offset, weights), places)

    def better(position, place):
        """A row of at least this one's priority."""
        listed = np.array([each for each in choices[position] if each >= 0], int)
        if place < 0:
            return rng.choice(choices[position])
        priorities = bounds.priorities(position, listed)
        return int(rng.choice(listed[priorities >= priorities[listed == place]]))

    assert score <= bounds.monotone([better(*pair) for pair in enumerate(places)])
    return score, places


@pytest.mark.parametrize("seed", seeds(range(800, 810), quick=4))
def test_no_bound_is_below_a_score(tmp_path, seed):
    data, checked = RandomDatabase(seed, max_rows=25), []
    execute(tmp_path / "data.duckdb", data.script)

    def check(search):
        networks = list(generate(search.space, Deadline()))
        for network in data.random.sample(networks, min(25, len(networks))) * 4:
            sets = [search.matches.tuple_sets[node.table][node.words] for node in network.nodes]
            choices = [each.places.tolist() + [-1] * each.is_open for each in sets]
            score, places = check_tree(search.scorer, network, choices, data.random)
            if search.ranker.name == "spark":
                # It clips its score to the weighted sum, which must only ever mend rounding.
                no_clip = Weights(2**100, (0,) * len(network))
                assert search.scorer.score(network, no_clip, places) == pytest.approx(score, 1e-9)
            checked.append(search.ranker.name)

    with cnsearch.connect(tmp_path / "data.duckdb", config=data.config, index=False) as database:
        queries = [(data.query(), "all"), (data.query(), "any"), (data.query(), "any")]
        queries.append((f"{queries[0][0]} {data.tables[0].name} note {queries[0][0]}", "any"))
        for query, match in queries:
            for ranking in RANKERS:
                settings = {"ranking": ranking, "match": match, "max_size": 3}
                database.search(query, algorithm=Inspect(check), **settings)
    assert set(checked) == set(RANKERS)
