"""Where an index is kept: a SQLite file or a Postgres database."""
