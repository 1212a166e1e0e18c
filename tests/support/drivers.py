"""SQLAlchemy engines for a Postgres of the tests, on each driver."""

from contextlib import contextmanager

import sqlalchemy as sa
from psycopg.conninfo import conninfo_to_dict

DRIVERS = "psycopg", "psycopg2", "pg8000"


@contextmanager
def sqlalchemy_engine(url, driver, **options):
    parts = conninfo_to_dict(url)
    host = parts["host"]
    place = {"unix_sock": f"{host}/.s.PGSQL.5432"} if driver == "pg8000" else {"host": host}
    engine = sa.create_engine(
        sa.URL.create(f"postgresql+{driver}", parts["user"], database=parts["dbname"], query=place),
        **options,
    )
    try:
        yield engine
    finally:
        engine.dispose()
