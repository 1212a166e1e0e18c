"""Each rival of GTF against its own definition."""

import math
from functools import partial
from itertools import product

import numpy as np
import pytest

from cnsearch.algorithms.graph import extended_trees as extended
from cnsearch.algorithms.graph.banks import Banks, BanksSingle
from cnsearch.algorithms.graph.bidirectional import Bidirectional
from cnsearch.algorithms.graph.blinks import nearest_roots
from cnsearch.algorithms.graph.blocks import build_blocks
from cnsearch.algorithms.graph.dpbf import steiner_trees
from cnsearch.algorithms.graph.extended_trees import METHODS, extended_trees
from cnsearch.algorithms.graph.kernels.containers import slot_of
from cnsearch.algorithms.graph.kernels.explored import (
    INCOMING,
    OUTGOING,
    Explored,
    activate,
    dequeue,
    enqueue,
)
from cnsearch.algorithms.graph.kernels.job import AnswerKind
from cnsearch.algorithms.graph.kernels.labels import PathLimits
from cnsearch.algorithms.graph.kernels.scan import ListScan, bound
from cnsearch.algorithms.graph.partition import partition
from cnsearch.algorithms.graph.path_index import path_index
from cnsearch.algorithms.graph.prestige import page_rank
from cnsearch.algorithms.graph.reduced_trees import reduced_trees
from cnsearch.algorithms.graph.relevance import PrestigeScoring
from tests.algorithms.graph.digraphs import Example, top_scores, trees_of

pytestmark = pytest.mark.usefixtures("short_slices")


def check_roots(make_stream, expected, seed):
    """`expected` is the score of each root. The early stop must keep the best three."""
    trees = trees_of(make_stream())
    assert len(trees) == len(expected), seed
    assert {tree.nodes[0]: tree.score for tree in trees} == pytest.approx(expected), seed
    best = sorted(expected.values(), reverse=True)[:3]
    assert top_scores(make_stream(), 3) == pytest.approx(best), seed
    return trees


def relevance(example, word, holder, hops):
    holders = example.holders[word]
    return (1 + math.log(holders[holder])) * math.log(1 + example.nodes / len(holders)) / (hops + 1)


def test_the_first_tree_of_dpbf_has_the_least_weight():
    for seed in range(400):
        example, max_size = Example.random(seed), [None, 3, 4][seed % 3]
        weights = [example.weight(edges) for _, edges, _ in example.reduced_subtrees(max_size)]
        trees = trees_of(steiner_trees(example.problem(max_size)))
        found = [example.weight(example.edges_of(tree)) for tree in trees]
        assert found[:1] == sorted(weights)[:1], seed
        assert [tree.due for tree in trees] == found == sorted(found)
        assert all(len(example.words_of(tree.nodes)) == len(example.holders) for tree in trees)


@pytest.mark.parametrize(
    "algorithm", [Banks(), BanksSingle(), Bidirectional()], ids=lambda a: a.name
)
def test_banks_finds_connected_trees_with_every_word_and_scores_them(algorithm):
    for seed in range(150):
        example = Example.random(seed)
        problem = example.problem()
        ranks = page_rank(problem.graph)
        trees = trees_of(algorithm.explore(problem, PrestigeScoring(ranks, 0.2)))
        for tree in trees:
            edges, root = example.edges_of(tree), tree.nodes[0]
            assert len(example.words_of(tree.nodes)) == len(example.holders), seed
            assert example.is_minimal(root, edges), seed
            inside = Example(example.nodes, {e: example.weights[e] for e in edges}, [])
            depths = inside.distances(root)
            total = sum(min(depths.get(n, math.inf) for n in each) for each in example.holders)
            ends = {root} | (set(tree.nodes) - {source for source, _ in edges})
            assert tree.score == pytest.approx(sum(ranks[list(ends)]) ** 0.2 / (1 + total)), seed
        assert bool(trees) == any(example.reduced_subtrees()), seed


