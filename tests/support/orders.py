"""A seeded shop with NULLs, namesakes and ties, as a script and as plain rows."""

import random
from datetime import date, timedelta
from decimal import Decimal

TABLES = """
    CREATE TABLE land (id INTEGER PRIMARY KEY, name VARCHAR(20));
    CREATE TABLE buyer (id INTEGER PRIMARY KEY, first_name VARCHAR(20), last_name VARCHAR(20),
        password VARCHAR(20), land_id INTEGER REFERENCES land (id));
    CREATE TABLE sale (id INTEGER PRIMARY KEY, buyer_id INTEGER REFERENCES buyer (id),
        state VARCHAR(20), units INTEGER, amount DECIMAL(8, 2), sold DATE, is_gift BOOLEAN);
    CREATE TABLE tag (id INTEGER PRIMARY KEY, name VARCHAR(20));
    CREATE TABLE sale_tag (sale_id INTEGER REFERENCES sale (id),
        tag_id INTEGER REFERENCES tag (id));
"""


class Orders:
    def __init__(self, seed, sales=90):
        rng = self.random = random.Random(seed)
        days = rng.choice([20, 400, 4000])

        def maybe(value):
            return None if rng.random() < 0.15 else value

        def rows(count, **columns):
            made = ({name: make() for name, make in columns.items()} for _ in range(count))
            return [{"id": number, **row} for number, row in enumerate(made, 1)]

        self.land = rows(4, name=lambda: rng.choice(["norway", "peru", "chad"]))
        self.buyer = rows(
            12,
            first_name=lambda: rng.choice(["ada", "bo", "cy"]),
            last_name=lambda: rng.choice(["holt", "marsh"]),
            password=lambda: "hunter",
            land_id=lambda: maybe(rng.randint(1, 4)),
        )
        self.sale = rows(
            sales,
            buyer_id=lambda: maybe(rng.randint(1, 12)),
            state=lambda: maybe(rng.choice(["open", "paid", "paid", "void"])),
            units=lambda: maybe(rng.randint(-3, 12)),
            amount=lambda: maybe(Decimal(rng.randint(-900, 90_000)) / 100),
            sold=lambda: maybe(date(2020, 12, 20) + timedelta(rng.randrange(days))),
            is_gift=lambda: maybe(rng.random() < 0.3),
        )
        self.tag = rows(3, name=iter(["rush", "bulk", "fragile"]).__next__)
        self.sale_tag = [
            {"sale_id": rng.randint(1, sales), "tag_id": rng.randint(1, 3)} for _ in range(sales)
        ]

    @property
    def script(self):
        def spelled(value):
            if isinstance(value, str | date):
                return f"'{value}'"
            return "NULL" if value is None else str(value).upper()

        def insert(table):
            rows = (", ".join(map(spelled, row.values())) for row in getattr(self, table))
            return f"INSERT INTO {table} VALUES ({'), ('.join(rows)});"

        return TABLES + "".join(map(insert, ["land", "buyer", "sale", "tag", "sale_tag"]))

    def buyer_of(self, sale):
        return self.buyer[sale["buyer_id"] - 1] if sale["buyer_id"] else {}

    def value(self, sale, name):
        """That of a column of `find`, for a row of `sale`."""
        buyer = self.buyer_of(sale)
        if name in ("land.name", "buyer.land.name"):
            return self.land[buyer["land_id"] - 1]["name"] if buyer.get("land_id") else None
        if name == "buyer":
            return f"{buyer['first_name']} {buyer['last_name']}" if buyer else None
        return buyer.get(name[6:]) if name.startswith("buyer.") else sale[name]
