"""Every wait for an embedded engine ends at the deadline, or when another thread expires it."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
import sqlalchemy as sa

from cnsearch.engines.sources import open_engine
from cnsearch.errors import LimitReached
from cnsearch.runtime.deadline import Deadline
from tests.support.embedded import DRIVERS, filled, written_by_another_process

PATIENCE_SECONDS = 20
"""Only a wait that ignores its deadline gets this far."""


def check_both_deadlines(engine, obstacle, held):
    def search(deadline):
        with engine.session(deadline):
            pass

    with ThreadPoolExecutor(1) as thread, held:
        expired = Deadline()
        threading.Timer(0.05, expired.expire).start()
        for deadline in (expired, Deadline(0.05)):
            with pytest.raises(LimitReached, match=obstacle):
                thread.submit(search, deadline).result(PATIENCE_SECONDS)
    search(Deadline())


@pytest.mark.parametrize("kind", ["duckdb", "sqlite", "lent sqlite"])
def test_a_file_that_a_writer_holds(kind, tmp_path):
    driver, path = kind.split()[-1], tmp_path / "data"
    filled(driver, path).close()
    source = filled(driver, path, "") if "lent" in kind else path
    with closing(open_engine(source)) as engine:
        check_both_deadlines(engine, "locked", written_by_another_process(driver, path))


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_turn_on_a_lent_connection(driver):
    engine = open_engine(filled(driver))
    check_both_deadlines(engine, "another search", engine.session(Deadline()))


def test_an_exhausted_pool(tmp_path):
    filled("sqlite", tmp_path / "data").close()
    pool = sa.create_engine(f"sqlite:///{tmp_path}/data", pool_size=1, max_overflow=0)

    @contextmanager
    def taken():
        with pool.connect():
            yield

    check_both_deadlines(open_engine(pool), "pool", taken())
    assert pool.pool.checkedout() == 0
