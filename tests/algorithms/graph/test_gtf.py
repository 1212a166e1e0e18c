import random
from collections import Counter

import numpy as np
import pytest

from cnsearch.algorithms.graph import gtf
from cnsearch.algorithms.graph.kernels.job import AnswerKind
from cnsearch.graph.digraph import ONE
from tests.algorithms.graph.digraphs import Example, trees_of


def enumerated(example, max_size=None, kind=AnswerKind.REDUCED, weights=None, *, freezes=True):
    weights = weights and ONE * np.array(weights, np.int32)
    problem = example.problem(max_size)
    stream = gtf.enumerate_trees(problem, kind, freezes=freezes, node_weights=weights)
    return [(tree.nodes[0], example.edges_of(tree), tree.due) for tree in trees_of(stream)]


@pytest.mark.slow
def test_every_reduced_subtree_comes_once_in_order_of_height(short_slices):
    total = 0
    for seed in range(2000):
        example, max_size = Example.random(seed), [None, None, 3, 4, 5][seed % 5]
        expected = Counter(example.reduced_subtrees(max_size))
        total += expected.total()
        for freezes in (True, False):
            found = enumerated(example, max_size, freezes=freezes)
            assert Counter(found) == expected, (seed, freezes)
            heights = [height for *_, height in found]
            assert heights == sorted(heights), (seed, freezes)
    assert total > 10_000


@pytest.mark.parametrize("uniform", [False, True])
def test_each_minimal_row_set_comes_first_at_its_least_height(short_slices, uniform):
    for seed in range(300):
        example, max_size = Example.random(seed, symmetric=uniform), [None, 3, 4, 5][seed % 4]
        if uniform:
            example.weights = dict.fromkeys(example.weights, 1)
        expected, found = {}, {}
        for root, edges, height in example.reduced_subtrees(max_size):
            if example.is_minimal(root, edges):
                rows = frozenset([root, *(target for _, target in edges)])
                expected[rows] = min(height, expected.get(rows, height))
        problem = example.problem(max_size, uniform=uniform)
        for tree in trees_of(gtf.enumerate_trees(problem, AnswerKind.MINIMAL, freezes=True)):
            found.setdefault(frozenset(tree.nodes), tree.due)
        assert found == expected, seed
        assert list(found.values()) == sorted(found.values()), seed


def test_the_weights_of_nodes_count_towards_the_height(short_slices):
    for seed in range(400):
        example, max_size = Example.random(seed), [None, None, 3, 4, 5][seed % 5]
        weights = random.Random(seed).choices([0, 1, 2, 7], k=example.nodes)
        expected = Counter(example.reduced_subtrees(max_size, weights))
        found = enumerated(example, max_size, AnswerKind.REDUCED, weights, freezes=seed % 4 > 0)
        assert Counter(found) == expected, seed
        minimal = enumerated(example, max_size, AnswerKind.MINIMAL, weights)
        assert set(minimal) == {tree for tree in expected if example.is_minimal(*tree[:2])}, seed
        for trees in found, minimal:
            assert [tree[2] for tree in trees] == sorted(tree[2] for tree in trees), seed


def test_freezing_builds_fewer_paths_for_the_papers_answers():
    """One word's holder leads into a clique of 7, from which nothing reaches the other word."""
    weights = {(a, b): 1 for a in range(3, 10) for b in range(3, 10) if a != b}
    example = Example(10, weights | {(0, 1): 20, (0, 2): 20, (3, 1): 1}, [{1: 1}, {2: 1}])
    paths = {}
    for freezes in (True, False):
        stream = gtf.enumerate_trees(example.problem(), AnswerKind.REDUCED, freezes=freezes)
        assert [sorted(tree.nodes) for tree in trees_of(stream)] == [[0, 1, 2]]
        paths[freezes] = stream._state.paths.tree.size[0]
    assert paths[False] > 1900 and paths[True] < 60


def test_an_answer_needs_an_essential_cyclic_path(monkeypatch):
    """The path 2-3 is frozen behind 2-1-3. Only the cycle 0-1-2-1-3 leads the root 0 to node 2."""
    weights = {(0, 1): 1, (1, 3): 1, (1, 2): 1, (2, 1): 1, (2, 3): 5, (0, 4): 1}
    example = Example(5, weights, [{3: 1}, {4: 1}])
    detour = 0, frozenset([(0, 1), (1, 2), (2, 3), (0, 4)]), 7
    assert detour in enumerated(example)
    monkeypatch.setattr(gtf, "_advance", gtf._advance.py_func)
    assert detour in enumerated(example)
    monkeypatch.setattr(gtf, "_is_essential", lambda *_: False)
    assert detour not in enumerated(example)


def test_answers_are_streamed_before_the_enumeration_ends():
    """A complete digraph of 30 nodes has far more answers than could ever be listed."""
    weights = {(a, b): 1 for a in range(30) for b in range(30) if a != b}
    problem = Example(30, weights, [{0: 1}, {1: 1}]).problem()
    first = list(next(iter(gtf.enumerate_trees(problem, AnswerKind.REDUCED, freezes=True))))
    assert [tree.due for tree in first[:31]] == [1] * 30 + [2]