def test_only_many_iterators_find_two_trees_with_one_root():
    example = Example(4, {(0, 1): 1, (0, 2): 2, (0, 3): 1}, [{1: 1, 2: 1}, {3: 1}])
    problem = example.problem()
    scoring = PrestigeScoring(page_rank(problem.graph), 0.2)
    found = [len(trees_of(each.explore(problem, scoring))) for each in (Banks(), BanksSingle())]
    assert found == [2, 1]


def test_bidirectional_search_finds_a_frequent_word_from_the_other_side():
    """Node 0 has a rare word, and 200 nodes with 20 parents each have a frequent one."""
    weights = {(parent, holder): 1 for holder in range(2, 202) for parent in range(202, 222)}
    weights |= {(1, 0): 2, (1, 2): 2}
    problem = Example(222, weights, [{0: 1}, dict.fromkeys(range(2, 202), 1)]).problem()
    scoring = PrestigeScoring(page_rank(problem.graph), 0.2)
    backward, both = (
        next(step for step, batch in enumerate(each.explore(problem, scoring)) if list(batch))
        for each in (BanksSingle(), Bidirectional())
    )
    assert 4 * both < backward


@pytest.mark.parametrize(("attenuation", "expected"), [(0.5, [0, 1, 0]), (0.2, [0, 0, 1])])
def test_a_node_that_has_spread_its_activation_keeps_only_the_rest(attenuation, expected):
    """Node 0 has an activation of 1 and waits in both iterators. Node 1 has 0.6."""
    problem = Example(2, {(0, 1): 1}, [{0: 1}]).problem()
    job, explored = problem.job(AnswerKind.ANY), Explored.empty(problem, None, attenuation)
    for node, side, activation in (0, INCOMING, 1.0), (0, OUTGOING, 1.0), (1, INCOMING, 0.6):
        enqueue(explored, slot := slot_of(explored.nodes, node), side, 0)
        activate(job, explored, slot, 0, activation)
    order = []
    while explored.fringe.size[0]:
        if slot := dequeue(explored)[0]:
            order.append(explored.nodes.records.items[slot]["key"])
    assert order == expected


def test_the_exact_bound_stops_early_with_the_top_k_that_the_heuristic_may_miss():
    missed = stopped = 0
    for seed in range(300):
        example, depth = Example.random(seed, 40, symmetric=seed % 2), [2, 3, 40][seed % 3]
        problem = example.problem()
        scoring = PrestigeScoring(page_rank(problem.graph), [0.2, 1.0][seed % 5 == 0])
        exact, heuristic = (
            partial(Bidirectional(exact_bound=flag, max_depth=depth).explore, problem, scoring)
            for flag in (True, False)
        )
        stream, bound_so_far, scores = exact(), math.inf, []
        for batch in map(list, stream):
            assert all(tree.score <= bound_so_far * (1 + 1e-12) for tree in batch), seed
            bound_so_far = min(bound_so_far, -stream.reached)
            scores += [tree.score for tree in batch]
        best = sorted(scores, reverse=True)[:2]
        stream = exact()
        assert top_scores(stream, 2) == best, seed
        stopped += stream._state.explored.fringe.size[0] > 0
        missed += top_scores(heuristic(), 2) != best
    assert missed > 0 and stopped > 100


def test_prestige_is_the_stationary_distribution_of_the_biased_walk():
    for seed in range(20):
        example = Example.random(seed)
        walk = np.zeros((example.nodes, example.nodes))
        for (source, target), weight in example.weights.items():
            walk[target, source] = 1 / weight
        walk[:, walk.sum(axis=0) == 0] = 1
        jumps = np.full(example.nodes, 0.15)
        exact = np.linalg.solve(np.eye(example.nodes) - 0.85 * walk / walk.sum(axis=0), jumps)
        assert page_rank(example.problem().graph) == pytest.approx(exact, abs=0.02)


