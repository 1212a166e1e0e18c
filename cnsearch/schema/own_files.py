"""Small files of ours beside the index. A first line tells them from another program's."""

from pathlib import Path

from cnsearch.engines.descriptors import database_format
from cnsearch.runtime.resources import replacing


def read_own(file: Path, header: str) -> str | None:
    """The text after the header, or None if the file does not begin with it."""
    if database_format(file) is not None:  # opening it could drop a database's locks
        return None
    with file.open(encoding="ascii", errors="replace") as opened:
        return opened.read() if opened.read(len(header)) == header else None


def write_own(file: Path, header: str, text: str) -> None:
    """Another program's file is left alone."""
    if not file.exists() or read_own(file, header) is not None:
        with replacing(file) as temporary:
            temporary.write((header + text).encode("ascii"))
