from dataclasses import astuple

import numpy as np
import pytest

from cnsearch.index.codecs.arrays import groups, number_distinct
from cnsearch.index.codecs.bitmaps import (
    RowProbe,
    bits_of,
    partition,
    rows_of,
    running_counts,
    select,
)
from cnsearch.index.codecs.damage import IndexDamaged
from cnsearch.index.codecs.posting_bytes import decode, encode
from cnsearch.index.codecs.postings import POSTING, DensePostings
from cnsearch.ranking.tabulated import tabulated


def random_postings(count, gap):
    """Planes of every kind: constant, nearly constant and noisy. Rows run back with the column."""
    rng = np.random.default_rng(count)
    postings = np.zeros(count, POSTING)
    postings["row"] = 70_000 + np.cumsum(rng.integers(0, gap, count))
    postings["position"] = rng.integers(0, 30, count) + (rng.random(count) < 0.01) * 2**20
    postings["column"] = rng.choice([3, 7, 300], count, p=[0.5, 0.01, 0.49])
    postings["length"] = rng.integers(1, 2**16, count)
    return postings[np.argsort(postings["column"], kind="stable")]


@pytest.mark.parametrize(
    ("count", "gap", "bitmaps"),
    [(1, 9, 0), (16, 9, 0), (17, 9, 0), (1024, 9, 0), (1025, 9, 0), (9000, 99, 0), (9000, 9, 2)],
)
def test_postings_come_back_whole_or_are_found_damaged(count, gap, bitmaps):
    postings = random_postings(count, gap)
    data = encode(postings)
    parts = decode(data)
    assert sum(isinstance(part, DensePostings) for part in parts) == bitmaps
    assert max(part.end for part in parts) == postings["row"].max() + 1
    found = [each for part in parts for each in zip(*astuple(part.listed), strict=True)]
    assert sorted(found) == sorted(postings.tolist())
    for at in (0, 1, len(data) // 2, len(data) - 1):
        with pytest.raises(IndexDamaged):
            decode(data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :])


@pytest.mark.parametrize("span", [3, 300, 70_000, 2**40])
def test_grouping_agrees_with_numpy(span):
    values = np.random.default_rng(span).integers(0, span, 500)
    for each in (values, np.unique(values), values[:30], values[:0]):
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
def test_scoring_by_table_agrees_with_scoring_each(spans):
    rng = np.random.default_rng(0)
    traits = [rng.integers(70_000, 70_000 + span, 140_000) for span in spans]
    scores = traits[0] * 10**6 + traits[1]
    assert (tabulated(lambda a, b: a * 10**6 + b, traits) == scores).all()


@pytest.mark.parametrize("share", [0.001, 0.03, 0.6])
def test_bitmaps_agree_with_sets(share):
    rng = np.random.default_rng(0)
    lists = {1 << n: np.flatnonzero(rng.random(6400) < share) for n in range(3)}
    bitmaps = {key: bits_of(rows, 100) for key, rows in lists.items()}
    keys = sum(key * np.isin(np.arange(6400), rows) for key, rows in lists.items())
    parts = partition(bitmaps[1] | bitmaps[2] | bitmaps[4], bitmaps)
    assert set(parts) == set(keys.tolist()) - {0}
    for key, part in parts.items():
        rows, first = np.flatnonzero(keys == key).tolist(), part.rows(3).tolist()
        assert part.rows().tolist() == rows
        assert first == rows[: max(3, len(first))] and len(first) < 3 + 64
    asked = rng.integers(0, 6400, 20_000)
    found, ranks = RowProbe(asked).ranks(bitmaps[1], running_counts(bitmaps[1]))
    assert found.tolist() == np.flatnonzero(keys[asked] & 1).tolist()
    assert rows_of(bitmaps[1])[ranks].tolist() == asked[found].tolist()
    assert select(bitmaps[1], running_counts(bitmaps[1]), ranks).tolist() == asked[found].tolist()
