"""The arguments of one `find`, checked."""

from collections.abc import Sequence
from dataclasses import dataclass

from cnsearch.errors import Error
from cnsearch.runtime.checks import check_flag, check_whole

AUTO = "auto"
"""In place of a list of columns or facets, it has them chosen."""

Names = str | Sequence[str] | None


@dataclass(frozen=True)
class ListRequest:
    table: str
    query: str = ""
    limit: int | None = 20
    offset: int = 0
    order_by: Names = None
    columns: Names = None
    facets: Names = None
    prefix: bool = False
    timeout: float | None = 30
    interpretation: int = 0
    """0 is the best, and the others follow."""

    def __post_init__(self) -> None:
        if not isinstance(self.query, str):
            raise Error(f"The query must be a text, not {self.query!r}.")
        if self.limit is not None:
            check_whole("limit", self.limit, 0, 2**62)
        check_whole("offset", self.offset, 0, 2**62)
        check_flag("prefix", self.prefix)
        for setting in ("order_by", "columns", "facets"):
            given = getattr(self, setting)
            is_list = isinstance(given, Sequence) and all(isinstance(n, str) for n in given)
            if not (given is None or is_list):
                raise Error(f"{setting} must be a name or a list of names, not {given!r}.")
        if self.columns is not None and not self.columns:
            raise Error("columns must name at least one column, or be None for all.")


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))
