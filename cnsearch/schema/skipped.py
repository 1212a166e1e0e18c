"""Warnings about the files and columns that a source cannot search."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cnsearch.errors import SearchWarning
from cnsearch.schema.drafts import Draft
from cnsearch.schema.model import Schema

_MOST_NAMED = 25


def skipped_warnings(drafts: Sequence[Draft], schema: Schema) -> Iterator[SearchWarning]:
    """`drafts` has the tables that are left out too. Nothing that the user hides is named."""
    files: dict[str, list[str]] = defaultdict(list)
    columns: dict[str, list[str]] = defaultdict(list)
    twins = tuple(f"{d.source.name}{mark}" for d in drafts if d.is_excluded for mark in "./")
    for draft in drafts:
        source = draft.source
        if source.skipped and not draft.is_excluded and not source.name.startswith(twins):
            files[source.skipped].append(source.name)
        if source.skipped_columns and (table := schema.tables.get(source.name)):
            for column in table.columns:
                is_key = column in table.key or column in table.joined
                if column.name in source.skipped_columns and not is_key:
                    reason = source.skipped_columns[column.name]
                    columns[reason].append(f"{table.name}.{column.name}")
    for reason, names in files.items():
        yield _warning(names, reason, "exclude_tables", "file-skipped")
    for reason, names in columns.items():
        yield _warning(names, reason, "exclude_columns", "column-skipped")


def _warning(names: list[str], reason: str, setting: str, code: str) -> SearchWarning:
    more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
    return SearchWarning(
        f"Not searched: {', '.join(names[:_MOST_NAMED])}{more}. {reason} "
        f"To end this warning, name {'them' if names[1:] else 'it'} in {setting}.",
        code,
        "operator",
    )
