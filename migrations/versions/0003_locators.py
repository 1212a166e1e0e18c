"""Locators, which stand in for missing indexes on foreign keys."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "cnsearch_locators",
        sa.Column("entry", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("columns", sa.Text, nullable=False),
        sa.Column("row_count", sa.BigInteger, nullable=False),
        sa.Column("segment_rows", sa.Integer, nullable=False),
        sa.Column("file", sa.Text, nullable=False),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("activity", sa.Text, nullable=False),
        sa.Column("version", sa.Text),
    )
    op.create_table(
        "cnsearch_locator_blocks",
        sa.Column("entry", sa.Integer, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("block", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
