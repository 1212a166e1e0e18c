import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.operations.servers import PGBOUNCER, POSTGRES, Server


@contextmanager
def server(program, package):
    if program is None:
        reason = f"Debian's package {package} is not installed"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with tempfile.TemporaryDirectory(prefix="cnsearch-server-") as folder:
        yield Server(Path(folder))


@pytest.fixture(scope="session")
def primary():
    with server(POSTGRES, "postgresql") as primary:
        primary.initialize()
        primary.start()
        yield primary
        primary.stop()


@pytest.fixture
def standby(primary):
    with server(POSTGRES, "postgresql") as standby:
        standby.follow(primary)
        standby.start()
        yield standby
        standby.stop()


@pytest.fixture
def pgbouncer(primary):
    with server(PGBOUNCER, "pgbouncer") as pooler:
        pooler.pool(primary)
        yield pooler
        pooler.stop()
