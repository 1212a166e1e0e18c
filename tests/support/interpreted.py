"""The interpretations of a query with their rows, and an oracle for them in plain Python."""

import operator
import re
from collections import Counter
from typing import NamedTuple

from sqlglot import exp

from cnsearch.interpret.interpreter import interpret
from cnsearch.query.conditions.model import Condition
from cnsearch.runtime.deadline import Deadline
from cnsearch.sql.expressions import Alias
from cnsearch.sql.joins import restricted
from cnsearch.sql.row_filters import AllOf, AnyOf, Joined, Not, Worded
from cnsearch.sql.values import Literals, Parameters


class Listed(NamedTuple):
    filter: object
    rows: Counter
    to_paste: str


def every_interpretation(database, table, query, columns):
    """The best first. Each has the `columns` of its rows."""
    with database._source.snapshot(Deadline(600)) as snapshot:
        dialect, table = snapshot.dialect, snapshot.schema.tables[table]
        row, found = Alias(dialect, table, "t"), interpret(snapshot, table, query)

        def select(interpretation, values):
            cells = exp.select(*(exp.column(name, "t") for name in columns)).from_(row.source())
            return restricted(cells, interpretation.conditions(row, values))

        every = []
        for each in (found.best, *found.others):
            values = Parameters(dialect)
            rows = snapshot.fetch(values.statement(select(each, values)))
            to_paste = dialect.render(select(each, Literals(dialect)))
            every.append(Listed(each.filter, Counter(map(tuple, rows)), to_paste))
        return every


def partners(row, mine, others, theirs):
    key = [row[name] for name in mine]
    return [other for other in others if None not in key and key == [other[n] for n in theirs]]


def fits(test, row, tables):
    """Words are tested as the label words them, and not by the filter that was made for them."""
    match test:
        case AllOf() | AnyOf():
            combine = all if isinstance(test, AllOf) else any
            return combine(fits(part, row, tables) for part in test.parts)
        case Not():
            return not fits(test.inner, row, tables)
        case Joined(step):
            mine, theirs = ([c.name for c in s] for s in (step.source_columns, step.target_columns))
            joined = partners(row, mine, tables[step.target.name], theirs)
            return any(fits(test.inner, other, tables) for other in joined)
        case Worded():
            verb, texts = test.predicate.split(" ", 1)
            cell = Counter(str((test.column and row[test.column.name]) or "").lower().split())
            wanted = [Counter(text.lower().split()) for text in re.findall('"(.*?)"', texts)]
            return cell in wanted if verb == "is" else wanted[0].keys() <= cell.keys()
        case Condition():
            return _meets(test, row[test.column.name]) != test.is_negated
    raise AssertionError(test)


def _meets(condition, cell):
    if cell is None:
        return condition.null
    return cell in condition.values or any(
        (low is None or (operator.le if has_low else operator.lt)(low, cell))
        and (high is None or (operator.le if has_high else operator.lt)(cell, high))
        for low, high, has_low, has_high in (vars(each).values() for each in condition.intervals)
    )
