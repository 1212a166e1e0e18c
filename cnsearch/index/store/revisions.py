"""The formats of the index store."""

REVISIONS = ("0001", "0002", "0003", "0004")
"""The revisions in `migrations/`, oldest first. The list saves importing Alembic at every start."""

READ_AS_THEY_ARE = ("0001", "0002", "0003", "0004")
"""Revisions that are read without an upgrade, so a user who may only read is served too."""

VERSION_TABLE = "cnsearch_version"
