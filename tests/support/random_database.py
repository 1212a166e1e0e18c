"""Seeded random databases, described in plain Python so that brute force needs no cnsearch."""

import json
import random
from dataclasses import dataclass, field
from datetime import date

WORDS = ["amber", "birch", "cedar", "delta", "ember"]
FILLERS = ["moss", "fern", "reed"]
TABLE_NAMES = ["harbor", "meadow", "quarry", "summit", "valley"]
TEXT_COLUMNS = ["note", "tag"]
KEYS = [{"id": "INTEGER"}, {"id": "TEXT"}, {"id": "INTEGER", "part": "TEXT"}, {}]


def hashable(value):
    if isinstance(value, date):
        return str(value)
    return json.dumps(value, sort_keys=True) if isinstance(value, list | dict) else value


@dataclass(eq=False)
class RandomTable:
    name: str
    key: tuple
    types: dict
    references: list = field(default_factory=list)
    """Pairs of the referring columns and the table that they refer to."""
    rows: list = field(default_factory=list)
    generic_keys: list = field(default_factory=list)

    def identify(self, row):
        """As `row_sets` identifies a row of an answer."""
        return self.name, tuple(hashable(row[column]) for column in self.key or self.types)


class RandomDatabase:
    """Has composite, cyclic, parallel and self-referring keys, NULLs, and tables with no key."""

    def __init__(self, seed, max_rows=7):
        self.random = rng = random.Random(seed)
        self.tables = []
        for number, name in enumerate(TABLE_NAMES[: rng.randint(1, 5)]):
            key = rng.choice(KEYS if number else KEYS[:-1])
            texts = dict.fromkeys(
                TEXT_COLUMNS[: rng.randint(0 if key and number else 1, 2)], "TEXT"
            )
            self.tables.append(RandomTable(name, tuple(key), key | texts))
        for number in range(rng.randint(len(self.tables), len(self.tables) + 2)):
            child = rng.choice(self.tables)
            parent = rng.choice([table for table in self.tables if table.key])
            columns = {f"r{number}{column[0]}": parent.types[column] for column in parent.key}
            child.types |= columns
            child.references.append((tuple(columns), parent))
        for table in self.tables:
            ids = rng.sample(range(1, 4 * max_rows), rng.randint(rng.random() < 0.95, max_rows))
            table.rows = [self._row(table, number) for number in ids]
        for table in self.tables:
            self._refer(table)
            if not table.key and table.rows:
                table.rows.append(dict(rng.choice(table.rows)))

    def query(self):
        """One to four words. Now and then one of them names a table or a column."""
        words = self.random.sample(WORDS, self.random.choice([1, 2, 2, 2, 3, 3, 4]))
        if self.random.random() < 0.3:
            words[-1] = self.random.choice([table.name for table in self.tables] + ["tag"])
        return " ".join(words)

    def query_with_operators(self):
        """The same, with phrases, prefixes, scopes and exclusions."""
        rng = self.random
        table = rng.choice([t for t in self.tables if "note" in t.types])

        def dress(word):
            scope = rng.choice([table.name, "note", f"{table.name}.note"])
            phrase = f'"{word} {rng.choice(FILLERS)}"'
            return rng.choice(
                [word, word, f"{word[:3]}*", f"{scope}:{word}", phrase, f"{scope}:{word[0]}*"]
            )

        words = [dress(word) if word in WORDS else word for word in self.query().split()[-3:]]
        if rng.random() < 0.6:
            words.append("-" + rng.choice([*map(dress, FILLERS), rng.choice(self.tables).name]))
        return " ".join(words)

    @property
    def script(self):
        statements = []
        for table in self.tables:
            columns = ", ".join(f"{name} {kind}" for name, kind in table.types.items())
            statements += [f"CREATE TABLE {table.name} ({columns})", *self.inserts(table)]
        return f"BEGIN; {'; '.join(statements)}; COMMIT"

    def inserts(self, table):
        for row in table.rows:
            values = (_literal(row[name], kind) for name, kind in table.types.items())
            yield f"INSERT INTO {table.name} VALUES ({', '.join(values)})"

    @property
    def config(self):
        tables = {
            table.name: {
                "primary_key": list(table.key),
                "foreign_keys": [
                    {"columns": list(columns), "references": parent.name, "to": list(parent.key)}
                    for columns, parent in table.references
                ],
            }
            for table in self.tables
        }
        return {"infer_keys": False, "correct_spelling": False, "tables": tables}

    def _row(self, table, number):
        rng = self.random
        row = dict.fromkeys(table.types)
        if table.key:
            row["id"] = number if table.types["id"] == "INTEGER" else f"{rng.choice('kK')}{number}"
        if "part" in row:
            row["id"], row["part"] = number % 3, f"p{number}"
        for column in (name for name in TEXT_COLUMNS if name in row):
            words = rng.choices(WORDS + 2 * FILLERS, k=rng.choice([0, 1, 1, 2, 3]))
            row[column] = " ".join(words) or rng.choice(["", None])
        return row

    def _refer(self, table):
        for columns, parent in table.references:
            for row in table.rows:
                if parent.rows and self.random.random() < 0.85:
                    target = self.random.choice(parent.rows)
                    row.update(zip(columns, (target[name] for name in parent.key), strict=True))


def _literal(value, kind):
    if value is None:
        return "NULL"
    if kind.endswith("[]"):
        return f"CAST(ARRAY[{', '.join(_literal(each, '') for each in value)}] AS {kind})"
    return repr(json.dumps(value) if kind.startswith("JSON") else value)
