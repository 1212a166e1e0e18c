"""Random databases with numbers and dates, and queries with conditions and their brute force."""

import operator

from tests.support import brute_force
from tests.support.random_database import WORDS, RandomDatabase

_SIZES = [None, 1, 2, 3, 4]
_DAYS = [None, "2020-12-31", "2021-01-01", "2021-07-04", "2022-01-01"]
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class TestedDatabase(RandomDatabase):
    """Each table has a column of its own, `size0`, `size1`, ... Some have `due` as well."""

    __test__ = False

    def __init__(self, seed):
        super().__init__(seed)
        for number, table in enumerate(self.tables):
            columns = {f"size{number}": ("INTEGER", _SIZES)}
            if not number or self.random.random() < 0.5:
                columns["due"] = "DATE", _DAYS
            for name, (kind, values) in columns.items():
                table.types[name] = kind
                for row in table.rows:
                    row[name] = self.random.choice(values)

    def conditioned_query(self):
        """Its text, and for each term a function that tells whether a row of a table holds it."""
        rng = self.random
        terms = [self._word(word) for word in rng.sample(WORDS, rng.choice([0, 1, 1, 2]))]
        terms += [self._condition() for _ in range(rng.choice([1, 1, 2]))]
        rng.shuffle(terms)
        if len(terms) > 1 and rng.random() < 0.3:
            terms[:2] = [_either(*terms[:2])]
        return list({term.text: term for term in terms}.values())

    def _word(self, word):
        return _Term(word, lambda table, row: brute_force.holds(table, row, word))

    def _condition(self):
        rng = self.random
        if rng.random() < 0.3:
            column, value = "due", rng.choice(["2021", "2021-07", "2021-01-01"])
        else:
            column, value = f"size{rng.randrange(len(self.tables))}", rng.randint(1, 4)

        def read(cell):
            return cell[: len(value)] if column == "due" else cell

        sign = rng.choice([*_COMPARISONS, "=", ":", "null"])
        compare, is_negated = _COMPARISONS.get(sign, operator.eq), rng.random() < 0.3

        def holds(table, row):
            if column not in row:
                return False
            if sign == "null":
                return (row[column] is None) != is_negated
            return (row[column] is not None and compare(read(row[column]), value)) != is_negated

        text = f"{'-' * is_negated}{column}{':null' if sign == 'null' else f'{sign}{value}'}"
        tables = {table for table in self.tables if column in table.types}
        is_choice = sign not in _COMPARISONS and not is_negated
        return _Term(text, holds, tables, column if is_choice else text)


class _Term:
    def __init__(self, text, holds, tables=None, group=None):
        self.text, self.holds = text, holds
        self.tables = tables
        """Those that it tests, or None if a word can give it."""
        self.group = group
        """A row of the one table that they test must hold some term of each group."""


def _either(left, right):
    text = f"{left.text} or {right.text}"
    tables = left.tables | right.tables if left.tables and right.tables else None
    return _Term(text, lambda *row: left.holds(*row) or right.holds(*row), tables, text)


def answers(database, terms, max_size):
    held = {}
    for table in database.tables:
        filters = [term for term in terms if term.tables == {table}]
        for row in table.rows:
            own = {term for term in terms if term.holds(table, row)}
            if {term.group for term in filters} == {t.group for t in filters if t in own}:
                held[table.identify(row)] = own
    return brute_force.minimal_trees(held, brute_force.row_edges(database), set(terms), max_size)
