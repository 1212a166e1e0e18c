"""Boxes and arrows as SVG that can stand inside any page.

It has no script, style or id, so a strict content security policy allows it and two pictures never
clash. Lines and letters take the colour of the text around them, so it suits a dark page too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, SubElement, tostring

from cnsearch.drawing.layout import Placement, lay_out

# Lengths are in pixels.
_ROW_HEIGHT = 36
_BOX_HEIGHT = 24
_PADDING = 9
_MARGIN = 4
_FONT = 12
_LABEL_FONT = 10
_LETTER_WIDTH = 0.61
"""The width of a monospaced letter, as a share of the font's size."""
_MAX_CHARACTERS = 40
_HEAD_LENGTH = 7

Point = tuple[float, float]


@dataclass(frozen=True)
class Box:
    name: str
    words: str = ""
    """Drawn in bold after the name. A box with words is highlighted."""
    tip: str = ""


@dataclass(frozen=True)
class Arrow:
    """Between two positions in the list of boxes. It points left unless `points_right`."""

    left: int
    right: int
    points_right: bool = False
    label: str = ""
    tip: str = ""
    is_dashed: bool = False


def draw(boxes: Sequence[Box], arrows: Sequence[Arrow], title: str, gap: float = 44) -> str:
    """`gap` is the least room between columns. Boxes with no arrow go in rows underneath."""
    svg = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "role": "img"})
    svg.attrib |= {"aria-label": _safe(title), "font-family": "ui-monospace, monospace"}
    svg.attrib |= {"font-size": str(_FONT), "fill": "currentColor", "text-anchor": "middle"}
    joined = sorted({end for arrow in arrows for end in (arrow.left, arrow.right)})
    width = height = 0.0
    if joined:
        place = {box: number for number, box in enumerate(joined)}
        edges = [(place[arrow.left], place[arrow.right]) for arrow in arrows]
        layout = lay_out(len(joined), [edge for edge in edges if edge[0] != edge[1]])
        grid = _Grid(layout, [boxes[box] for box in joined], arrows, edges, gap)
        for arrow, edge in zip(arrows, edges, strict=True):
            _add_arrow(svg, arrow, grid.path(edge, arrow.points_right))
        for node, box in enumerate(joined):
            _add_box(svg, boxes[box], grid.left(node), grid.widths[layout.columns[node]])
        has_loop = any(left == right for left, right in edges)
        width = grid.starts[-1] + grid.widths[-1] + has_loop * _BOX_HEIGHT
        height = (max(layout.heights) + 0.5) * _ROW_HEIGHT
    x, room = float("inf"), max(width, 640)
    for alone in (box for number, box in enumerate(boxes) if number not in joined):
        if x + _width(alone) > room:
            x, height = _MARGIN, height + _ROW_HEIGHT
        _add_box(svg, alone, (x, height - _ROW_HEIGHT / 2), _width(alone))
        width, x = max(width, x + _width(alone)), x + _width(alone) + _PADDING
    size = {"width": f"{width + _MARGIN:.0f}", "height": f"{height:.0f}"}
    svg.attrib |= {**size, "viewBox": f"0 0 {size['width']} {size['height']}"}
    return tostring(svg, encoding="unicode")


class _Grid:
    """A placement in pixels. The boxes of a column are equally wide."""

    def __init__(
        self,
        layout: Placement,
        boxes: list[Box],
        arrows: Sequence[Arrow],
        edges: list[tuple[int, int]],
        gap: float,
    ) -> None:
        widths = [0.0] * (max(layout.columns) + 1)
        gaps = [gap] * len(widths)
        for box, column in zip(boxes, layout.columns, strict=False):
            widths[column] = max(widths[column], _width(box))
        for arrow, edge in zip(arrows, edges, strict=True):
            column = min(layout.columns[end] for end in edge)
            gaps[column] = max(
                gaps[column], _text_width(arrow.label, _LABEL_FONT) + 3 * _HEAD_LENGTH
            )
        steps = map(sum, zip(widths[:-1], gaps, strict=False))
        self.layout, self.widths = layout, widths
        self.starts: list[float] = list(accumulate(steps, initial=_MARGIN))

    def left(self, node: int) -> Point:
        return self.starts[self.layout.columns[node]], self.layout.heights[node] * _ROW_HEIGHT

    def right(self, node: int) -> Point:
        x, y = self.left(node)
        return x + self.widths[self.layout.columns[node]], y

    def path(self, edge: tuple[int, int], points_right: bool) -> list[Point]:
        """An arrow's points, from tail to head. Loops and edges of a cycle end off centre."""
        if edge[0] == edge[1]:
            x, y = self.right(edge[0])
            return [(x, y + 4), (x, y - 8)]
        route = self.layout.routes[edge]
        points = [point for node in route for point in (self.left(node), self.right(node))][1:-1]
        if route[0] != edge[0]:
            points = [(x, y + 7 * (n in (0, len(points) - 1))) for n, (x, y) in enumerate(points)]
        return points if (route[0] == edge[0]) == points_right else points[::-1]


