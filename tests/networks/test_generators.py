import random
from collections import Counter
from time import monotonic

import pytest

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.errors import Error, LimitReached
from cnsearch.networks import templates
from cnsearch.networks.network import Space
from cnsearch.networks.registry import GENERATORS, find_generator
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import ForeignKey, Schema, Table
from tests.support.book_space import book_space

COUNTS = {
    2: [6, 16, 40],
    3: [26, 206, 1242],
    4: [102, 2272, 32_032],
    5: [362, 22_262, 733_602],
}
CASES = [(w, size, n) for w, row in COUNTS.items() for size, n in zip((3, 5, 7), row, strict=True)]
QUICK = {"templates": 40_000, "rightmost": 2500, "discover": 2500}


def random_space(seed):
    """Has self-references, parallel keys, and tables that lack some tuple sets or the free one."""
    rng, key = random.Random(seed), (Column("id", Kind.INTEGER, "INTEGER"),)
    tables = [Table(name, ("", name), key, (), key, key) for name in "abcd"[: rng.randint(1, 4)]]
    numbers = range(rng.randint(1, len(tables) + 1))
    keys = [ForeignKey(n, rng.choice(tables), key, rng.choice(tables), key) for n in numbers]
    all_words = 2 ** rng.randint(1, 4) - 1
    sets = {
        table: sorted({*rng.choices(range(all_words + 1), k=3), *[0] * (rng.random() < 0.8)})
        for table in tables
    }
    size = rng.randint(2, 5 if len(tables) > 1 else 4)
    return Space(Schema(tables, keys), sets, all_words, size, partial=rng.random() < 0.3)


@pytest.mark.parametrize(
    ("name", "words", "size", "count"),
    [(name, *case) for name, most in QUICK.items() for case in CASES if case[2] <= most],
)
def test_the_books_schema_has_the_known_number_of_networks(name, words, size, count):
    networks = list(GENERATORS[name](book_space(words, size), Deadline()))
    assert len(networks) == len(set(networks)) == count


@pytest.mark.parametrize(("words", "size", "count"), CASES)
def test_counting_needs_no_listing(words, size, count):
    assert sum(n for _, n in templates.count(book_space(words, size), Deadline())) == count


@pytest.mark.parametrize("seed", range(70))
def test_all_generators_agree_on_a_random_schema(seed):
    space = random_space(seed)
    listed = list(templates.generate(space, Deadline()))
    assert list(map(len, listed)) == sorted(map(len, listed))
    assert len(set(listed)) == len(listed) == sum(n for _, n in templates.count(space, Deadline()))
    for name in ("discover", "rightmost"):
        assert Counter(GENERATORS[name](space, Deadline())) == Counter(listed), name


@pytest.mark.parametrize("name", GENERATORS)
def test_the_deadline_ends_generation(name):
    started = monotonic()
    with pytest.raises(LimitReached, match="time limit"):
        list(GENERATORS[name](book_space(7, 9), Deadline(0.05)))
    assert monotonic() - started < 10  # listing them all would take hours


@pytest.mark.parametrize("name", GENERATORS)
def test_too_many_networks_are_refused_with_the_size_that_would_do(name, tune):
    tune(max_networks=1241)
    with pytest.raises(Error, match=r"more than 1,241 .* --max-size\) to 6"):
        find_generator(name)(book_space(3, 9), Deadline())


def test_an_unknown_generator_lists_the_known_ones():
    with pytest.raises(Error, match="templates, discover, rightmost"):
        find_generator("leftmost")
