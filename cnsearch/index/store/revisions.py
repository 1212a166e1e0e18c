"""The formats of the index store."""

REVISIONS = ("0001", "0002", "0003", "0004")
"""Those in `migrations/`, oldest first. Knowing them saves importing Alembic at every start."""

READ_AS_THEY_ARE = ("0001", "0002", "0003", "0004")
"""Such an index is upgraded only by a write, so it also serves one who may only read it."""

VERSION_TABLE = "cnsearch_version"
