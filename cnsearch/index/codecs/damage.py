"""Noticing that stored bytes are not what was written."""

import zlib

from cnsearch.errors import Error

_CRC_RESIDUE = 0x2144DF1C
"""The CRC-32 of any bytes that end in their own CRC-32."""


class IndexDamaged(Error):
    """The store empties itself when this passes through it, so the next attempt rebuilds it."""

    def __init__(self) -> None:
        super().__init__("The index was damaged and has been emptied. Search again to rebuild it.")


def inflate(data: bytes | memoryview) -> bytes:
    try:
        return zlib.decompress(data)
    except (zlib.error, TypeError):
        raise IndexDamaged from None


def with_checksum(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4, "little")


def checked(data: object) -> memoryview:
    """The bytes that were given to `with_checksum`. Raises `IndexDamaged` if they have changed."""
    if not isinstance(data, bytes) or zlib.crc32(data) != _CRC_RESIDUE:
        raise IndexDamaged
    return memoryview(data)[:-4]
