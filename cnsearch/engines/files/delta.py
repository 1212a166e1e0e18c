"""The current files of a Delta Lake table, by replaying its log from the last checkpoint."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from cnsearch.engines.files.lakes import Unsupported
from cnsearch.engines.files.parts import Parts
from cnsearch.errors import first_line

Action = dict[str, Any]

_COMMIT = re.compile(r"(\d{20})\.json")
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet")
_ACTIONS = "add", "metaData", "protocol", "sidecar"
"""The actions of a checkpoint that matter. Its `remove` actions only list files to be vacuumed."""
_READER_VERSION = 3
_KNOWN_FEATURES = {
    "columnMapping", "deletionVectors", "timestampNtz", "v2Checkpoint", "vacuumProtocolCheck",
    "variantType",
}  # fmt: skip
"""Reader features that change nothing here, or that `_check_features` refuses if in use."""
_TYPES = {"long": "BIGINT", "integer": "INTEGER", "short": "SMALLINT", "byte": "TINYINT"}
_TYPES |= {"timestamp": "TIMESTAMP", "timestamp_ntz": "TIMESTAMP"}
_SAME_TYPE = re.compile(r"boolean|date|double|float|decimal\(\d+, ?\d+\)")


def log_files(table: Path) -> list[Path]:
    try:
        return sorted(file for file in (table / "_delta_log").iterdir() if file.name[0].isdigit())
    except OSError:
        return []


def current_parts(table: Path, log: list[Path]) -> Parts:
    try:
        return _replay(table, log)
    except (OSError, ValueError, KeyError, TypeError) as cause:
        raise Unsupported(f"its Delta Lake log cannot be read ({first_line(cause)})") from None


def _replay(table: Path, log: list[Path]) -> Parts:
    live: dict[tuple[str, bool], Action] = {}
    last: dict[str, Action] = {}
    for action in _actions(log):
        if added := action.get("add"):
            live[_identity(added)] = added
        elif removed := action.get("remove"):
            live.pop(_identity(removed), None)
        else:
            last |= {name: value for name, value in action.items() if value}
    _check_features(last, list(live.values()))
    fields = json.loads(last["metaData"]["schemaString"])["fields"]
    types = {field["name"]: _duckdb_type(field["type"]) for field in fields}
    partitioned = last["metaData"]["partitionColumns"]
    files = {
        table / path: [dict(added["partitionValues"])[name] or None for name in partitioned]
        for (path, _), added in sorted(live.items())
    }
    return Parts(files, {name: types[name] for name in partitioned} if files else types)


def _identity(file: Action) -> tuple[str, bool]:
    """A file's path, and whether it has a deletion vector.

    A commit may add one form, then remove the other.
    """
    return unquote(file["path"]), bool(file.get("deletionVector"))


def _actions(log: list[Path]) -> Iterator[Action]:
    version, checkpoint = _last_checkpoint(log)
    for file in checkpoint:
        import pyarrow.parquet as pq

        with pq.ParquetFile(file) as opened:
            columns = [name for name in _ACTIONS if name in opened.schema_arrow.names]
            yield from opened.read(columns).to_pylist()
    commits = {int(found[1]): file for file in log if (found := _COMMIT.fullmatch(file.name))}
    newest = max((int(file.name[:20]) for file in log), default=0)
    for number in range(version + 1, newest + 1):
        if number not in commits:
            raise Unsupported(f"its Delta Lake log lacks commit {number}, or a checkpoint for it")
        yield from map(json.loads, filter(bytes.strip, commits[number].read_bytes().splitlines()))


def _last_checkpoint(log: list[Path]) -> tuple[int, list[Path]]:
    """The version and the files of the last complete checkpoint, or -1 and no files."""
    written: dict[tuple[int, int], list[Path]] = defaultdict(list)
    for file in log:
        if found := _CHECKPOINT.fullmatch(file.name):
            written[int(found[1]), int(found[2] or 1)].append(file)
    complete = [(version, files) for (version, n), files in written.items() if len(files) == n]
    return max(complete, default=(-1, []))


def _check_features(last: dict[str, Action], files: list[Action]) -> None:
    protocol, settings = last["protocol"], dict(last["metaData"].get("configuration") or {})
    used = sorted(set(protocol.get("readerFeatures") or ()) - _KNOWN_FEATURES)
    signs = {
        "a newer protocol": protocol["minReaderVersion"] > _READER_VERSION,
        "column mapping": settings.get("delta.columnMapping.mode", "none") != "none",
        "deletion vectors": any(file.get("deletionVector") for file in files),
        "files outside its folder": any(re.match(r"/|\w+:/", file["path"]) for file in files),
        "a checkpoint with sidecars": "sidecar" in last,
    }
    if used := used + [feature for feature, is_used in signs.items() if is_used]:
        raise Unsupported(f"it is a Delta Lake table with {used[0]}, which cnsearch cannot read")


def _duckdb_type(delta_type: object) -> str:
    name = str(delta_type)
    return name.upper() if _SAME_TYPE.fullmatch(name) else _TYPES.get(name, "TEXT")
