"""Postings may be in the dense form. No table changes, but older releases must refuse the index."""

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """The postings that are there stay readable as they are."""
