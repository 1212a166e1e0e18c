"""Results as versioned plain data, for `pickle` and `copy`.

A pickle names `restore` and the standard library's value types, and no class of this package. So
the classes may change freely, but `restore` must keep its path and read every format so far.
A change to what `_Flattener` writes needs a higher `FORMAT`, and a kept pickle in `tests/answers`.

A copy has its SQL and its explanations worked out, and holds no cell of a hidden column.
"""

import copyreg
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from functools import partial
from typing import Any

from cnsearch.algorithms.stats import Stats
from cnsearch.answers.display import Display
from cnsearch.answers.facets import Facet, Range
from cnsearch.answers.groups import Detached
from cnsearch.answers.marks import Mark
from cnsearch.answers.model import Answer, Join, Row
from cnsearch.answers.render.table import Heading
from cnsearch.answers.results import Results
from cnsearch.answers.row_list import RowList
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.errors import Error, SearchWarning
from cnsearch.networks.community import Community, CrossJoin
from cnsearch.networks.network import Network, Node
from cnsearch.query.model import Query, Term
from cnsearch.ranking.explain import Part
from cnsearch.schema.generic.columns import TypeIs, derive
from cnsearch.schema.hints import Hints
from cnsearch.schema.model import ForeignKey, Step, Table

FORMAT = 5
"""Later formats have only added to the first: what an earlier one lacks gets a default."""

Plain = dict[str, Any]

_KINDS = {Results: "results", Answer: "answer", Row: "row", RowList: "row_list"}
"""What a pickle calls each class. `_Flattener` and `_Restorer` have a method of each name."""

_ROW_LIST_FIELDS = ("table", "label", "sql", "total", "complete")
"""The fields of a `RowList` that are plain data as they are."""


def restore(format_number: int, *contents: Any) -> Any:
    """Only the first argument is sure to mean the same in later formats."""
    if format_number > FORMAT:
        raise Error(
            f"This result was pickled in format {format_number} by a newer cnsearch, and this one "
            f"reads formats up to {FORMAT}. Upgrade cnsearch, or search again."
        )
    kind, tables, data = contents
    return getattr(_Restorer(tables), kind)(data)


def _reduce(result: object) -> tuple[Any, ...]:
    flattener, kind = _Flattener(), _KINDS[type(result)]
    data = getattr(flattener, kind)(result)
    return restore, (FORMAT, kind, flattener.tables, data)


for _class in _KINDS:
    copyreg.pickle(_class, _reduce)


class _Flattener:
    """Answers share rows and networks. Each is written once, and `pickle` keeps it shared."""

    def __init__(self) -> None:
        self.tables: dict[str, Plain] = {}
        self._rows: dict[int, Plain] = {}
        self._networks: dict[Network, list[Plain]] = {}

    def results(self, results: Results) -> Plain:
        return {
            "query": str(results.query),
            "terms": results._origin and [term.text for term in results._origin.query.terms],
            "answers": list(map(self.answer, results)),
            "complete": results.complete,
            "warnings": _warnings(results.warnings),
            "stats": {name: _builtin(value) for name, value in asdict(results.stats).items()},
        }

    def row_list(self, rows: RowList) -> Plain:
        return {
            **{name: getattr(rows, name) for name in _ROW_LIST_FIELDS},
            "warnings": _warnings(rows.warnings),
            "rows": list(map(self.row, rows)),
            "headings": list(map(tuple, rows._headings)),
            "has_others": rows._find_others is not list,
            "facets": {name: _facet(facet) for name, facet in rows.facets.items()},
        }

    def answer(self, answer: Answer) -> Plain:
        if (network := answer._network) not in self._networks:
            self._networks[network] = list(map(_node, network.nodes))
        return {
            "score": _builtin(answer.score),
            "rows": list(map(self.row, answer.rows)),
            "joins": [(int(child), int(parent)) for child, parent in answer.joins],
            "nodes": self._networks[network],
            "explanation": [(reason, _builtin(score)) for reason, score in answer.explain()],
            "sql": answer.sql,
            "hubs": answer._hubs,
            "community": answer._community and _community(answer._community),
        }

    def row(self, row: Row) -> Plain:
        if id(row) in self._rows:
            return self._rows[id(row)]
        display, shown = row._display, row._display.table.columns
        if row.table not in self.tables:
            self.tables[row.table] = _table(display.table)
        data = self._rows[id(row)] = {
            "table": row.table,
            "key": row.key,
            "values": row.values,
            "matches": row.matches,
            "texts": [display.texts[column] for column in shown],
            "marked": {
                column.name: (text, list(map(tuple, marks)))
                for column, (text, marks) in display.marked.items()
            },
            "named": [column and column.name for column in display.named],
            "named_words": int(display.named_words),
            "is_link": display.is_link,
            "referents": {c.name: name for c, name in display.referents.items() if c in shown},
        }
        return data


