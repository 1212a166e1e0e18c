"""Where the shipped data and the user's cache are, and how a file there is replaced."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cnsearch.errors import Error


def shipped(folder: str) -> Path:
    """`migrations` or `schemas`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder


def cache_folder() -> Path:
    """The user's private cache folder, made if it is missing."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("CNSEARCH_CACHE") or user_cache_path("cnsearch"))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as cause:
        raise Error(
            f"Cannot make the cache folder {folder}: {cause.strerror}. "
            "Set CNSEARCH_CACHE to a folder that you can write to."
        ) from cause
    return folder


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file that only its owner can read. It replaces `path` once it has been written."""
    import tempfile

    descriptor, temporary = tempfile.mkstemp(prefix=f"{path.name}.", dir=path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
        Path(temporary).replace(path)
    finally:
        Path(temporary).unlink(missing_ok=True)
