"""A list's rows as a table for people to read."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from itertools import accumulate
from typing import Literal, NamedTuple

from cnsearch.answers.facets import Facet
from cnsearch.answers.render.cells import Span, draw_text, masked, withheld
from cnsearch.answers.render.tree import Line
from cnsearch.answers.values import json_value
from cnsearch.engines.catalogue import NESTED, NUMBERS, Kind
from cnsearch.text.printable import printable

_GAP = "  "
_DRAWN_VALUES = 8
"""The most values of a facet that are drawn."""
_BLANK = ("", "{}", "[]")


class Heading(NamedTuple):
    """What it takes to draw one column of a list. It is plain data."""

    name: str
    kind: str
    """The name of its `Kind`."""
    rank: int = 0
    """Where not all columns fit, those with the lowest rank stay."""
    privacy: Literal["shown", "masked", "withheld"] = "masked"
    """Whether dots stand for nothing, for what looks like an id or a card number, or for all."""

    @property
    def is_number(self) -> bool:
        return Kind[self.kind] in NUMBERS


def drawn_columns(
    headings: Sequence[Heading], rows: Sequence[dict[str, object]]
) -> dict[Heading, list[str]]:
    """The text of each cell. A column that is blank in all the rows is left out, unless chosen."""
    columns = {each: [drawn_value(each, row[each.name]) for row in rows] for each in headings}
    return {
        heading: cells
        for heading, cells in columns.items()
        if heading.rank == 0 or any(cell not in _BLANK for cell in cells)
    }


def drawn_value(heading: Heading, value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bytes):
        return "(binary)"
    text = (
        json.dumps(json_value(value), ensure_ascii=False)
        if Kind[heading.kind] in NESTED
        else str(value)
    )
    if heading.privacy == "withheld":
        text = withheld(text)
    elif heading.privacy == "masked" and not heading.is_number and heading.kind != Kind.UUID.name:
        text = masked(text)
    return "".join(span.text for span in draw_text(text))


def table_lines(columns: dict[Heading, list[str]], width: int) -> tuple[list[Line], int]:
    """The columns that fit in `width` characters, and how many those are."""
    from rich.cells import cell_len

    texts = {heading: [printable(heading.name), *cells] for heading, cells in columns.items()}
    widths = {heading: max(map(cell_len, cells)) for heading, cells in texts.items()}
    ranked = sorted(texts, key=lambda heading: heading.rank)
    ends = accumulate(widths[heading] + len(_GAP) for heading in ranked)
    kept = ranked[: max(1, sum(end - len(_GAP) <= width for end in ends))]

    def padded(heading: Heading, text: str) -> str:
        padding = " " * (widths[heading] - cell_len(text))
        return padding + text if heading.is_number else text + padding

    shown = ([padded(each, text) for text in texts[each]] for each in texts if each in kept)
    lines = [_GAP.join(cells).rstrip() for cells in zip(*shown, strict=True)]
    return [[Span(line, "plain" if at else "table")] for at, line in enumerate(lines)], len(kept)


def table_html(columns: dict[Heading, list[str]]) -> str:
    def line(tag: str, texts: Iterable[str]) -> str:
        sides = ("right" if heading.is_number else "left" for heading in columns)
        cell = f'<{tag} style="text-align:{{}}">{{}}</{tag}>'
        return f"<tr>{''.join(map(cell.format, sides, map(escape, texts)))}</tr>"

    body = "".join(line("td", cells) for cells in zip(*columns.values(), strict=True))
    return f"<table>{line('th', (heading.name for heading in columns))}{body}</table>"


def facet_text(name: str, facet: Facet) -> str:
    """
    >>> facet_text("genre", Facet([("Rock", 1200), (None, 3)], "value", is_cut=True))
    'genre: Rock (1,200), none (3), …'
    """
    shown = facet[:_DRAWN_VALUES] if facet.by == "value" else facet
    heading = Heading(name, Kind.TEXT.name, privacy="shown")
    counts = [
        f"{'none' if value is None else drawn_value(heading, value)} ({count:,})"
        for value, count in shown
    ]
    return f"{printable(name)}: " + ", ".join(
        counts + ["…"] * (facet.is_cut or len(shown) < len(facet))
    )
