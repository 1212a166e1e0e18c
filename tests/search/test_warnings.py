"""A warning is a text with a code and an audience."""

import json
import logging
import pickle

import pytest

import cnsearch
from tests.support.engines import execute
from tests.support.orchard import ORCHARD, found


@pytest.mark.parametrize(
    ("query", "options", "code"),
    [
        ("zzzz", {}, "no-match"),
        ("quinse", {}, "corrected"),
        ("marta medlar", {}, "not-connected"),
        ("marta quince -tree", {}, "all-excluded"),
        ("marta quince", {"timeout": 1e-9}, "timeout"),
    ],
)
def test_it_has_a_code_and_stays_a_text(connect, query, options, code):
    results = connect(ORCHARD).search(query, **options)
    for *_, warning in (results.warnings, pickle.loads(pickle.dumps(results)).warnings):
        assert (warning.code, warning.audience) == (code, "user")
        assert isinstance(warning, str) and json.loads(json.dumps(warning)) == warning


@pytest.mark.slow
def test_the_operator_is_told_once_of_a_scan_that_an_index_would_spare(postgres, caplog):
    url = postgres.create(
        f"""{ORCHARD} create table visit(grower int references grower, tree int references tree);
        insert into visit select 2, 3 from generate_series(1, 250000);
        insert into visit values (1, 2)"""
    )
    with cnsearch.connect(url) as database, caplog.at_level(logging.WARNING, "cnsearch.search"):
        warnings = database.search("marta medlar", max_size=3).warnings
        assert {(each.code, each.audience) for each in warnings} == {("missing-index", "operator")}
        assert caplog.messages == warnings
        assert not database.search("marta medlar", max_size=3).warnings
    for warning in warnings:
        execute(url, warning.partition("run: ")[2])
    with cnsearch.connect(url) as database:
        assert found(database, "marta medlar", max_size=3) == ["grower:1 tree:2 visit:1"]
        assert not {*database.search("marta medlar", max_size=3).warnings} & {*warnings}
