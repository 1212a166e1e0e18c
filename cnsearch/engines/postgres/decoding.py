"""Reading the output of Postgres's two built-in logical decoding plugins."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cnsearch.engines.catalogue import TablePath
from cnsearch.engines.names import unquoted

LoggedRow = Mapping[str, str | None]
"""A row's texts by column. A column whose value is not in the log is left out."""


class Written(NamedTuple):
    """One change in the log."""

    path: TablePath
    is_insert: bool
    rows: list[LoggedRow]
    """The row before and after, as far as the log has them. Empty for a TRUNCATE."""


_NAME = r'(?:"(?:[^"]|"")*+"|[^\s".,:\[]++)'
_TABLE = re.compile(rf"({_NAME})\.({_NAME})")
_CHANGE = re.compile(rf"table ((?:{_NAME}\.{_NAME}(?:, )?)+): (INSERT|UPDATE|DELETE|TRUNCATE):")
_CELL = re.compile(
    rf"""(?P<next> new-tuple:)| (?P<name>{_NAME})\[(?:"[^"]*+"|[^"])*?\]:"""
    r"(?:B?'(?P<quoted>(?:[^']++|'')*+)'|(?P<bare>\S+))"
)


def read_text_change(line: str) -> Iterator[Written]:
    """The changes in one line of the plugin `test_decoding`.

    >>> [change] = read_text_change(
    ...     "table public.\\"a b\\": UPDATE: old-key: id[text]:'x''s' "
    ...     "new-tuple: id[text]:'y' tags[text[]]:null note[text]:unchanged-toast-datum"
    ... )
    >>> change.path, change.rows
    (('public', 'a b'), [{'id': "x's"}, {'id': 'y', 'tags': None}])
    """
    if not (change := _CHANGE.match(line)):
        return
    rows: list[dict[str, str | None]] = [{}]
    for cell in _CELL.finditer(line, change.end()):
        if cell["next"]:
            rows.append({})
        elif cell["bare"] is None:
            rows[-1][unquoted(cell["name"])] = cell["quoted"].replace("''", "'")
        elif cell["bare"] != "unchanged-toast-datum":
            rows[-1][unquoted(cell["name"])] = None if cell["bare"] == "null" else cell["bare"]
    for schema, name in _TABLE.findall(change[1]):
        path = unquoted(schema), unquoted(name)
        yield Written(path, change[2] == "INSERT", [] if change[2] == "TRUNCATE" else [*rows])


class PgOutput:
    """Version 1 of the logical replication protocol, given in hexadecimal."""

    def __init__(self) -> None:
        self._relations: dict[int, tuple[TablePath, list[str]]] = {}

    def read(self, line: str) -> Iterator[Written]:
        message = _Message(bytes.fromhex(line))
        match kind := message.take(1):
            case b"R":
                number, path = message.number(4), (message.name(), message.name())
                message.take(1)  # the kind of replica identity
                columns = []
                for _ in range(message.number(2)):
                    message.take(1)  # flags
                    columns.append(message.name())
                    message.take(8)  # the type and its modifier
                self._relations[number] = path, columns
            case b"I" | b"U" | b"D":
                path, columns = self._relations[message.number(4)]
                rows = []
                while message.take(1):  # says whether the old row follows, or the new
                    rows.append(message.row(columns))
                yield Written(path, kind == b"I", rows)
            case b"T":
                count, _ = message.number(4), message.take(1)
                for _ in range(count):
                    yield Written(self._relations[message.number(4)][0], False, [])


class _Message:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def take(self, size: int) -> bytes:
        self._at += size
        return self._data[self._at - size : self._at]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def name(self) -> str:
        return self.take(self._data.index(0, self._at) - self._at + 1)[:-1].decode(errors="replace")

    def row(self, columns: list[str]) -> LoggedRow:
        cells: dict[str, str | None] = {}
        for column in columns[: self.number(2)]:
            if (kind := self.take(1)) == b"t":
                cells[column] = self.take(self.number(4)).decode(errors="replace")
            elif kind == b"n":
                cells[column] = None
        return cells
