"""An answer as lines of styled text, which the terminal, `str` and HTML all draw from."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from cnsearch.answers.marks import Mark
from cnsearch.answers.model import Answer, Display
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.labels import label_columns
from cnsearch.schema.model import ForeignKey
from cnsearch.text.printable import printable

Style = Literal["plain", "faint", "table", "match"]

_CELL_WIDTH = 72
_CONTEXT = 24


class Span(NamedTuple):
    text: str
    style: Style = "plain"


Line = list[Span]


def plain_text(lines: Iterable[Line]) -> str:
    """With no colours to use, matches stand in «these»."""
    return "\n".join(
        "".join(f"«{text}»" if style == "match" else text for text, style in line) for line in lines
    )


def draw_answer(answer: Answer) -> list[Line]:
    """One line a row, from the first row down."""
    below: dict[int, list[tuple[int, ForeignKey]]] = {at: [] for at in range(len(answer.rows))}
    for join, foreign_key in zip(answer.joins, answer._foreign_keys, strict=True):
        below[min(join)].append((max(join), foreign_key))

    def draw(position: int, lead: Line, indent: str) -> Iterator[Line]:
        yield lead + _draw_row(answer.rows[position]._display)
        for number, (child, foreign_key) in enumerate(below[position], 1):
            is_last = number == len(below[position])
            edge = f"{indent}{'└─' if is_last else '├─'} {_role(foreign_key)}"
            yield from draw(child, [Span(edge, "faint")], indent + ("   " if is_last else "│  "))

    return list(draw(0, [], ""))


def _role(foreign_key: ForeignKey) -> str:
    """The join's columns, where the two tables' names do not say what it means."""
    names = [column.name for column in foreign_key.columns]
    target = _letters(foreign_key.parent.path[1]).removesuffix("s")[:-1]
    is_plain = (
        any(target in _letters(name) for name in names) or foreign_key.columns == foreign_key.to
    )
    if is_plain and foreign_key.child is not foreign_key.parent:
        return ""
    return printable(f"({names[0]}) ")


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _draw_row(row: Display) -> Line:
    line = [Span(printable(row.table.name), "match" if None in row.named else "table")]
    labels = [column for column in label_columns(row.table) if row.texts[column]]
    for number, column in enumerate(labels):
        line += [Span(" " if number else "  "), *_draw_cell(row, column)]
    for column in row.table.columns:
        is_asked = column in row.marked or column in row.named
        if column not in labels and (is_asked or _says_which(row, column, bool(labels))):
            name = Span(printable(column.name), "match" if column in row.named else "faint")
            line += [Span("  "), name, Span(": ", "faint"), *_draw_cell(row, column)]
    return line


def _says_which(row: Display, column: Column, has_label: bool) -> bool:
    """A row's own key tells it from its namesakes. A row with no label shows its first values."""
    if row.texts[column] is None:
        return False
    table = row.table
    if has_label:
        return column in table.key
    own = [c for c in table.columns if c in table.searched or c not in table.joined]
    return column in own[:3]


def _draw_cell(row: Display, column: Column) -> Line:
    if column in row.marked:
        return list(_around_marks(*row.marked[column]))
    text = row.texts[column]
    if text is None or column.kind is Kind.BINARY:
        return [Span("NULL" if text is None else "(binary)", "faint")]
    return [Span(printable(text if len(text) <= _CELL_WIDTH else text[: _CELL_WIDTH - 1] + "…"))]


def _around_marks(text: str, marks: Sequence[Mark]) -> Iterator[Span]:
    """A long cell is cut to the first occurrence of each term, with a few words around it."""
    is_long = len(text) > _CELL_WIDTH
    seen: Counter[int] = Counter()
    done = 0
    for start, end, word in marks:
        seen[word] += 1
        if start < done or (is_long and seen[word] > 1 and start - done > _CONTEXT):
            continue
        gap = text[done:start]
        if is_long and len(gap) > (2 if done else 1) * _CONTEXT:
            gap = f"{_head(gap) if done else ''}…{_tail(gap)}"
        yield Span(printable(gap))
        yield Span(printable(text[start:end]), "match")
        done = end
    rest = text[done:]
    yield Span(printable(_head(rest) + "…" if is_long and len(rest) > _CONTEXT else rest))


def _head(text: str) -> str:
    return text[:_CONTEXT].rsplit(" ", 1)[0]


def _tail(text: str) -> str:
    return text[-_CONTEXT:].split(" ", 1)[-1]
