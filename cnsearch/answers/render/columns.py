"""Which cells of a row are drawn, and how much of them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from cnsearch.answers.display import Display
from cnsearch.answers.marks import Mark
from cnsearch.answers.render.cells import masked, withheld
from cnsearch.engines.catalogue import NUMBERS, Column, Kind
from cnsearch.schema.bookkeeping import derivation, is_stamp
from cnsearch.schema.labels import caption_columns, label_columns
from cnsearch.schema.model import Table
from cnsearch.schema.soft_deletes import is_soft_deleted, soft_delete_column

_VALUES_OF_AN_UNNAMED_ROW, _VALUES_BESIDE_A_CAPTION = 4, 2
_BLANK = (None, "", "{}", "[]")


class ShownColumns(NamedTuple):
    label: list[Column]
    details: list[Column]
    """The cells that match or were asked for, and those that tell the row from its namesakes."""


def shown_columns(row: Display) -> ShownColumns:
    table = row.table
    shown = {*_matching(row), *row.named, *row.referents}
    if is_soft_deleted(table, row.texts):
        shown.add(soft_delete_column(table))
    if label := [column for column in label_columns(table) if row.texts[column]]:
        shown.update(table.key)
    elif label := [column for column in caption_columns(table) if row.texts[column]][:1]:
        # Many rows have one description, so a value or two must tell them apart.
        others = [
            c for c in _filled(row) if c not in (*label, *table.key) and not _is_dull(table, c)
        ]
        shown.update(table.key if len(table.key) == 1 else row.unjoined)
        shown.update(others[:_VALUES_BESIDE_A_CAPTION])
    else:
        filled = _filled(row)
        telling = [column for column in filled if not _is_dull(table, column)]
        values = telling if set(telling) - set(table.key) else filled
        shown.update(row.unjoined, values[:_VALUES_OF_AN_UNNAMED_ROW])
    details = [c for c in table.columns if c in shown and c not in label and not row.withholds(c)]
    return ShownColumns(label, details)


def visible_text(row: Display, column: Column, text: str, marks: Sequence[Mark] = ()) -> str:
    """A cell's text, with dots for a national id or a card number that nobody has asked to see."""
    if row.withholds(column):
        return withheld(text)
    is_asked_for = column in row.named or column.name in row.table.hints.label
    is_text = column.kind not in NUMBERS and column.kind is not Kind.UUID
    return masked(text, marks) if is_text and not is_asked_for else text


def _matching(row: Display) -> list[Column]:
    """The cells that hold a word, less copies that add none, as a slug is of a name."""
    words = {column: {mark.word for mark in marks} for column, (_, marks) in row.marked.items()}
    copies = [column for column in words if derivation(row.table, column)]
    told = {word for column in words if column not in copies for word in words[column]}
    return [column for column in words if column not in copies or words[column] - told]


def _filled(row: Display) -> list[Column]:
    """The cells with a value to show. A mere reference has none."""
    own = [c for c in row.table.columns if c in row.table.searched or c not in row.table.joined]
    return [c for c in own if row.texts[c] not in _BLANK and not row.withholds(c)]


@lru_cache(maxsize=16_384)
def _is_dull(table: Table, column: Column) -> bool:
    return is_stamp(column) or bool(derivation(table, column))
