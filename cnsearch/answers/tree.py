"""An answer as lines of styled text, which the terminal, `str` and HTML all draw from."""

from collections.abc import Iterable, Iterator

from cnsearch.answers.cells import Span, Style, draw_text
from cnsearch.answers.model import Answer, Display
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.labels import label_columns, role
from cnsearch.text.printable import printable

__all__ = ["Line", "Span", "Style", "draw_answer", "draw_row", "plain_text"]

_VALUES_OF_AN_UNNAMED_ROW = 4

Line = list[Span]


def plain_text(lines: Iterable[Line]) -> str:
    """With no colours to use, matches stand in «these»."""
    return "\n".join(
        "".join(f"«{text}»" if style == "match" else text for text, style in line) for line in lines
    )


def draw_answer(answer: Answer) -> list[Line]:
    """One line a row, from the first row down. A row that only links two others is their edge."""
    rows = [row._display for row in answer.rows]
    below: list[list[tuple[int, str | None]]] = [[] for _ in rows]
    for position, node, step in answer._network.edges():
        below[node.above].append((position, role(step.foreign_key)))

    def draw(position: int, lead: Line, indent: str) -> Iterator[Line]:
        yield lead + draw_row(rows[position])
        for number, (child, name) in enumerate(below[position], 1):
            names, row = [name], rows[child]
            if row.is_link and not row.marked and not row.named and len(below[child]) == 1:
                ((child, onward),) = below[child]
                names += [row.table.name, onward]
            label = printable(", ".join(filter(None, names)))
            is_last = number == len(below[position])
            edge = f"{indent}{'└─' if is_last else '├─'}{label and f'({label})─'} "
            yield from draw(child, [Span(edge, "faint")], indent + ("   " if is_last else "│  "))

    return list(draw(0, [], ""))


def draw_row(row: Display) -> Line:
    """Its table, its label, what tells it from its namesakes, and the cells that were asked for."""
    table = row.table
    line = [Span(printable(table.name), "match" if None in row.named else "table")]
    labels = [column for column in label_columns(table) if row.texts[column]]
    for number, column in enumerate(labels):
        line += [Span(" " if number else "  "), *_draw_cell(row, column)]
    shown = {*row.marked, *row.named, *table.key} if labels else {*row.marked, *row.named}
    if not labels:
        own = [c for c in table.columns if c in table.searched or c not in table.joined]
        shown.update([c for c in own if row.texts[c] is not None][:_VALUES_OF_AN_UNNAMED_ROW])
    for column in (c for c in table.columns if c in shown and c not in labels):
        if table.key == (column,) and column.kind is Kind.INTEGER and column not in row.marked:
            line.append(Span(printable(f"  #{row.texts[column]}"), "faint"))
        else:
            name = Span(printable(column.name), "match" if column in row.named else "faint")
            line += [Span("  "), name, Span(": ", "faint"), *_draw_cell(row, column)]
    return line


def _draw_cell(row: Display, column: Column) -> Iterable[Span]:
    if column in row.marked:
        return draw_text(*row.marked[column])
    text = row.texts[column]
    if text is None or column.kind is Kind.BINARY:
        return [Span("NULL" if text is None else "(binary)", "faint")]
    return draw_text(text)
