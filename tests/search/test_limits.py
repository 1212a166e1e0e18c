"""Input at the limits of `docs/limits-and-safety.md`, in a process with caps on memory and time."""

import os
import random
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import cnsearch
from cnsearch.algorithms.options import MAX_SIZE
from cnsearch.matching.index_reader import MAX_COMPLETIONS
from cnsearch.query.parser import MAX_CHARACTERS, MAX_TERMS
from cnsearch.runtime.tuning import TUNING
from cnsearch.text.cells import MAX_CELL_CHARACTERS
from cnsearch.text.words import MAX_WORD_LENGTH
from tests.support.wide_schema import Wide

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from tests.search import test_limits
test_limits.{scenario}()
"""

WORDS = [consonant + vowel + "x" for consonant in "bcdfghklm" for vowel in "aeio"]
NOTES = "create table note(id int primary key, up int references note, body text)"


@contextmanager
def database_of(script, rows=()):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(script)
        for row in rows:
            connection.execute("insert into note values (?, ?, ?)", row)
        connection.commit()
        with cnsearch.connect(connection) as database:
            yield database


def the_longest_query():
    query = " ".join(WORDS[:MAX_TERMS])
    draw = random.Random(0)
    rows = [(n, draw.randrange(50), " ".join(draw.sample(WORDS, 8))) for n in range(1, 2000)]
    with database_of(NOTES, [(0, None, query), *rows]) as database:
        assert (
            database.search(query.ljust(MAX_CHARACTERS), k=1, max_size=1)[0].rows[0].key["id"] == 0
        )
        for match in ("all", "any"):
            results = database.search(query, k=None, max_size=MAX_SIZE, match=match, timeout=0.5)
            assert not results.complete and "limit" in results.warnings[0]
        for longer in (query.ljust(MAX_CHARACTERS + 1), " ".join(WORDS[: MAX_TERMS + 1])):
            with pytest.raises(cnsearch.Error, match="Shorten it"):
                database.search(longer)


def the_longest_cell():
    text = "quokka".rjust(MAX_CELL_CHARACTERS % 24) + " beyond"
    text = "lorem ipsum consectetur " * (MAX_CELL_CHARACTERS // 24) + text
    with database_of(NOTES, [(1, None, text), (2, None, "q" * 1_000_000)]) as database:
        assert database.search("quokka lorem")[0].rows[0].values["body"] == text
        assert not database.search("beyond")
        assert database.search("q" * MAX_WORD_LENGTH)[0].rows[0].key == {"id": 2}


def too_many_networks():
    with database_of(Wide(tables=100, rows=6).script()) as database:
        with pytest.raises(
            cnsearch.Error, match=f"more than {TUNING.max_networks:,} candidate networks"
        ):
            database.networks("pending approved archived", timeout=None)
        results = database.search("pending approved archived", k=None, timeout=1)
        assert not results.complete and "limit" in results.warnings[0]


def a_hub_with_a_hundred_million_answers():
    """The limits are lowered, as it takes long to reach them."""
    rows = [(0, None, ""), *((n, 0, ("red", "blue")[n % 2]) for n in range(1, 20_001))]
    with database_of(NOTES, rows) as database:
        results = database.search("red blue", max_size=3, timeout=None)
        assert results.complete and len(results) == 10
        TUNING.max_answers = 1000
        results = database.search("red blue", k=None, max_size=3, timeout=None)
        assert (len(results), results.complete) == (1000, False)
        TUNING.max_rows_read = 1000
        results = database.search("red blue", k=None, timeout=None)
        assert not results.complete and "read more than 1,000 rows" in results.warnings[0]


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize(
    "scenario",
    [the_longest_query, the_longest_cell, too_many_networks, a_hub_with_a_hundred_million_answers],
)
def test_it_ends_within_the_caps(scenario):
    script = CAPPED.format(scenario=scenario.__name__)
    # A linear algebra library reserves memory for each core.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, env=environment, capture_output=True, timeout=600
    )
    assert done.returncode == 0, done.stderr.decode()


def test_the_docs_state_the_limits():
    page = (ROOT / "docs" / "limits-and-safety.md").read_text(encoding="utf-8")
    limits = [MAX_CHARACTERS, MAX_TERMS, MAX_WORD_LENGTH, MAX_CELL_CHARACTERS, MAX_COMPLETIONS]
    limits += [MAX_SIZE, TUNING.max_networks, TUNING.max_answers, TUNING.max_rows_read]
    assert [limit for limit in limits if f"| {limit:,} |" not in page] == []
