"""What every engine promises: nothing is written, a time-out cancels, and threads may share it."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import cnsearch
from cnsearch.engines.base import Statement
from cnsearch.engines.sources import open_engine
from cnsearch.errors import LimitReached
from cnsearch.runtime.deadline import Deadline
from tests.support.engines import execute
from tests.support.orchard import ORCHARD, found

ENDLESS = """
select max(a.n + b.n)::text from generate_series(1, 100000) a(n), generate_series(1, 9000000) b(n)
"""
ROW_VERSIONS = """
select xmin::text from tree union all select xmin::text from grower
union all select relname from pg_class union all select nspname from pg_namespace order by 1
"""


def test_the_database_is_never_written_to(create, engine):
    source = create(ORCHARD)

    def trace():
        if engine == "postgres":
            return execute(source, ROW_VERSIONS)
        return {file: file.read_bytes() for file in Path(source).parent.glob("data*")}

    before = trace()
    for index in (None, False):
        with cnsearch.connect(source, index=index) as database:
            assert found(database, "marta quince") == ["grower:1 tree:1"]
            database.refresh()
    with (
        closing(open_engine(source)) as adapter,
        adapter.session(Deadline()) as session,
        pytest.raises(cnsearch.Error, match=r"read-?only"),
    ):
        session.fetch(Statement("delete from tree returning id"))
    assert trace() == before


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.not_on_sqlite("test_sqlite.py checks that")
def test_a_time_out_cancels_the_running_statement(create, engine, streamed):
    source = create(ORCHARD)
    with closing(open_engine(source)) as adapter, adapter.session(Deadline(0.2)) as session:
        with pytest.raises(LimitReached, match=r"time limit of 0\.2 s"):
            list((session.stream if streamed else session.fetch)(Statement(ENDLESS)))
        if engine == "postgres":
            busy = "select 1 from pg_stat_activity where state = 'active' and datname is not null"
            assert len(execute(source, f"{busy} and backend_type = 'client backend'")) == 1
        session.resume()
        session.deadline.allow(30)
        assert session.fetch(Statement("select count(*) from tree")) == [(3,)]


def test_threads_share_one_database_from_the_first_search(connect):
    database = connect(ORCHARD)
    expected = {"marta quince": ["grower:1 tree:1"], "osip medlar": ["grower:2 tree:2"]}

    def work(query):
        return found(database, query), database.refresh().tables

    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(work, [*expected] * 9)) == [(a, ()) for a in expected.values()] * 9
