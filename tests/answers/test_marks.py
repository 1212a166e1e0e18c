import random

import pytest

from cnsearch.answers import marks
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.query.parser import Parser
from cnsearch.text.language import Language

ENGLISH = Language("english")
BODY = Column("body", Kind.TEXT, "text")
PIECES = [
    "1,043",
    "10.0.0.0/8",
    "555 01 43",
    "redCity",
    "red",
    "Cities",
    "city",
    "o'neill",
    "C++",
    "2024-05-01",
    "図書",
    "館",
    "İzmir",
    "x",
    "-",
    "...",
    ",",
    ";",
    "/",
    "。",
]
QUERY = '"red city" neill "o neill c++" 2024 図書館 izm* 1043 10.1.1.1 5550143 -"x red"'


@pytest.mark.parametrize("seed", range(20))
def test_passages_give_the_marks_of_the_whole_text(seed, monkeypatch):
    draw = random.Random(seed)
    text = "".join(draw.choice(PIECES) + draw.choice([" ", " ", "\n", ""]) for _ in range(400))
    marker = marks.Marker(Parser(ENGLISH).parse(QUERY), ENGLISH)
    monkeypatch.setattr(marks, "PASSAGE_CHARACTERS", len(text))
    whole = marker.marks(text, "doc", BODY)
    monkeypatch.setattr(marks, "PASSAGE_CHARACTERS", draw.randint(1, 30))
    assert whole and marker.marks(text, "doc", BODY) == whole


def test_a_frequent_term_is_marked_often_enough_and_hides_no_other():
    marker = marks.Marker(Parser(ENGLISH).parse("red quokka"), ENGLISH)
    found = marker.marks("red " * 50_000 + "quokka", "doc", BODY)
    assert marks.ENOUGH_MARKS < len(found) < 1000
    assert found[-1] == (200_000, 200_006, 1)
