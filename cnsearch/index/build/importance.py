"""How much of the database refers to each row.

A row that many others refer to is more often the one meant than a namesake that none does. A
referring row counts for more if rows of its table are referred to in turn.
"""

from collections.abc import Mapping
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.base import Session
from cnsearch.schema.model import Schema, Step, Table
from cnsearch.sql.references import count_references

MAX_ROWS = 500_000
"""A larger table lists events, not things, and its rows are all taken to be equally important."""

MAX_REFERRING_ROWS = 2_000_000
"""References from a larger table are not counted, as a search may have to wait for the count."""

_DAMPING = 0.5
_DEPTH = 3

Importance = NDArray[np.uint8]
"""By row number, from 0 to 255: eight times the binary logarithm of one plus the references."""


def referring_steps(schema: Schema, table: Table) -> list[Step]:
    """The steps to the tables that refer to `table`. Empty if its rows have no importance."""
    steps = schema.steps(table) if table.key and table.searched else ()
    return [step for step in steps if not step.upward]


def reference_weights(schema: Schema, table: Table, rows: Mapping[Table, int]) -> dict[Step, int]:
    """The weight of one reference along each step. Empty if the table's rows have no importance."""
    steps = referring_steps(schema, table) if 0 < rows[table] <= MAX_ROWS else ()
    counted = [step for step in steps if rows[step.target] <= MAX_REFERRING_ROWS]
    return {step: round(_weight(schema, step.target, rows, _DEPTH)) for step in counted}


def importance_of(references: NDArray[np.float64]) -> Importance:
    return np.asarray(np.minimum(np.rint(8 * np.log2(1 + references)), 255), np.uint8)


def read_importance(
    session: Session, schema: Schema, table: Table, rows: Mapping[Table, int]
) -> Importance | None:
    if not (weights := reference_weights(schema, table, rows)):
        return None
    batches = session.stream(count_references(session.dialect, table, weights))
    return importance_of(np.array([float(row[0]) for row in chain.from_iterable(batches)]))


def _weight(schema: Schema, table: Table, rows: Mapping[Table, int], depth: int) -> float:
    """1 for a row of `table`, plus a damped share of the rows that on average refer to it."""
    weight = 1.0
    children = {step.target for step in schema.steps(table) if not step.upward} if depth else ()
    for child in sorted(children, key=lambda child: child.name):
        below = _weight(schema, child, rows, depth - 1) if child is not table else 0
        weight += _DAMPING * below * rows[child] / max(1, rows[table])
    return weight
