"""Random changes to a `RandomDatabase`, as SQL and as what `Watch.feed` takes."""

from tests.support.brute_force import row_sets
from tests.support.random_database import TEXT_COLUMNS


def change(data):
    """Changes `data` by one row, and returns the statements and the fed changes that do so."""
    rng = data.random
    table = rng.choice(data.tables)
    used = {str(value) for row in table.rows for value in table.identify(row)[1]}
    free = [n for n in range(1, 99) if not used & {f"{n}", f"k{n}", f"K{n}", f"p{n}"}]
    new = data._row(table, rng.choice(free[:6]))  # so that references to a deleted row revive
    for columns, parent in table.references:
        if parent.rows and rng.random() < 0.9:
            target = rng.choice(parent.rows)
            new.update(zip(columns, (target[name] for name in parent.key), strict=True))
    operation = rng.choice(["insert", "insert", "update", "update", "delete"])
    if operation == "insert" or not table.rows:
        table.rows.append(new)
        return [_insert(table, new)], [("insert", table.name, dict(new))]
    old = table.rows.pop(rng.randrange(len(table.rows)))
    matching = " AND ".join(
        f"{name} IS NULL" if old[name] is None else f"{name} = {old[name]!r}" for name in old
    )
    statements = [f"DELETE FROM {table.name} WHERE {matching}"]
    statements += [_insert(table, row) for row in table.rows if row == old]
    if operation == "delete":
        return statements, [("delete", table.name, {n: old[n] for n in table.key or old})]
    groups = [table.key, TEXT_COLUMNS, TEXT_COLUMNS, *(columns for columns, _ in table.references)]
    changed = {name: new[name] for name in rng.choice(groups) if name in new}
    table.rows.append(old | changed)
    if table.key and changed:
        settings = ", ".join(f"{name} = {_literal(value)}" for name, value in changed.items())
        statements = [f"UPDATE {table.name} SET {settings} WHERE {matching}"]
    else:
        statements.append(_insert(table, old | changed))
    if table.key and changed.keys().isdisjoint(table.key):
        return statements, [("update", table.name, {n: old[n] for n in table.key} | changed)]
    return statements, [("update", table.name, changed, old)]


def step(data):
    """Most steps are one change, and some are a transaction of several."""
    changes = [change(data) for _ in range(data.random.choice([1, 1, 1, 2, 6]))]
    script = "; ".join(statement for statements, _ in changes for statement in statements)
    return f"BEGIN; {script}; COMMIT", [each for _, fed in changes for each in fed]


class Replay:
    """What someone who reads the events knows. An event that repeats itself is a failure."""

    def __init__(self):
        self.answers = {}

    def __call__(self, events):
        touched = row_sets(answer for _, answer in events)
        assert len(touched) == len(set(touched))
        for (kind, answer), rows in zip(events, touched, strict=True):
            if kind == "added":
                assert rows not in self.answers
                self.answers[rows] = answer
            else:
                assert (kind, self.answers.pop(rows)) == ("removed", answer)
        return set(self.answers)


def _insert(table, row):
    return f"INSERT INTO {table.name} VALUES ({', '.join(_literal(row[n]) for n in table.types)})"


def _literal(value):
    return "NULL" if value is None else repr(value)
