"""Whatever the spelling, the postings, the marks and a scan's needles agree on what matches."""

import random

import pytest

from cnsearch.answers.marks import Marker
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.index.build.inverter import Inverter
from cnsearch.matching.hits import find_hits
from cnsearch.matching.needles import needles
from cnsearch.matching.scan import confirm
from cnsearch.query.model import Query
from cnsearch.query.parser import Parser
from cnsearch.query.spellings import ending
from cnsearch.schema.model import Table
from cnsearch.text.language import Language

ENGLISH = Language("english")
BODY = Column("body", Kind.TEXT, "text")
TABLE = Table("note", ("main", "note"), (BODY,), (BODY,), (), ())
VALUES = ["1043", "2025550143", "10004", "00a1b2c3d4e5", "inv0482", "20240309", "ab12345678"]


def respelled(chance):
    """One of the values, cut up and padded at random."""
    gaps = [""] * chance.choice([4, 12, 40]) + chance.sample([*" ,.-:/'", "::", "0", ".0"], 2)
    text = "".join(character + chance.choice(gaps) for character in chance.choice(VALUES))
    return chance.choice(["", "", "", "v", "+1 ", "00", "$", "x "]) + text


@pytest.mark.parametrize("seed", range(2))
def test_a_cell_with_a_hit_has_a_needle_and_a_mark_and_no_other_has_a_mark(seed):
    chance, parser, matched = random.Random(seed), Parser(ENGLISH), 0
    cells = [respelled(chance) for _ in range(120)]
    for typed in (respelled(chance) + chance.choice(["", "", "", "*"]) for _ in range(50)):
        query = parser.parse(typed)
        term = query.terms[-1]
        if chance.random() < 0.2 and term.text.isalnum():
            term = term._replace(tokens=ending(term.text[-4:]), synonyms=())
        query, inverter = Query(typed, (term,)), Inverter([BODY])
        inverter.add([cells])
        hits = find_hits(term, TABLE, confirm(inverter, query, ENGLISH))
        holders = {cells[row] for row in hits.postings.rows} if hits else set()
        wanted, marker = needles(query, ENGLISH), Marker(query, ENGLISH)
        for cell in holders:
            assert any(each in cell.replace("'", "") for each in wanted or [""]), (term.text, cell)
        assert {cell for cell in cells if marker.marks(cell, "note", BODY)} == holders, term.text
        matched += len(holders)
    assert matched > 50
