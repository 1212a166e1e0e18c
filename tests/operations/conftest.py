import os
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.operations.servers import PGBOUNCER, Server
from tests.support.postgres_server import postgres_server


@contextmanager
def server():
    with tempfile.TemporaryDirectory(prefix="cnsearch-server-") as folder:
        yield Server(Path(folder))


@pytest.fixture(scope="session")
def primary():
    with server() as primary:
        primary.initialize()
        primary.start()
        yield primary
        primary.stop()


@pytest.fixture
def standby(primary):
    with server() as standby:
        standby.follow(primary)
        standby.start()
        yield standby
        standby.stop()


@pytest.fixture
def pgbouncer(primary):
    if PGBOUNCER is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PgBouncer is not installed")
    with server() as pooler:
        pooler.pool(primary)
        yield pooler
        pooler.stop()


@pytest.fixture
def own_server():
    """Starts a server with the given settings, for one test."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(postgres_server(**settings))
