import random

import pytest

from cnsearch.algorithms.graph.kernels.containers import Full, find, keyed, new_table, slot_of


@pytest.mark.parametrize("keys", [3000, 2**40])
def test_a_lookup_numbers_its_keys_whether_or_not_they_share_buckets(keys):
    table, chosen = new_table(keyed(), 2**15, keys), random.Random(0).sample(range(keys), 1026)
    for _ in range(2):
        assert [slot_of(table, key) for key in chosen[:-1]] == list(range(1, 1026))
    assert find(table, chosen[-1]) == 0
    with pytest.raises(Full):
        slot_of(table, chosen[-1])
