from dataclasses import astuple

import numpy as np
import pytest

from cnsearch.matching.arrays import groups, number_distinct
from cnsearch.matching.damage import IndexDamaged
from cnsearch.matching.postings import POSTING, decode, encode
from cnsearch.ranking.grades import graded


def random_postings(count):
    """Planes of every kind: constant, nearly constant and noisy. Rows run back now and then."""
    rng = np.random.default_rng(count)
    postings = np.zeros(count, POSTING)
    postings["row"] = 70_000 + np.cumsum(rng.integers(0, 9, count)) % 5000
    postings["position"] = rng.integers(0, 30, count) + (rng.random(count) < 0.01) * 2**20
    postings["column"] = 3
    postings["length"] = rng.integers(1, 2**16, count)
    return postings


@pytest.mark.parametrize("count", [1, 16, 17, 4096, 4097, 30_000])
def test_postings_come_back_whole_or_are_found_damaged(count):
    postings = random_postings(count)
    data = encode(postings)
    assert list(zip(*astuple(decode(data)), strict=True)) == postings.tolist()
    for at in (0, 1, len(data) // 2, len(data) - 1):
        with pytest.raises(IndexDamaged):
            decode(data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :])


@pytest.mark.parametrize("span", [3, 300, 70_000, 2**40])
def test_grouping_agrees_with_numpy(span):
    values = np.random.default_rng(span).integers(0, span, 500)
    for each in (values, np.unique(values), values[:0]):
        expected = np.unique(each, return_inverse=True)
        for lists in ([each], np.split(each, [0, 100])):
            distinct, positions = number_distinct(lists)
            assert distinct.tolist() == expected[0].tolist()
            assert list(map(len, positions)) == list(map(len, lists))
            assert np.concatenate(positions).tolist() == expected[1].tolist()
        assert [(value, at.tolist()) for value, at in groups(each - 1)] == [
            (value - 1, np.flatnonzero(each == value).tolist()) for value in expected[0]
        ]


@pytest.mark.parametrize("spans", [(1, 1), (3, 200), (2**16, 1), (1, 2**16), (300, 300)])
def test_grading_by_table_agrees_with_scoring_each(spans):
    rng = np.random.default_rng(0)
    traits = [rng.integers(70_000, 70_000 + span, 140_000) for span in spans]
    scores = traits[0] * 10**6 + traits[1]
    for least in (0, int(np.median(scores))):
        grades, units = graded(lambda a, b: a * 10**6 + b, traits, least)
        assert (units[grades] == np.maximum(scores, least)).all()
        assert units[0] == least and (np.diff(units) > 0).all()