def test_blinks_has_the_roots_with_the_least_sums_of_distances():
    for seed in range(200):
        example = Example.random(seed, 25)
        expected = {}
        for root in example.roots:
            distances = example.distances(root)
            total = sum(min(distances.get(n, math.inf) for n in each) for each in example.holders)
            if total < math.inf:
                expected[root] = 1 / (1 + total)
        problem = example.problem()
        index = build_blocks(problem.graph, 1 + seed % 8, 2**20)
        for tree in check_roots(partial(nearest_roots, problem, index), expected, seed):
            edges = example.edges_of(tree)
            inside = Example(example.nodes, {e: example.weights[e] for e in edges}, [])
            depths = inside.distances(tree.nodes[0])
            total = sum(min(depths.get(n, math.inf) for n in each) for each in example.holders)
            assert total == tree.due, seed


@pytest.mark.parametrize("block_size", [1, 2, 3, 8])
def test_blinks_shares_a_path_between_words_where_that_is_as_short(block_size):
    """From node 0, both words are behind node 2, and the second is also behind node 1."""
    weights = dict.fromkeys([(0, 1), (0, 2), (2, 4), (2, 5), (1, 5), (3, 1)], 1)
    problem = Example(6, weights, [{4: 1}, {5: 1}]).problem(max_size=4)
    trees = trees_of(nearest_roots(problem, build_blocks(problem.graph, block_size, 2**20)))
    assert [0, 2, 4, 5] in [tree.nodes for tree in trees]


def test_blinks_prunes_roots_that_cannot_beat_the_last_answer():
    pruned = 0
    for seed in range(40):
        problem = Example.random(seed, 60, symmetric=True).problem()
        start = partial(nearest_roots, problem, build_blocks(problem.graph, 4, 2**20))
        every = {tree.nodes[0]: tree.score for tree in trees_of(start())}
        last = sorted(every.values())[-3:][0] if every else 0
        stream = start()
        stream.ignore(last)
        assert {t.nodes[0] for t in trees_of(stream)} == {n for n in every if every[n] >= last}
        records = stream._state.nodes.records.items
        roots = records["key"][records["is_pruned"]]
        assert all(every.get(root, -1) < last for root in roots), seed
        pruned += len(roots)
    assert pruned > 200


def test_portals_keep_the_blocks_apart_and_none_could_be_spared():
    for seed in range(100):
        example, size = Example.random(seed, 40), 1 + seed % 8
        home, is_portal = partition(example.problem().graph, size)
        assert 0 < np.bincount(home).min() <= np.bincount(home).max() <= size, seed
        portals = set(np.flatnonzero(is_portal))
        assert all(home[a] == home[b] for a, b in example.weights if not portals & {a, b}), seed
        both_ways = {edge: 1 for a, b in example.weights for edge in ((a, b), (b, a))}
        for portal in portals:
            without = Example(example.nodes, both_ways, [], portals - {portal})
            assert len(without.distances(portal)) > size, seed


def test_hubs_are_the_only_portals():
    """Each of 200 nodes joins one of 5 hubs to one of 7 others."""
    pairs = [(node, hub) for node in range(12, 212) for hub in (node % 5, 5 + node % 7)]
    weights = {edge: 1 for a, b in pairs for edge in ((a, b), (b, a))}
    blocks = build_blocks(Example(212, weights, [{0: 1}]).problem().graph, 16, 2**20).blocks
    assert np.flatnonzero(np.diff(blocks.member_starts) > 1).tolist() == list(range(12))


def test_reduced_trees_have_the_best_paths_that_do_not_all_share_a_first_step():
    for seed in range(400):
        example, distance = Example.random(seed, 14, symmetric=seed % 3 == 0), 1 + seed % 5
        expected = {}
        for root in example.roots:
            paths = list(example.simple_paths((root,), distance))
            options = [
                {
                    (p[1:2], relevance(example, word, p[-1], len(p) - 1))
                    for p in paths
                    if p[-1] in each
                }
                for word, each in enumerate(example.holders)
            ]
            for chosen in product(*options):
                steps, scores = zip(*chosen, strict=True)
                if len(set(steps)) > 1 or () in steps:
                    expected[root] = max(expected.get(root, 0), sum(scores))
        problem = example.problem()
        index = path_index(problem, PathLimits(distance, 2, False), {})
        check_roots(partial(reduced_trees, problem, index, AnswerKind.ANY), expected, seed)
        for tree in trees_of(reduced_trees(problem, index, AnswerKind.REDUCED)):
            example.edges_of(tree)
            assert len(example.words_of(tree.nodes)) == len(example.holders), seed
            assert tree.above.count(0) > 1 or example.words_of(tree.nodes[:1]), seed


