"""Rows by where Postgres keeps them: a page and a line, spelled `(7,12)`."""

from collections.abc import Sequence
from functools import reduce

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.engines.dialect import Dialect
from cnsearch.schema.model import Table
from cnsearch.sql.expressions import Alias
from cnsearch.sql.filtered import SEPARATOR, Filter

ADDRESS = Column("ctid", Kind.OTHER, "tid")
AT_ADDRESSES = Filter((ADDRESS,), (ADDRESS,), is_indexed=True, is_hashed=False)


def addressed_values(
    dialect: Dialect, table: Table, groups: Sequence[Sequence[Column]]
) -> Statement:
    """Each row's address, and for each group its texts with separators. NULL if one of them is."""

    def joined(left: exp.Expr, right: exp.Expr) -> exp.Expr:
        return exp.DPipe(
            this=exp.DPipe(this=left, expression=exp.convert(SEPARATOR)), expression=right
        )

    row = Alias(dialect, table, "t")
    values = [reduce(joined, row.texts(columns)) for columns in groups]
    select = exp.select(row.text(ADDRESS), *values).from_(row.source())
    return Statement(dialect.render(select), is_read_whole=True)
