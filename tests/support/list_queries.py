"""Seeded random queries with conditions, for a `RandomDatabase`."""

from collections import Counter

from tests.support.interpreted import partners
from tests.support.random_database import FILLERS, WORDS, RandomDatabase

TESTS = {
    "size<{n}": lambda size, n: size is not None and size < n,
    "size>={n}": lambda size, n: size is not None and size >= n,
    "size={n},0": lambda size, n: size in (n, 0),
    "size:{n}..8": lambda size, n: size is not None and n <= size <= 8,
}


def with_sizes(seed):
    data = RandomDatabase(seed, max_rows=12)
    for table in data.tables:
        table.types["size"] = "INTEGER"
        for row in table.rows:
            row["size"] = data.random.choice([None, *range(9)])
    return data


def counted(rows, table):
    return Counter(tuple(row[name] for name in table.types) for row in rows)


def joins(data, table):
    """For each neighbouring table, the arguments of `partners` for each key between the two."""
    found = {other: [] for other in data.tables if other is not table}
    for child in data.tables:
        for columns, parent in child.references:
            if child is table and parent is not table:
                found[parent].append((columns, parent.rows, parent.key))
            elif parent is table and child is not table:
                found[child].append((table.key, child.rows, columns))
    return {other: ways for other, ways in found.items() if ways}


def condition(data, table):
    """A condition that has one meaning, with its test of a row."""
    rng, neighbours = data.random, joins(data, table)
    minus, n, (text, test) = rng.choice(["", "-"]), rng.randint(1, 8), rng.choice([*TESTS.items()])
    other = rng.choice([table, *neighbours])
    if other is table:
        if rng.random() < 0.3:
            return f"{minus}size:null", lambda row: (row["size"] is None) != bool(minus)
        return minus + text.format(n=n), lambda row: test(row["size"], n) != bool(minus)

    def joined(row):
        return [each for way in neighbours[other] for each in partners(row, *way)]

    if neighbours[other][1:] or rng.random() < 0.4:
        return f"{minus}has:{other.name}", lambda row: bool(joined(row)) != bool(minus)
    return (
        f"{minus}{other.name}.{text.format(n=n)}",
        lambda row: any(test(each["size"], n) for each in joined(row)) != bool(minus),
    )


def random_query(data, table):
    rng = data.random
    kinds = [
        lambda: rng.choice(WORDS + FILLERS),
        lambda: rng.choice(WORDS + FILLERS),
        lambda: f"{rng.choice(WORDS)} or {rng.choice(WORDS)}",
        lambda: f"{rng.choice(['-', 'note:', '-note:'])}{rng.choice(WORDS)}",
        lambda: rng.choice(data.tables).name,
        lambda: condition(data, table)[0],
    ]
    return " ".join(rng.choice(kinds)() for _ in range(rng.randint(1, 3)))
