"""Keeping what is built from the whole database, in memory and in a file beside the index."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from cnsearch.errors import Error
from cnsearch.evaluate.search import Search
from cnsearch.graph import files
from cnsearch.graph.digraph import read_only
from cnsearch.graph.files import Contents

_MEGABYTE = 2**20


@dataclass(frozen=True)
class _Kept:
    contents: Contents
    path: Path | None = None
    fingerprint: tuple[int, ...] | None = None


def cached(
    search: Search, name: str, is_current: Callable[[Contents], bool], build: Callable[[], Contents]
) -> Contents:
    """Later searches do not repeat this work, so it does not count against the deadline."""
    workspace = search.workspace
    with search.session.deadline.paused(), workspace.lock:
        kept = cast(_Kept | None, workspace.kept.get(name))
        # A mapped file that has been written to is no longer safe to read.
        if not kept or kept.fingerprint != files.fingerprint(kept.path):
            kept = _load(search, name)
        if not kept or not is_current(kept.contents):
            workspace.kept.pop(name, None)
            # Another process may have brought the file up to date.
            kept = _load(search, name) if kept else None
            if not kept or not is_current(kept.contents):
                kept = _store(search, name, build())
        workspace.kept[name] = kept
        return kept.contents


def check_fits(what: str, estimate: float, limit: int, otherwise: str) -> None:
    if estimate > limit:
        raise Error(
            f"{what} would take about {-int(-estimate // _MEGABYTE):,} MB, and the limit is "
            f"{limit // _MEGABYTE:,} MB. Raise memory_limit_mb in the configuration, "
            f"or {otherwise}."
        )


def _load(search: Search, name: str) -> _Kept | None:
    if search.workspace.stem is None:
        return None
    path = files.our_file(search.workspace.stem, name)
    fingerprint = files.fingerprint(path)
    contents = files.read(path)
    return _Kept(contents, path, fingerprint) if contents else None


def _store(search: Search, name: str, contents: Contents) -> _Kept:
    if search.workspace.stem is not None:
        path = files.our_file(search.workspace.stem, name)
        try:
            files.write(path, contents)
        except OSError as cause:
            search.warnings.append(
                f"Cannot write {path}: {cause.strerror}. It will be built again for each "
                "connection, unless you put the index in a folder that you can write to."
            )
        else:
            if (kept := _load(search, name)) and kept.contents.facts == contents.facts:
                return kept
    for array in contents.arrays.values():
        read_only(array)
    return _Kept(contents)
