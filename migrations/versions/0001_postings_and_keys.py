"""Postings, row keys and statistics."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    word = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    has_stem = sa.text("stem IS NOT NULL")
    op.create_table(
        "cnsearch_entries",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("definition", sa.Text, nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.Column("activity", sa.Text),
        sa.Column("stale", sa.Boolean, nullable=False),
        sa.Column("row_count", sa.BigInteger, nullable=False),
        sa.Column("statistics", sa.Text, nullable=False),
        sa.Column("importance_basis", sa.Text),
        sa.Column("importance", sa.LargeBinary),
        sqlite_autoincrement=True,
    )
    op.create_index("cnsearch_entries_source", "cnsearch_entries", ["source"])
    op.create_table(
        "cnsearch_postings",
        sa.Column("form", word, primary_key=True),
        sa.Column("entry", sa.Integer, primary_key=True),
        sa.Column("segment", sa.Integer, primary_key=True),
        sa.Column("stem", word),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_index("cnsearch_postings_entry", "cnsearch_postings", ["entry"])
    op.create_index(
        "cnsearch_postings_stem",
        "cnsearch_postings",
        ["stem"],
        sqlite_where=has_stem,
        postgresql_where=has_stem,
    )
    op.create_table(
        "cnsearch_key_blocks",
        sa.Column("entry", sa.Integer, primary_key=True),
        sa.Column("block", sa.Integer, primary_key=True),
        sa.Column("first_key", sa.LargeBinary, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