def _table(table: Table) -> Plain:
    return {
        "path": table.path,
        "columns": {column.name: column.kind.name for column in table.columns},
        "searched": _names(table.searched),
        "key": _names(table.key),
        "joined": _names(column for column in table.joined if column in table.columns),
        "label": table.hints.label,
        "soft_delete": table.hints.soft_delete,
    }


def _facet(facet: Facet) -> tuple[Any, ...]:
    counts = [(tuple(value) if isinstance(value, Range) else value, n) for value, n in facet]
    return counts, facet.by, facet.is_cut


def _restored_facet(counts: Sequence[tuple[Any, int]], by: Any, is_cut: bool) -> Facet:
    typed = [(Range(*value) if value and by == "range" else value, n) for value, n in counts]
    return Facet(typed, by, is_cut=is_cut)


def _node(node: Node) -> Plain:
    data = {"table": node.table.name, "words": int(node.words), "above": int(node.above)}
    return data if node.step is None else data | _step(node.step)


def _community(community: Community) -> Plain:
    joins = [(child, parent, _step(step)) for child, parent, step in community.cross_joins]
    return {"scored": community.scored, "centres": community.centres, "cross_joins": joins}


def _step(step: Step) -> Plain:
    key = step.foreign_key
    join = key.number, key.child.name, _names(key.columns), key.parent.name, _names(key.to)
    data: Plain = {"foreign_key": join, "upward": step.upward}
    if ids := key.generic:
        data["generic"] = ids.source.name, ids.when and ids.when.column.name, ids.path, key.is_list
    return data


def _names(columns: Iterable[Column]) -> tuple[str, ...]:
    return tuple(column.name for column in columns)


def _warnings(warnings: Iterable[str]) -> list[tuple[str, str, str]]:
    """A caller may have added a plain string to the list."""
    return [
        (str(each), getattr(each, "code", "unknown"), getattr(each, "audience", "user"))
        for each in warnings
    ]


def _builtin(value: Any) -> Any:
    """A NumPy number as Python's own."""
    return value.item() if hasattr(value, "item") else value


