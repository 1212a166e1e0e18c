"""What the data says about generic keys. A table that cannot be read is logged and skipped."""

import logging
from collections.abc import Sequence

from sqlglot import exp

from cnsearch.engines.base import Rows, Session, Statement
from cnsearch.engines.catalogue import Column, TablePath
from cnsearch.engines.dialect import call
from cnsearch.engines.names import column_at, table_at
from cnsearch.errors import Closed, Error, LimitReached, Lost
from cnsearch.schema.generic.columns import ELEMENT, Derived, stored
from cnsearch.schema.generic.spelling import id_equals_key, unguarded, value_of

Place = tuple[TablePath, Column]

_ROWS_FOR_TYPES, _ROWS_FOR_IDS = 5_000_000, 100_000
"""No probe reads further into a table. The first limit holds wherever there is a type column."""
_MAX_TYPES = 500
_SEARCHED_DOCUMENTS, _SAMPLED_DOCUMENTS, _LONGEST_DOCUMENT = 5000, 200, 20_000
"""The most documents of a column that the engine searches for ids, the most that it sends, and the
most characters in one."""
_ID_ENDINGS = ("id", "ids", "pk", "pks")
_COMPARED_ROWS = 500

_log = logging.getLogger("cnsearch.schema")


class Probes:
    """Each method sends one statement for all that it is asked."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._dialect = session.dialect

    def types(self, places: Sequence[Place]) -> list[dict[str, int]]:
        """For each type column, how many rows have each of its commonest texts."""
        selects = []
        for path, column in places:
            cell, count = column_at(column.name, "t"), call("COUNT", exp.Star())
            select = _named(self._dialect.to_text(cell, column), count).group_by(cell)
            select.from_(_head(path, column, _ROWS_FOR_TYPES), copy=False)
            selects.append(select.where(_is_there(cell)).order_by(count.desc()).limit(_MAX_TYPES))
        return [{text: int(count) for text, count in rows} for rows in self._each(selects)]

    def documents(self, places: Sequence[Place]) -> list[list[str]]:
        """For each column, some of its documents in which a key may be an id's."""
        selects = []
        for path, column in places:
            cell, text = column_at(column.name, "t"), exp.column("v0", "s")
            texts = _named(self._dialect.to_text(cell, column)).where(_is_there(cell), copy=False)
            texts.from_(_head(path, column, _ROWS_FOR_IDS), copy=False)
            first = texts.limit(_SEARCHED_DOCUMENTS, copy=False).subquery("s", copy=False)
            has_id = exp.or_(*(call("LOWER", text).like(f'%{end}"%') for end in _ID_ENDINGS))
            select = _named(text).from_(first, copy=False).limit(_SAMPLED_DOCUMENTS, copy=False)
            selects.append(select.where(has_id, call("LENGTH", text) <= _LONGEST_DOCUMENT))
        return [[text for (text,) in rows] for rows in self._each(selects)]

    def sizes(self, paths: Sequence[TablePath], most: int) -> list[int]:
        """Each table's number of rows, counted up to `most`."""
        firsts = (exp.select("1").from_(table_at(path)).limit(most).subquery("s") for path in paths)
        selects = [_named(call("COUNT", exp.Star())).from_(rows, copy=False) for rows in firsts]
        return [int(rows[0][0]) if rows else 0 for rows in self._each(selects)]

    def texts(self, path: TablePath, columns: Sequence[Column]) -> Rows:
        """The whole of a small table."""
        texts = (self._dialect.to_text(column_at(c.name, "t"), c) for c in columns)
        return self._each([_named(*texts).from_(table_at(path, "t"), copy=False)])[0]

    def overlaps(self, joins: Sequence[tuple[TablePath, Derived, Place]]) -> list[tuple[int, int]]:
        """For each join, the number of different ids in some rows, and how many of them join."""
        found = self._each([self._overlap(*join) for join in joins])
        return [(int(rows[0][0]), int(rows[0][1])) if rows else (0, 0) for rows in found]

    def _overlap(self, path: TablePath, column: Derived, parent: Place) -> exp.Select:
        tests, value = unguarded(value_of(self._dialect, column, "t"), column)
        head = _head(path, column, _ROWS_FOR_TYPES if column.when else _ROWS_FOR_IDS)
        rows = exp.select(exp.alias_(value, "c")).from_(head, copy=False)
        rows.where(*tests, _is_there(value), copy=False).limit(_COMPARED_ROWS, copy=False)
        seen: exp.Expr = exp.column("c", "s")
        if column.element:
            each = exp.Select().from_(rows.subquery("s", copy=False), copy=False)
            rows, seen = self._dialect.with_each(each, seen, ELEMENT), exp.column(ELEMENT, "s")
        ids = exp.select(exp.alias_(seen, "c")).distinct().from_(rows.subquery("s", copy=False))
        mine, key = exp.column("c", "ids"), column_at(parent[1].name, "p")
        on = id_equals_key(self._dialect, mine, column.element or column, key, parent[1])
        select = _named(call("COUNT", mine.copy()), call("COUNT", key.copy()))
        return select.from_(ids.subquery("ids")).join(
            table_at(parent[0], "p"), on, join_type="left"
        )

    def _each(self, selects: Sequence[exp.Select]) -> list[Rows]:
        """The rows of each select. If their union fails, they are tried one at a time."""
        arms = [
            self._dialect.union_arm(
                self._dialect.render(select.select(exp.alias_(exp.convert(at), "n")))
            )
            for at, select in enumerate(selects)
        ]
        rows = self._try(self._dialect.union_all(arms)) if arms else []
        if rows is None:
            rows = [row for arm in arms for row in self._try(arm, logs=True) or ()]
        found: list[Rows] = [[] for _ in selects]
        for *cells, at in rows:
            found[at].append(tuple(cells))
        return found

    def _try(self, sql: str, *, logs: bool = False) -> Rows | None:
        try:
            return self._session.fetch(Statement(sql))
        except (LimitReached, Lost, Closed):
            raise
        except Error as error:
            if logs:
                _log.warning("A generic key may have been missed. %s", error)
            self._session.resume()
            return None


def _head(path: TablePath, column: Column, rows: int) -> exp.Subquery:
    """The table's first rows, as `t`, with what it takes to read the column."""
    cells = (column_at(each.name, "t") for each in stored([column]))
    return exp.select(*cells).from_(table_at(path, "t")).limit(rows).subquery("t", copy=False)


def _is_there(value: exp.Expr) -> exp.Expr:
    return exp.not_(value.is_(exp.Null()), copy=False)


def _named(*values: exp.Expr) -> exp.Select:
    return exp.Select(expressions=[exp.alias_(value, f"v{at}") for at, value in enumerate(values)])
