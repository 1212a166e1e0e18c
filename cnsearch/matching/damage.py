"""Noticing that stored bytes are not what was written."""

import zlib

from cnsearch.errors import Error


class IndexDamaged(Error):
    """The store empties itself when this passes through it, so the next attempt rebuilds it."""

    def __init__(self) -> None:
        super().__init__("The index was damaged and has been emptied. Search again to rebuild it.")


def inflate(data: bytes | memoryview) -> bytes:
    try:
        return zlib.decompress(data)
    except (zlib.error, TypeError):
        raise IndexDamaged from None