class _Restorer:
    """The tables of a copy have only what drawing and grouping need."""

    def __init__(self, tables: dict[str, Plain]) -> None:
        self._columns = {
            table: {name: Column(name, Kind[kind], "") for name, kind in data["columns"].items()}
            for table, data in tables.items()
        }
        self._tables = {name: self._table(name, data) for name, data in tables.items()}
        self._rows: dict[int, Row] = {}
        self._networks: dict[int, Network] = {}

    def results(self, data: Plain) -> Results:
        query, terms = data["query"], data["terms"]
        known = {field.name for field in fields(Stats)}
        return Results(
            query,
            list(map(self.answer, data["answers"])),
            data["complete"],
            [SearchWarning(*warning) for warning in data["warnings"]],
            Stats(**{name: value for name, value in data["stats"].items() if name in known}),
            None if terms is None else Detached(Query(query, tuple(Term(t, ()) for t in terms))),
        )

    def row_list(self, data: Plain) -> RowList:
        headings = data.get("headings", [(name, "OTHER") for name in data.get("columns", ())])
        return RowList(
            **{name: data[name] for name in _ROW_LIST_FIELDS},
            warnings=[SearchWarning(*warning) for warning in data["warnings"]],
            _rows=list(map(self.row, data["rows"])),
            _headings=[Heading(*each) for each in headings],
            facets={name: _restored_facet(*each) for name, each in data.get("facets", {}).items()},
            _find_others=Detached.refuse if data.get("has_others") else list,
        )

    def answer(self, data: Plain) -> Answer:
        if id(nodes := data["nodes"]) not in self._networks:
            self._networks[id(nodes)] = Network(tuple(map(self._node, nodes)))
        return Answer(
            data["score"],
            tuple(map(self.row, data["rows"])),
            tuple(Join(*join) for join in data["joins"]),
            self._networks[id(nodes)],
            partial(list, [Part(*part) for part in data["explanation"]]),
            partial(str, data["sql"]),
            is_loose=bool(hubs := data.get("hubs", ())),
            _hubs=hubs,
            _community=self._community(data["community"]) if data.get("community") else None,
        )

    def row(self, data: Plain) -> Row:
        if id(data) in self._rows:
            return self._rows[id(data)]
        table, column = self._tables[data["table"]], partial(self._column, data["table"])
        display = Display(
            table,
            texts=dict(zip(table.columns, data["texts"], strict=True)),
            marked={
                column(name): (text, [Mark(*mark) for mark in marks])
                for name, (text, marks) in data["marked"].items()
            },
            named=frozenset(None if name is None else column(name) for name in data["named"]),
            named_words=data["named_words"],
            is_link=data["is_link"],
            referents={column(name): text for name, text in data["referents"].items()},
        )
        row = Row(table.name, data["key"], data["values"], data["matches"], display)
        return self._rows.setdefault(id(data), row)

    def _table(self, name: str, data: Plain) -> Table:
        parts = ("columns", "searched", "key", "joined")
        columns, searched, key, joined = (self._listed(name, data[part]) for part in parts)
        hints = Hints(label=data.get("label", ()), soft_delete=data.get("soft_delete"))  # format 2
        return Table(name, data["path"], columns, searched, key, joined, hints=hints)

    def _node(self, data: Plain) -> Node:
        step = self._step(data) if "foreign_key" in data else None
        return Node(self._tables[data["table"]], data["words"], data["above"], step)

    def _community(self, data: Plain) -> Community:
        joins = [CrossJoin(a, b, self._step(step)) for a, b, step in data["cross_joins"]]
        return Community(data["scored"], data["centres"], tuple(joins))

    def _step(self, data: Plain) -> Step:
        number, child, columns, parent, to = data["foreign_key"]
        referring = self._tables[child], self._listed(child, columns)
        referred = self._tables[parent], self._listed(parent, to)
        if "generic" in data:
            referring = referring[0], (self._derived(child, referred[1][0], *data["generic"]),)
        up, down = Step.both_ways(ForeignKey(number, *referring, *referred))
        return up if data["upward"] else down

    def _derived(
        self,
        table: str,
        to: Column,
        ids: str,
        types: str | None,
        path: tuple[str, ...],
        is_list: bool,
    ) -> Column:
        when = TypeIs(self._column(table, types), "") if types else None
        return derive(self._column(table, ids), to, when, path, is_list=is_list)

    def _listed(self, table: str, names: Iterable[str]) -> tuple[Column, ...]:
        return tuple(self._column(table, name) for name in names)

    def _column(self, table: str, name: str) -> Column:
        """Of a hidden column that a join uses, a pickle has only the name."""
        return self._columns[table].get(name) or Column(name, Kind.OTHER, "")
