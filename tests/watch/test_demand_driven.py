"""What the mesh saves by letting operators sleep, and that they catch up when they wake."""

import pytest

import cnsearch
from tests.support import brute_force
from tests.support.random_changes import Replay, step
from tests.support.random_database import RandomDatabase
from tests.support.seeds import seeds
from tests.watch.conftest import BILLING, invoices

PAYMENTS = f"""{BILLING}
CREATE TABLE payment (id INTEGER PRIMARY KEY, invoice_id INTEGER REFERENCES invoice, state TEXT);
INSERT INTO payment VALUES (1, 10, 'bounced');
"""
MESHES = ["mesh", "demand-driven-mesh"]


def stored(watch):
    return watch._run.standing.evaluator.partials_stored


def test_rows_that_come_and_go_while_no_answer_is_possible_are_never_joined(make):
    costs = {}
    with cnsearch.connect(make("sqlite", PAYMENTS), index=False) as database:
        for name in MESHES:
            watch = database.watch("acme bounced", algorithm=name)
            assert invoices(watch.feed([("delete", "payment", {"id": 1})])) == ["+10", "-10"]
            before = stored(watch)
            for number in range(100, 200):  # the last ten stay
                new = {"id": number, "customer_id": 1, "status": "sent"}
                changes = [("insert", "invoice", new), ("delete", "invoice", {"id": number - 10})]
                assert watch.feed(changes) == []
            asleep = stored(watch) - before
            bounced = {"id": 2, "invoice_id": 195, "state": "bounced"}
            assert invoices(watch.feed([("insert", "payment", bounced)])) == ["+195"]
            costs[name] = asleep, stored(watch) - before
    assert costs == {"mesh": (100, 100), "demand-driven-mesh": (0, 10)}


@pytest.mark.parametrize("seed", seeds(range(900, 912), quick=4))
def test_whole_tables_that_leave_and_return_give_the_answers_of_brute_force(make, seed):
    data = RandomDatabase(seed, max_rows=5)
    queries = (data.query() for _ in range(200))
    query = next(q for q in queries if " " in q and brute_force.answers(data, q, 4, "any"))
    settings = {"max_size": 4, "match": ["all", "any"][seed % 2]}
    with cnsearch.connect(make("sqlite", data.script), config=data.config, index=False) as db:
        watches = {db.watch(query, algorithm=name, **settings): Replay() for name in MESHES}

        def feed(changes):
            expected = brute_force.answers(data, query, **settings)
            assert all(replay(watch.feed(changes)) == expected for watch, replay in watches.items())

        feed([])
        for _ in range(5):
            table = data.random.choice(data.tables)
            rows, table.rows = table.rows, []
            feed([("delete", table.name, row) for row in rows])
            for _ in range(3):
                feed(step(data)[1])
            newer = {table.identify(row) for row in table.rows}
            rows = [row for row in rows if table.identify(row) not in newer]
            table.rows += rows
            feed([("insert", table.name, row) for row in rows])
        eager, lazy = watches
        assert stored(lazy) <= stored(eager)
