"""The expression that reads a table's Parquet files in DuckDB, with its partition columns."""

import glob
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from sqlglot import exp

from cnsearch.engines.dialect import call, cast

_FILE_COLUMN = "cnsearch_file"
_HIVE_NULLS = "NULL", "__HIVE_DEFAULT_PARTITION__"
_HIVE_TYPES = {
    "BIGINT": re.compile(r"-?(0|[1-9]\d{0,17})"),
    "DATE": re.compile(r"\d{4}-\d\d-\d\d"),
    "TIMESTAMP": re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?"),
}


@dataclass(frozen=True)
class Parts:
    files: Mapping[Path, Sequence[str | None]]
    """For each file, its value in each of `columns`."""
    columns: Mapping[str, str]
    """The name and the type of each column that the files themselves need not hold."""


def folder_reader(root: Path, files: Sequence[Path]) -> exp.Expr:
    """Folders named `column=value` are columns, but only below the table's own `root`."""
    if "=" in str(root):  # DuckDB would take columns from the whole path
        return parts_reader(_hive_parts(root, files))
    return _read_parquet(files)


def parts_reader(parts: Parts) -> exp.Expr:
    if not parts.files:
        nulls = [_typed(exp.Null(), *column) for column in parts.columns.items()]
        return exp.select(*nulls).where(exp.false()).subquery()
    if not parts.columns:
        return _read_parquet(list(parts.files), hive_partitioning=False)
    rows = _read_parquet(list(parts.files), hive_partitioning=False, filename=_FILE_COLUMN)
    names = [f"v{at}" for at in range(len(parts.columns))]
    listed = [(str(file), *values) for file, values in parts.files.items()]
    partitions = exp.values(listed, "partitions", ["file", *names])
    added = [
        _typed(exp.column(value, "partitions"), *column)
        for value, column in zip(names, parts.columns.items(), strict=True)
    ]
    # A file may hold a partition column too, and EXCLUDE would fail on one that it lacks.
    hidden = [_FILE_COLUMN, *map(str.lower, parts.columns)]
    is_kept = exp.not_(call("LOWER", exp.column("name")).isin(*hidden))
    kept = exp.Lambda(this=is_kept, expressions=[exp.to_identifier("name")], colon=True)
    stored = exp.select(call("COLUMNS", kept), _FILE_COLUMN).from_(rows)
    own = exp.Column(
        this=exp.Star(except_=[exp.column(_FILE_COLUMN)]), table=exp.to_identifier("stored")
    )
    is_its_file = exp.column(_FILE_COLUMN, "stored").eq(exp.column("file", "partitions"))
    select = exp.select(own, *added).from_(stored.subquery("stored"))
    return select.join(partitions, on=is_its_file).subquery()


def _typed(value: exp.Expr, name: str, type_name: str) -> exp.Expr:
    return exp.alias_(cast(value, type_name), name, quoted=True)


def _read_parquet(files: Sequence[Path], **options: object) -> exp.Table:
    paths = [exp.Literal.string(glob.escape(str(file))) for file in files]
    if files[1:]:
        options["union_by_name"] = True
    named = [exp.column(name).eq(exp.convert(value)) for name, value in options.items()]
    listed = exp.Array(expressions=paths) if files[1:] else paths[0]
    return exp.Table(this=call("read_parquet", listed, *named))


def _hive_parts(root: Path, files: Sequence[Path]) -> Parts:
    """As in DuckDB, there are partition columns only if all files have the same ones."""
    found = {file: _partition(file.relative_to(root)) for file in files}
    names = list(found[files[0]])
    if any(set(partition) != set(names) for partition in found.values()):
        names = []
    types = {name: _hive_type([each[name] for each in found.values()]) for name in names}
    return Parts({file: [each[name] for name in names] for file, each in found.items()}, types)


def _partition(file: Path) -> dict[str, str | None]:
    pairs = (folder.split("=", 1) for folder in file.parts[:-1] if "=" in folder)
    return {unquote(name): None if text in _HIVE_NULLS else unquote(text) for name, text in pairs}


def _hive_type(texts: list[str | None]) -> str:
    known = [text for text in texts if text is not None]
    fitting = (name for name, form in _HIVE_TYPES.items() if all(map(form.fullmatch, known)))
    return next(fitting, "TEXT") if known else "TEXT"
