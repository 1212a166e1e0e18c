"""Each signal decides one case that the others leave tied or get wrong."""

import gc
from dataclasses import replace

import pytest

import cnsearch
from cnsearch.ranking.default import Default
from cnsearch.ranking.fit import Fit, Signals
from tests.support.engines import execute

SCRIPT = """
CREATE TABLE aisle (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE box (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE item (
    id INTEGER PRIMARY KEY, name TEXT, maker TEXT,
    aisle_id INTEGER REFERENCES aisle (id), box_id INTEGER REFERENCES box (id)
);
CREATE TABLE bin (
    name TEXT, aisle_id INTEGER REFERENCES aisle (id), PRIMARY KEY (name, aisle_id)
);
CREATE TABLE tag (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE crate (id INTEGER PRIMARY KEY, name TEXT, tag_id INTEGER REFERENCES tag (id),
    box_id INTEGER REFERENCES box (id));
CREATE TABLE tagging (tag_id INTEGER REFERENCES tag (id), box_id INTEGER REFERENCES box (id),
    PRIMARY KEY (tag_id, box_id));
INSERT INTO aisle VALUES (1, 'north');
INSERT INTO box VALUES (1, 'oak'), (2, 'oak'), (3, 'pine');
INSERT INTO item VALUES
    (1, 'brass lamp stand', NULL, 1, 2), (2, 'lamp', NULL, 1, 2),
    (3, 'tea green leaf', NULL, 1, 2), (4, 'green tea leaf', NULL, 1, 2),
    (5, 'ropes', NULL, 1, 2), (6, 'rope', NULL, 1, 2),
    (7, 'kettle', 'anvil', 1, 3), (8, 'anvil', 'forge', 1, 3), (9, 'spare', NULL, 1, 2);
INSERT INTO bin VALUES ('spare', 1);
INSERT INTO tag VALUES (1, 'fragile');
INSERT INTO crate VALUES (1, 'big', 1, 3);
INSERT INTO tagging VALUES (1, 3);
"""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("ranking") / "store.duckdb"
    execute(path, SCRIPT)
    with cnsearch.connect(path, index=False) as database:
        yield database


@pytest.mark.parametrize(
    ("signal", "query", "meant"),
    [
        ("coverage", "lamp", "item 2"),
        ("order", "green tea", "item 4"),
        ("exactness", "rope", "item 6"),
        ("role", "anvil", "item 8"),
        ("independence", "spare", "item 9"),
        ("importance", "oak", "box 2"),
        ("link", "fragile pine", "tagging 1"),
        ("hub", "kettle forge", "box 3"),
    ],
)
def test_a_signal_puts_the_meant_answer_first(store, signal, query, meant):
    def best(signals):
        rows = store.search(query, ranking=Default(signals))[0].rows
        return [f"{row.table} {next(iter(row.key.values()))}" for row in rows]

    assert meant in best(Signals())
    assert meant not in best(replace(Signals(), **{signal: 0}))


@pytest.mark.parametrize("ranking", ["default", "size", "discover2", "liu", "spark"])
def test_the_parts_of_a_score_add_up(store, ranking):
    answers = store.search("green kettle items", ranking=ranking)
    assert answers
    for answer in answers:
        assert sum(part.score for part in answer.explain()) == pytest.approx(answer.score)


def test_configured_weights_multiply_a_columns_score(connect):
    database = connect(SCRIPT, config={"tables": {"item": {"weights": {"maker": 3}}}})
    assert database.search("anvil")[0].rows[0].key == {"id": 7}


def test_answers_to_a_frequent_word_let_its_matches_go(store, tune):
    def search():
        results = store.search("green tea oak", k=3)
        gc.collect()
        kept = sum(type(each) is Fit for each in gc.get_objects())  # isinstance follows proxies
        return [answer.explain() for answer in results], kept

    parts, kept = search()
    tune(large_input=0)
    same_parts, fewer = search()
    assert parts and same_parts == parts and fewer < kept


DESK = """
CREATE TABLE person (id INTEGER PRIMARY KEY, first_name TEXT, last_name TEXT, since_year INTEGER);
CREATE TABLE ticket (
    id INTEGER PRIMARY KEY, subject TEXT,
    requester_id INTEGER REFERENCES person (id), assignee_id INTEGER REFERENCES person (id)
);
INSERT INTO person VALUES (1, 'Lee', 'Martin', 2011), (2, 'Martin', 'Lee', 2012),
    (3, 'Ines', 'Oduya', 2013);
INSERT INTO ticket VALUES (1, 'Printer', 1, 3), (2, 'Scanner', 3, 2), (404, 'Lamp', NULL, NULL),
    (5, 'Error 404', NULL, NULL), (2013, 'Door', NULL, NULL);
"""


@pytest.mark.parametrize("algorithm", ["auto", "naive", "skyline-sweeping"])
def test_what_the_schema_says_of_a_word_decides_between_rows(connect, algorithm):
    database = connect(DESK)
    for query, table, meant in [
        ("martin lee", "person", 2),
        ("lee martin", "person", 1),
        ("requester oduya", "ticket", 2),
        ("assignee oduya", "ticket", 1),
        ("requester_id:oduya ticket", "ticket", 2),
        ("assignee_id:oduya ticket", "ticket", 1),
        ("404", "ticket", 5),
        ("ticket 404", "ticket", 404),
        ("2013", "person", 3),
    ]:
        best, second, *_ = database.search(query, algorithm=algorithm)
        assert (table, meant) in [(row.table, row.key["id"]) for row in best.rows], query
        assert best.score > second.score, query
        assert sum(part.score for part in second.explain()) == pytest.approx(second.score)
