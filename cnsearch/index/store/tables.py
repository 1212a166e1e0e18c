"""The tables of the index store. `migrations/` creates them, and a test keeps the two alike."""

import sqlalchemy as sa

_WORD = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

metadata = sa.MetaData()

entries = sa.Table(
    "cnsearch_entries",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    # A hash of the columns, the language and the word rules that the postings were made with.
    sa.Column("definition", sa.Text, nullable=False),
    sa.Column("checksum", sa.Text, nullable=False),
    # The table's stamp when the checksum was last found to hold.
    sa.Column("activity", sa.Text),
    # The table has changed, and is too large for a search to index again.
    sa.Column("stale", sa.Boolean, nullable=False),
    sa.Column("row_count", sa.BigInteger, nullable=False),
    sa.Column("statistics", sa.Text, nullable=False),
    # A hash of the tables and keys that `importance`, which has a byte a row, was counted from.
    sa.Column("importance_basis", sa.Text),
    sa.Column("importance", sa.LargeBinary),
    sa.Index("cnsearch_entries_source", "source"),
    sqlite_autoincrement=True,
)

postings = sa.Table(
    "cnsearch_postings",
    metadata,
    sa.Column("form", _WORD, primary_key=True),
    sa.Column("entry", sa.Integer, primary_key=True),
    sa.Column("segment", sa.Integer, primary_key=True),
    # NULL when the form is its own stem, as most names and all numbers are.
    sa.Column("stem", _WORD),
    sa.Column("data", sa.LargeBinary, nullable=False),
    sa.Index("cnsearch_postings_entry", "entry"),
    # It is partial on Postgres too, but saying so here would import that dialect at every write.
    sa.Index("cnsearch_postings_stem", "stem", sqlite_where=sa.text("stem IS NOT NULL")),
)

key_blocks = sa.Table(
    "cnsearch_key_blocks",
    metadata,
    sa.Column("entry", sa.Integer, primary_key=True),
    sa.Column("block", sa.Integer, primary_key=True),
    sa.Column("first_key", sa.LargeBinary, nullable=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
)