def _add_arrow(svg: Element, arrow: Arrow, points: list[Point]) -> None:
    group = SubElement(svg, "g", {"class": "arrow", "opacity": ".6"})
    if arrow.tip:
        SubElement(group, "title").text = _safe(arrow.tip)
    (tail_x, _), (x, y) = points[-2:]
    back = x + (_HEAD_LENGTH if tail_x >= x else -_HEAD_LENGTH)
    line = {"d": "".join(_curves([*points[:-1], (back, y)], tail_x == x)), "fill": "none"}
    line |= {"stroke": "currentColor"} | ({"stroke-dasharray": "4 3"} if arrow.is_dashed else {})
    SubElement(group, "path", line)
    SubElement(group, "path", d=f"M{x:.0f} {y:.0f}L{back:.0f} {y - 3:.0f}v6z")
    if arrow.label:
        middle = {"x": f"{(tail_x + x) / 2:.0f}", "y": f"{_label_height(points):.0f}"}
        text = SubElement(group, "text", {**middle, "font-size": str(_LABEL_FONT)})
        text.text = _short(arrow.label)


def _label_height(points: list[Point]) -> float:
    """A label stands above a line that is level or rises to the right, and else below it."""
    (_, left), (_, right) = sorted(points[-2:])
    return right + _LABEL_FONT + 1 if right > left + 1 else right - 5


def _curves(points: list[Point], is_loop: bool) -> Iterator[str]:
    yield "M{:.0f} {:.0f}".format(*points[0])
    for (from_x, from_y), (x, y) in pairwise(points):
        bend = from_x + _BOX_HEIGHT if is_loop else (from_x + x) / 2
        yield f"C{bend:.0f} {from_y:.0f} {bend:.0f} {y:.0f} {x:.0f} {y:.0f}"


def _add_box(svg: Element, box: Box, left: Point, width: float) -> None:
    x, y = left
    group = SubElement(svg, "g", {"class": "box", "data-name": _safe(box.name)})
    if box.tip:
        SubElement(group, "title").text = _safe(box.tip)
    colour = "#e0a800" if box.words else "#4c8bc9"
    shape = {"x": x, "y": y - _BOX_HEIGHT / 2, "width": width, "height": _BOX_HEIGHT, "rx": 5}
    frame = SubElement(group, "rect", {name: f"{value:.0f}" for name, value in shape.items()})
    frame.attrib |= {"fill": colour, "fill-opacity": ".16", "stroke": colour}
    text = SubElement(group, "text", x=f"{x + width / 2:.0f}", y=f"{y + _FONT / 3:.0f}")
    text.text = _short(box.name) + " " * bool(box.words)
    if box.words:
        SubElement(text, "tspan", {"font-weight": "bold"}).text = _short(box.words)


def _width(box: Box) -> float:
    words = _text_width(f" {box.words}", _FONT) if box.words else 0
    return _text_width(box.name, _FONT) + words + 2 * _PADDING


def _text_width(text: str, font: int) -> float:
    return sum(1 + (east_asian_width(c) in "WF") for c in _short(text)) * font * _LETTER_WIDTH


def _short(text: str) -> str:
    return _safe(text if len(text) <= _MAX_CHARACTERS else f"{text[: _MAX_CHARACTERS - 1]}…")


def _safe(text: str) -> str:
    """Escapes control characters, most of which XML cannot hold."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def scrolling(svg: str) -> str:
    """Lets the picture scroll sideways, as a notebook's cell may be narrower than it."""
    return f'<div style="overflow-x:auto">{svg}</div>'
