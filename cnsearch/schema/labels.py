"""Which columns tell a person what a row is."""

import re

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.model import Table

_NAME = re.compile("name|title|label|subject|headline", re.IGNORECASE)


def label_columns(table: Table) -> tuple[Column, ...]:
    """Up to two name columns, else the first text column. A link table has none."""
    texts = [column for column in table.searched if column.kind is Kind.TEXT]
    named = [column for column in texts if _NAME.search(column.name)]
    return tuple(named[:2] or texts[:1])
