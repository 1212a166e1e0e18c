"""Bad settings and limits, for the algorithms of the book's chapter 2."""

import pytest

import cnsearch
from cnsearch.algorithms.options import Options
from cnsearch.algorithms.registry import SQL_ALGORITHMS, find_algorithm
from cnsearch.ranking.registry import RANKERS
from cnsearch.settings import DistinctCore, DistinctRoot, GlobalPipelined, Semijoin, Shared
from tests.support.work_clock import work_clock

# Three words meet at one hub, in a billion ways.
STAR = "CREATE TABLE hub (id INTEGER PRIMARY KEY); INSERT INTO hub VALUES (0);" + "".join(
    f"CREATE TABLE spoke{n} (id INTEGER PRIMARY KEY, up INTEGER REFERENCES hub (id), x TEXT);"
    f"INSERT INTO spoke{n} VALUES " + ", ".join(f"({i}, 0, '{word}')" for i in range(1000)) + ";"
    for n, word in enumerate(["red", "green", "blue"])
)


@pytest.mark.parametrize("algorithm", ["sparse", "single-pipelined", "global-pipelined"])
@pytest.mark.parametrize("ranking", ["liu", "spark"])
def test_an_unsound_pair_is_refused_with_those_that_work(algorithm, ranking):
    with pytest.raises(cnsearch.Error, match=r"default, size, discover2.*skyline-sweeping"):
        find_algorithm(algorithm).check(Options(), RANKERS[ranking])


@pytest.mark.parametrize(
    ("kind", "setting"),
    [
        (GlobalPipelined, {"batch_size": 0}),
        (GlobalPipelined, {"reduce": "no"}),
        (Semijoin, {"batch_size": 2.5}),
        (Shared, {"size_weight": -1}),
        (DistinctRoot, {"distance": True}),
        (DistinctRoot, {"reduce": "no"}),
        (DistinctCore, {"communities": 1}),
    ],
)
def test_a_bad_setting_is_named(kind, setting):
    with pytest.raises(cnsearch.Error, match=f"{next(iter(setting))} must be"):
        kind(**setting)


def test_too_many_networks_are_refused_except_by_auto(bibliography, tune):
    tune(max_networks=3)
    for name in [each for each in SQL_ALGORITHMS if not each.startswith(("auto", "distinct"))]:
        with pytest.raises(cnsearch.Error, match=r"more than 3 candidate .*--max-size"):
            bibliography.search("michelle xml", algorithm=name)
    so_far = bibliography.search("michelle xml")
    assert len(so_far) > 0
    assert not so_far.complete


@pytest.mark.slow
def test_the_timeout_ends_every_algorithm_and_leaves_the_database_usable(connect):
    database = connect(STAR)
    database.refresh()
    for name in sorted(set(SQL_ALGORITHMS) - {"auto", "distinct-root"}):
        find_algorithm(name)  # importing it is no part of a search
        with work_clock(patience=0.3) as clock:
            found = database.search("red green blue", k=2000, algorithm=name, timeout=0.3)
        assert found.complete or "time limit" in found.warnings[0], name
        assert not found.complete or name.endswith(("pipelined", "sweeping")), name
        assert clock.seconds < 0.3 + 1, name  # listing them all would take hours
    assert len(database.search("red", algorithm="sparse")) == 10
