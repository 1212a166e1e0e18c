"""The failure of a statement that is due to what a table holds, or to how it is defined."""

from collections.abc import Sequence

from cnsearch.engines.catalogue import CatalogueTable, TablePath
from cnsearch.engines.names import tables_in
from cnsearch.errors import Error

_MOST_NAMED = 5


class Unreadable(Error):
    """A failure that a retry cannot mend.

    `Session.__exit__` makes it an error that names the table.
    """

    def __init__(self, reason: str, advice: str) -> None:
        super().__init__(f"{reason}. {advice}")
        self._reason = reason
        self.tables: list[TablePath] = []
        """The tables that the failed statement reads."""

    def naming(self, catalogue: Sequence[CatalogueTable]) -> Error:
        """The error for the user, with the tables under their names in the catalogue."""
        known = {table.path: table for table in catalogue}
        tables = [known.get(path) or CatalogueTable(path, ".".join(path)) for path in self.tables]
        shown = [table.name for table in list(filter(self._has_its_collation, tables)) or tables]
        if len(shown) == 1:
            return Error(
                f"Cannot read the table {shown[0]}. {self._reason}. "
                "Mend it, or name it in exclude_tables in the configuration."
            )
        listed = ", ".join(shown[:_MOST_NAMED] + ["..."] * (len(shown) > _MOST_NAMED))
        return Error(
            f"Cannot read or join the tables {listed}. {self._reason}. Check their keys, "
            "or name the faulty one in exclude_tables in the configuration."
        )

    def _has_its_collation(self, table: CatalogueTable) -> bool:
        """Whether the engine's message ends in the name of a collation that the table uses."""
        collations = {column.collation.strip("'\"") for column in table.columns}
        return self._reason.rpartition(": ")[2] in collations - {""}


class Blaming:
    """A context around a statement, which gives an `Unreadable` the statement's tables."""

    def __init__(self, sql: str) -> None:
        self._sql = sql

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, Unreadable):
            error.tables = tables_in(self._sql, after="(?:FROM|JOIN) ")
