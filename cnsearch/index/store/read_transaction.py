"""Reading the store, in plain SQL. Importing SQLAlchemy would be a fifth of a command's time."""

from collections.abc import Iterable, Sequence, Sized
from typing import Any, Protocol

StoredRows = Iterable[tuple[object, ...]]


class Driver(Protocol):
    """A connection of sqlite3 or psycopg."""

    def execute(self, statement: Any, values: Sequence[Any] = ..., /) -> Any: ...

    def rollback(self) -> None: ...

    def close(self) -> None: ...


class ReadTransaction:
    """One transaction on the store, which sees a single state of it."""

    def __init__(self, driver: Driver, placeholder: str) -> None:
        self.driver = driver
        self._placeholder = placeholder

    def select(self, statement: str, *values: object) -> list[Any]:
        """The statement has a question mark for each value."""
        cursor = self.driver.execute(statement.replace("?", self._placeholder), values)
        rows: list[Any] = cursor.fetchall()
        return rows

    def scalar(self, statement: str, *values: object) -> Any:
        """The first value of the statement's first row, or None if there is no row."""
        rows = self.select(statement, *values)
        return rows[0][0] if rows else None


def placeholders(values: Sized) -> str:
    """The parenthesised question marks that follow `IN`."""
    return f"({', '.join('?' * len(values)) or 'NULL'})"
