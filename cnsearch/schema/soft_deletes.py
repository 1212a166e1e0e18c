"""Rows that an application has marked as deleted, and keeps."""

import re
from collections.abc import Mapping
from functools import lru_cache

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.model import Table
from cnsearch.schema.naming import name_parts

_FLAG = re.compile(
    "(is)?(soft)?(deleted|discarded|trashed)(at|on|date|time|datetime|timestamp|ts|utc|atutc|flag)?"
    "|(date|time)deleted|(del|delete)(flag|flg)|(delete|deletion)(date|time)|is(del|delete|removed)"
)
_LIVE = re.compile(r"|0|f|false|n|no|-?infinity|(000[01]-0[01]|1970-01|1900-01|9999-12)-\d\d.*")
"""Besides NULL, what a live row has. Some applications put a date that cannot be meant."""


@lru_cache(maxsize=4096)
def soft_delete_column(table: Table) -> Column | None:
    """The column that says when, or whether, a row was deleted."""
    if (configured := table.hints.soft_delete) is not None:
        return next((column for column in table.columns if column.name == configured), None)
    flags = [c for c in table.columns if _FLAG.fullmatch("".join(name_parts(c.name)))]
    # A boolean is surer than a date, which may stay when the row is restored.
    return min(flags, key=lambda column: column.kind is not Kind.BOOLEAN, default=None)


def is_deletion_word(word: str) -> bool:
    return word.startswith(("delet", "discard", "trash", "remov"))


def is_soft_deleted(table: Table, texts: Mapping[Column, str | None]) -> bool:
    column = soft_delete_column(table)
    return column is not None and not _LIVE.fullmatch((texts.get(column) or "").strip().lower())
