"""Each type of column is compared alike on every engine, with parameters and with literals."""

from datetime import UTC, date, datetime

import pytest
from sqlglot import exp

import cnsearch
from cnsearch.query.conditions.evaluation import meets
from cnsearch.query.conditions.resolution import resolve
from cnsearch.query.conditions.syntax import pieces
from cnsearch.runtime.deadline import Deadline
from cnsearch.sql.conditions import holds
from cnsearch.sql.expressions import Alias
from cnsearch.sql.values import Literals, Parameters
from tests.support.engines import execute

THINGS = """
CREATE TABLE person (id INTEGER PRIMARY KEY, first_name TEXT, last_name TEXT, town TEXT,
    size SMALLINT, price DECIMAL(10, 2), ratio REAL, born DATE, seen TIMESTAMP, opens TIME,
    active BOOLEAN, badge UUID);
INSERT INTO person VALUES
  (1, 'Ann', 'Lee', 'Metal', 10, 0.99, 0.1, '1990-12-31', '2021-07-31 23:59:59.5', '09:30:20',
   TRUE, '6f9619ff-8b86-d011-b42d-00c04fc964ff'),
  (2, 'Lee', 'Roy', 'Heavy Metal', 20, 1000, 2.5, '1991-01-01', '2021-08-01 00:00:00', '23:59:00',
   FALSE, NULL),
  (3, 'Bo', NULL, 'ÖRÉ''S ΟΔΟΣ', -5, 12.5, -1, '9999-12-31', '2020-02-29 12:00:00', '00:00:00',
   TRUE, NULL),
  (4, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
"""
EXPECTED = {
    "size<10": [3],
    "size <= 10": [1, 3],
    "size>9.5": [1, 2],
    "size<99999999999999999999999": [1, 2, 3],
    "size!=10": [2, 3, 4],
    "-size!=10": [1],
    "-size>10": [1, 3, 4],
    "size:-5..10": [1, 3],
    "-size:-5..10": [2, 4],
    "size:..10": [1, 3],
    "size=10,20": [1, 2],
    "size:20,null": [2, 4],
    "-size:20,null": [1, 3],
    "price:0.99": [1],
    "price>=$1,000": [2],
    "price:1,000": [2],
    "price<0.994": [1],
    "price<" + "9" * 38: [1, 2, 3],
    "price>1e-37": [1, 2, 3],
    "ratio=0.1": [1],
    "ratio>0.1": [2],
    "town=metal": [1],
    'town="heavy METAL",metal': [1, 2],
    'town="öré\'s οδος"': [3],
    "town!=metal": [2, 3, 4],
    "town:null": [4],
    "-town:null": [1, 2, 3],
    'town="null"': [],
    "town<m": [2],
    "born:1990": [1],
    "born<=1990": [1],
    "born>1990": [2, 3],
    "born:1990-12..1991-01": [1, 2],
    "born:31/12/1990": [1],
    "born:9999": [3],
    "born>9999": [],
    "-born>9999": [1, 2, 3, 4],
    "born<=9999": [1, 2, 3],
    "born>today": [3],
    "-born:1990": [2, 3, 4],
    "seen:2021-07": [1],
    "seen:2021-q3": [1, 2],
    "seen:2021-07-31 23:59:59": [1],
    "seen:2021-08-01T02:00+02:00": [2],
    "seen<last-7d": [1, 2, 3],
    "opens:09:30": [1],
    "opens>09:30": [2],
    "opens:23:59": [2],
    "active:true": [1, 3],
    "active:no": [2],
    "-active:true": [2, 4],
    "badge=6F9619FF-8B86-D011-B42D-00C04FC964FF": [1],
    'person="ann lee"': [1],
    "person=lee": [1, 2],
    "person!=lee": [3, 4],
}


def ids(source, texts):
    """For each condition, the rows that it passes, once Python and the pasted SQL agree."""
    found, pasted = {}, {}
    with cnsearch.connect(source) as database, database._source.snapshot(Deadline(60)) as snapshot:
        for text in texts:
            (written,) = pieces(text)
            (target,) = snapshot.prepared.columns.targets(written)
            row = Alias(snapshot.dialect, target.table, "t")
            select = exp.select("t.id").from_(row.source()).order_by("t.id")
            values = Parameters(snapshot.dialect)
            statement = values.statement(select.where(holds(row, target.condition, values)))
            found[text] = [each for (each,) in snapshot.fetch(statement)]
            every = select.select(*row.texts(target.table.columns))
            lines = snapshot.fetch(Parameters(snapshot.dialect).statement(every))
            cells = {
                key: dict(zip(target.table.columns, rest, strict=True)) for key, *rest in lines
            }
            assert [k for k, each in cells.items() if meets(target.condition, each)] == found[
                text
            ], text
            test = holds(row, target.condition, Literals(snapshot.dialect))
            pasted[text] = snapshot.dialect.render(select.where(test))
    every = " UNION ALL ".join(
        f"SELECT {at}, id FROM ({sql}) AS q" for at, sql in enumerate(pasted.values())
    )
    rows = sorted(execute(source, every))
    assert found == {text: [i for n, i in rows if n == at] for at, text in enumerate(texts)}
    return found


def test_conditions_compare_by_the_type_of_the_column(create):
    assert ids(create(THINGS), EXPECTED) == EXPECTED


@pytest.mark.parametrize("engine", ["sqlite"])
def test_sqlite_cells_are_compared_by_what_they_mean(create):
    source = create(
        """CREATE TABLE t (id INTEGER PRIMARY KEY, size INT, seen DATETIME, ok BOOL, day TEXT);
        INSERT INTO t VALUES (1, 20, '2021-07-04T10:00:00Z', 't', '1990-05-01'),
            (2, '', 1625392800, 'FALSE', '1991-01-01'), (3, 5, 'unknown', 1, NULL)"""
    )
    expected = {
        "size>10": [1],
        "-size>10": [2, 3],
        "seen:2021-07-04": [1, 2],
        "-seen:2021": [3],
        "ok:true": [1, 3],
        "day<=1990": [1],
    }
    assert ids(source, expected) == expected


@pytest.mark.parametrize("engine", ["postgres"])
def test_a_period_is_in_the_time_zone_of_the_database(create):
    source = create(
        """CREATE TYPE mood AS ENUM ('Sad', 'Glad');
        CREATE TABLE t (id INTEGER PRIMARY KEY, seen TIMESTAMPTZ, mood mood, code CHAR(5),
            day DATE);
        INSERT INTO t VALUES (1, '2021-12-31 16:00+00', 'Sad', 'a'),
            (2, '2021-12-31 14:00+00', 'Glad', 'b');
        DO $$ BEGIN
            EXECUTE format('ALTER DATABASE %I SET timezone = ''Asia/Tokyo''', current_database());
        END $$"""
    )
    expected = {"seen:2022": [1], "seen<2022": [2], "mood=glad": [2], "code=A": [1]}
    assert ids(source, expected) == expected
    with cnsearch.connect(source) as database:
        day = database.schema.tables["t"].columns[-1]
    today = resolve(pieces("day:today")[0], day, datetime(2021, 12, 31, 16, tzinfo=UTC))
    assert today.intervals[0].low == date(2022, 1, 1)
