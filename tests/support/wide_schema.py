"""A schema of hundreds of tables that all refer to `users` and `tenants`."""

import random
from itertools import product

TABLES, ROWS, USERS, TENANTS = 500, 40, 200, 20

_SYLLABLES = [consonant + vowel for consonant, vowel in product("bdfklmnprtvz", "aiou")]
_STATES = ("pending", "approved", "archived", "rejected")


class Wide:
    """Every table has a title of three words from one vocabulary, and one of four states."""

    def __init__(self, tables=TABLES, rows=ROWS):
        draw = random.Random(0)
        words = ["".join(parts) for parts in draw.sample(list(product(_SYLLABLES, repeat=3)), 5000)]
        self.users, self.tenants = words[:USERS], words[USERS : USERS + TENANTS]
        vocabulary = words[USERS + TENANTS :]
        self.rows = [
            [
                (
                    number,
                    user := draw.randrange(USERS),
                    user % TENANTS,
                    " ".join(draw.sample(vocabulary, 3)),
                    draw.choice(_STATES),
                )
                for number in range(rows)
            ]
            for _ in range(tables)
        ]

    def script(self, *, keys=True):
        primary, user, tenant = (
            ("PRIMARY KEY", "REFERENCES users (id)", "REFERENCES tenants (id)")
            if keys
            else [""] * 3
        )
        users = [(number, number % TENANTS, name) for number, name in enumerate(self.users)]
        statements = [
            f"CREATE TABLE tenants (id INT {primary}, name TEXT)",
            f"CREATE TABLE users (id INT {primary}, tenant_id INT {tenant}, name TEXT)",
            _insert("tenants", enumerate(self.tenants)),
            _insert("users", users),
        ]
        for number, rows in enumerate(self.rows):
            statements += [
                f"CREATE TABLE item{number} (id INT {primary}, user_id INT {user}, "
                f"tenant_id INT {tenant}, title TEXT, state TEXT)",
                _insert(f"item{number}", rows),
            ]
        return f"BEGIN; {'; '.join(statements)}; COMMIT"

    def queries(self, count=3):
        """For each kind of query, some that have an answer."""
        kinds = {"user, tenant, title": [], "three titles": [], "user, state, title": []}
        for user in range(count):
            own = [row for rows in self.rows for row in rows if row[1] == user]
            name, titles = self.users[user], [row[3].split()[0] for row in own[:3]]
            kinds["user, tenant, title"].append(f"{name} {self.tenants[user]} {titles[0]}")
            kinds["three titles"].append(" ".join(titles))
            kinds["user, state, title"].append(f"{name} {own[1][4]} {titles[0]}")
        return kinds


def _insert(table, rows):
    return f"INSERT INTO {table} VALUES {', '.join(map(repr, rows))}"
