"""SQLAlchemy engines for a Postgres of the tests, on each driver."""

from contextlib import contextmanager

import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

DRIVERS = "psycopg", "psycopg2", "pg8000"


@contextmanager
def sqlalchemy_engine(url, driver, connect_args=None, **options):
    """Its URL has no host, so it can be reached only through its `connect_args`."""
    parts = conninfo_to_dict(url)
    host = parts["host"]
    place = {"unix_sock": f"{host}/.s.PGSQL.5432"} if driver == "pg8000" else {"host": host}
    engine = sa.create_engine(
        f"postgresql+{driver}://{parts['user']}@/{parts['dbname']}",
        connect_args=place | (connect_args or {}),
        **options,
    )
    try:
        yield engine
    finally:
        engine.dispose()
