"""From trees of mirrored rows to scored answers, by the same code that a search uses.

A score also depends on the database as a whole: on the sizes of tables, and on how much refers to a
row. Those are taken once, at the start, so that the scores of one standing query are comparable.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from cnsearch.algorithms.top import Tree
from cnsearch.answers.build import AnswerMaker
from cnsearch.answers.display import ColumnTexts
from cnsearch.answers.model import Answer
from cnsearch.index.build.inverter import Inverter
from cnsearch.index.codecs.keys import KeysInMemory
from cnsearch.matching.matches import Matches
from cnsearch.matching.passing import passing_among
from cnsearch.matching.scan import confirm
from cnsearch.matching.table_matches import Occurrences
from cnsearch.ranking.base import UNIT
from cnsearch.ranking.default import Default
from cnsearch.schema.model import Key, Table
from cnsearch.source.snapshot import RowSnapshot
from cnsearch.watch.evaluators.base import Joined
from cnsearch.watch.rows import MirrorRow, stored, unpack
from cnsearch.watch.words import RowWords

Name = TypeVar("Name")


class Scoring:
    def __init__(self, snapshot: RowSnapshot, matches: Matches, words: RowWords) -> None:
        self._words = words
        self._prepared = snapshot.prepared
        self._dialect = snapshot.dialect
        self._query = matches.query
        # A scan measures columns on demand, which it can do only while its snapshot is open.
        self._statistics = {
            table: replace(each, columns=list(each.columns))
            for table, each in matches.statistics.items()
        }
        self._importance: dict[Table, dict[Key, int]] = {}
        for table, found in matches.tables.items():
            if found.importance is not None:
                places = np.flatnonzero(found.importance)
                values = found.importance[places].tolist()
                self._importance[table] = dict(zip(found.keys(places), values, strict=True))

    def answers(self, trees: Mapping[Name, Sequence[Joined]]) -> dict[Name, Answer]:
        """For each set of rows, its best tree as an answer. The best answer comes first."""
        if not trees:
            return {}
        records = {record for each in trees.values() for record in each[0].records}
        columns = {table: stored(table) for table in {record.table for record in records}}
        texts = {r: dict(zip(columns[r.table], unpack(r.cells), strict=True)) for r in records}
        keys = {record: _key(record, texts[record]) for record in records}
        matches = self._match([record for record in records if record.words], texts, keys)
        scorer = Default().scorer(self._prepared.schema, matches)
        maker = AnswerMaker(self._prepared, matches, self._dialect, scorer)
        rows = {r: row for r in records if (row := maker.row(r.table, texts[r], r.words))}
        places = {r: matches.places(r.table, [keys[r]])[0] if r.words else -1 for r in records}
        orders = {record: record.table.order(keys[record]) for record in records}
        networks = {tree.network for each in trees.values() for tree in each}
        weights = {network: scorer.weigh(network) for network in networks}

        def ranked(tree: Joined) -> tuple[tuple[int, Any, Any], Joined]:
            at = [places[record] for record in tree.records]
            score = scorer.score(tree.network, weights[tree.network], at)
            return (-score, tree.network.order, [orders[r] for r in tree.records]), tree

        best = {name: min(map(ranked, each), key=lambda p: p[0]) for name, each in trees.items()}
        answers = {}
        for name, (rank, (network, members)) in sorted(best.items(), key=lambda item: item[1][0]):
            tree = Tree(-rank[0] / UNIT, network, tuple([keys[r] for r in members]))
            shown = tuple([rows[record] for record in members])
            answers[name] = maker.answer(tree, shown, [places[record] for record in members])
        return dict(sorted(answers.items(), key=lambda item: -item[1].score))  # deleted rows last

    def _match(
        self,
        records: Iterable[MirrorRow],
        texts: Mapping[MirrorRow, ColumnTexts],
        keys: Mapping[MirrorRow, Key],
    ) -> Matches:
        """The matches of a database that has only these rows."""
        by_table: dict[Table, dict[Key, ColumnTexts]] = {}
        for record in records:
            by_table.setdefault(record.table, {})[keys[record]] = texts[record]
        found = {t: self._occurrences(t, rows) for t, rows in by_table.items()}
        return Matches(self._query, self._statistics, found, self._prepared.names)

    def _occurrences(self, table: Table, rows: Mapping[Key, ColumnTexts]) -> Occurrences:
        # With few rows the inverter's cost is per column, and most columns have no token.
        cells = {
            number: [texts[column] for texts in rows.values()]
            for number, column in enumerate(table.searched)
            if any(self._words.has_token(column, texts[column]) for texts in rows.values())
        }
        inverter = Inverter([table.searched[number] for number in cells])
        if cells:
            inverter.add(list(cells.values()))
        found = confirm(inverter, self._query, self._prepared.language)
        for _, _, postings in found:
            postings.columns[:] = np.array(list(cells))[postings.columns]
        known = self._importance.get(table, {})
        importance = np.array([known.get(key, 0) for key in rows], np.uint8)
        passing = passing_among(self._query, table, list(rows.values()))
        return Occurrences(found, KeysInMemory(dict(enumerate(rows))), lambda: importance, passing)


def _key(record: MirrorRow, texts: ColumnTexts) -> Key:
    """Only the engine can make its digest of a row with no key, so the cells stand in for that."""
    identity = record.table.identity
    return tuple([texts[column] if column in texts else record.key.hex() for column in identity])
