import random
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

from cnsearch.drawing.layout import lay_out
from cnsearch.drawing.svg import Arrow, Box, draw

HOSTILE = """
CREATE TABLE "<script>a" (id INTEGER PRIMARY KEY, "x"" onload=""y\x07" TEXT);
CREATE TABLE b (id INTEGER PRIMARY KEY, "</svg>" INTEGER REFERENCES "<script>a" (id), t TEXT);
INSERT INTO "<script>a" VALUES (1, '<img src=x> red');
INSERT INTO b VALUES (1, 1, 'blue');
"""


def parts(svg, kind):
    return ElementTree.fromstring(svg).findall(f".//*[@class='{kind}']")


def random_graph(seed):
    chance = random.Random(seed)
    count = chance.randint(1, 25)
    pairs = [(chance.randrange(count), chance.randrange(count)) for _ in range(count * seed % 47)]
    return count, pairs


@pytest.mark.parametrize("seed", range(20))
def test_boxes_lie_apart_and_inside_the_picture(seed):
    count, edges = random_graph(seed)
    svg = draw([Box("t" * (1 + n * 7 % 50)) for n in range(count)], [Arrow(*e) for e in edges], "")
    size = ElementTree.fromstring(svg).attrib
    frames = [box.find("{*}rect").attrib for box in parts(svg, "box")]
    spans = [[int(frame[name]) for name in ("x", "y", "width", "height")] for frame in frames]
    assert len(spans) == count and len(parts(svg, "arrow")) == len(edges)
    for x, y, width, height in spans:
        assert 0 <= x <= int(size["width"]) - width and 0 <= y <= int(size["height"]) - height
    for (x, y, width, height), (x2, y2, width2, _) in combinations(spans, 2):
        assert x + width <= x2 or x2 + width2 <= x or abs(y - y2) >= height


@pytest.mark.parametrize("seed", range(20))
def test_an_edge_has_a_lane_in_each_column_that_it_skips(seed):
    count, edges = random_graph(seed)
    edges = [edge for edge in edges if edge[0] != edge[1]]
    layout = lay_out(count, edges)
    for edge in edges:
        route = layout.routes[edge]
        assert {route[0], route[-1]} == set(edge) and min(route[1:-1], default=count) >= count
        assert all(layout.columns[a] + 1 == layout.columns[b] for a, b in pairwise(route))


def test_the_schema_has_a_box_for_each_table_and_names_each_key(shop):
    svg = shop.schema.to_svg()
    assert svg in shop.schema._repr_html_()
    assert {box.get("data-name") for box in parts(svg, "box")} == set(shop.schema.tables)
    tips = {arrow.find("{*}title").text for arrow in parts(svg, "arrow")}
    assert tips == set(map(repr, shop.schema.foreign_keys))


def test_networks_and_their_slices_draw_themselves(shop):
    networks = shop.networks("okafor salt")
    assert networks[:2]._repr_html_().count("<svg") == 2
    boxes = parts(networks[0]._repr_html_().partition("<details")[0], "box")
    assert ["".join(box.itertext()) for box in boxes] == [
        "author okafor",
        "book_author",
        "book salt",
    ]


def test_names_and_cells_stay_text_and_nothing_is_loaded(connect):
    database = connect(HOSTILE)
    results, networks = database.search("red blue"), database.networks("red blue")
    harmless = {"div", "svg", "g", "title", "path", "rect", "text", "tspan", "p", "pre", "details"}
    harmless |= {"summary", "table", "tr", "td", "th", "b", "span", "mark"}
    for thing in (database.schema, networks, networks[0], results, results[0]):
        page = ElementTree.fromstring(f"<div>{thing._repr_html_()}</div>".replace("\x07", ""))
        assert "<script>a" in "".join(page.itertext())
        assert {each.tag.rpartition("}")[2] for each in page.iter()} <= harmless
        assert not {"onload", "src", "href"} & {n for each in page.iter() for n in each.attrib}
    assert parts(database.schema.to_svg(), "box")
