import os
import signal
from contextlib import ExitStack
from functools import cache
from itertools import count

import pytest

import cnsearch
from cnsearch.cli.app import run
from cnsearch.runtime.resources import shipped
from cnsearch.runtime.tuning import TUNING
from tests.support import samples
from tests.support.engines import execute
from tests.support.postgres_server import postgres_server


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CNSEARCH_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def tune(monkeypatch):
    """`tune(largest_batch=2)` sets values of `Tuning` until the test ends."""

    def tune(**values):
        for name, value in values.items():
            monkeypatch.setattr(TUNING, name, value)

    return tune


@pytest.fixture(scope="session")
def postgres():
    # An automatic ANALYZE is a commit, after which a search sends more statements.
    with postgres_server(autovacuum="off") as server:
        yield server


@pytest.fixture(params=["duckdb", "postgres"])
def engine(request):
    """Tests that use this, or a fixture that does, run once on each engine."""
    return request.param


@pytest.fixture
def create(engine, request, tmp_path):
    """Makes a new database from a script, and returns what to give `connect`."""
    numbers = count()

    def create(script):
        if engine == "postgres":
            return request.getfixturevalue("postgres").create(script)
        path = str(tmp_path / f"data{next(numbers)}.duckdb")
        execute(path, script)
        return path

    return create


@pytest.fixture
def connect(create):
    """Makes a new database from a script, and connects to it until the test ends."""
    with ExitStack() as stack:
        yield lambda script, **settings: stack.enter_context(
            cnsearch.connect(create(script), **settings)
        )


@pytest.fixture
def bibliography(connect):
    return connect((shipped("schemas") / "bibliography.sql").read_text(encoding="utf-8"))


@pytest.fixture
def shop_source(create):
    return create((shipped("schemas") / "demo.sql").read_text(encoding="utf-8"))


@pytest.fixture
def shop(shop_source):
    with cnsearch.connect(shop_source) as database:
        yield database


@pytest.fixture(scope="session")
def shared_data():
    if not samples.DATA.is_dir():
        reason = "the sample databases are not in ../shared/data or CNSEARCH_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return samples.DATA


@pytest.fixture(scope="session")
def sample(shared_data, request, tmp_path_factory):
    """`sample("mondial", "postgres")` is loaded once, and must not be changed."""
    folder = tmp_path_factory.mktemp("samples")

    @cache
    def load(name, engine):
        if engine == "postgres":
            return samples.in_postgres(name, request.getfixturevalue("postgres"), folder)
        return samples.in_duckdb(name, folder)

    return load


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process. Returns its status, output and errors."""

    def cli(*arguments):
        capsys.readouterr()
        status = run(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return cli


def pytest_configure():
    """A shell's background job ignores these, and so would every process that the tests start."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGQUIT, signal.SIG_DFL)