@pytest.mark.parametrize("method", METHODS)
def test_extended_trees_have_the_most_relevant_pairs(method):
    for seed in range(120):
        example, distance = Example.random(seed, 25), 1 + seed % 4
        pairs = len(example.holders) + seed % 3
        expected = {}
        for root in example.roots:
            hops = {n: d for n, d in example.distances(root, in_hops=True).items() if d <= distance}
            by_word = [
                sorted(relevance(example, word, n, hops[n]) for n in each if n in hops)
                for word, each in enumerate(example.holders)
            ]
            if (all if method == "em-rl-a" else any)(by_word):
                firsts = [scores.pop() for scores in by_word if method == "em-rl-a"]
                others = sorted((score for scores in by_word for score in scores), reverse=True)
                expected[root] = sum((firsts + others)[:pairs])
        problem = example.problem(k=3)
        index = path_index(problem, PathLimits(distance, pairs, True), {})
        stream = partial(extended_trees, problem, index, pairs, method)
        for tree in check_roots(stream, expected, seed):
            example.edges_of(tree)


@pytest.mark.parametrize(
    ("cells", "looks_ahead", "expected"),
    [
        ([4.0, 3.5, 3.0, 2.3, 1.7, 0], False, (14.5, 19.5)),
        ([4.0, 3.5, 3.0, 2.5, 2.3, 2.0, 2.0, 2.5, 1.0, 1.5], True, (17.3, 18.0)),
    ],
)
def test_the_bounds_of_extended_trees_are_those_worked_in_the_paper(cells, looks_ahead, expected):
    problem = Example(2, {(0, 1): 1}, [{0: 1}] * 4).problem()
    index = path_index(problem, PathLimits(1, 6, True), {})
    scan = ListScan.start(problem, index, 6, looks_ahead, False)
    scan.roots.cells[1] = cells
    bound(scan, 1, 3.0)
    root = scan.roots.records.items[1]
    assert (root["worst"], root["best"]) == pytest.approx(expected)


def first_round(example, method, k, pairs):
    """The scores of the first roots that are output, and the entries that were read by then."""
    problem = example.problem(k=k)
    index = path_index(problem, PathLimits(3, pairs, True), {})
    stream = extended_trees(problem, index, pairs, method)
    trees = next(filter(None, map(list, stream)))
    return [tree.score for tree in trees], stream.seeded


def test_em_rl_stops_with_the_top_k_of_the_basic_method_after_fewer_entries():
    totals = np.zeros(2)
    for seed in range(60):
        example, k = Example.random(seed, 60, symmetric=True), 1 + seed % 4
        every, _ = first_round(example, "basic", 100, 4)
        scores, entries = zip(*(first_round(example, m, k, 4) for m in METHODS[:2]), strict=True)
        assert scores == (pytest.approx(every[:k]),) * 2, seed
        assert entries[1] <= entries[0], seed
        totals += entries
    assert totals[1] < 0.8 * totals[0]


def test_only_the_basic_method_bounds_a_root_that_it_has_not_just_read(monkeypatch):
    bounded = []
    monkeypatch.setattr(extended, "_advance", extended._advance.py_func)
    monkeypatch.setattr(extended, "bound", lambda *given: bounded.append(1) or bound(*given))
    example = Example.random(5, 60, symmetric=True)
    for method in METHODS:
        bounded.clear()
        _, entries = first_round(example, method, 3, 4)
        assert (len(bounded) > entries) == (method == "basic"), method
