"""From trees of keys to answers, with the rows' values as they are now."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import repeat

from cnsearch.answers.marks import Marker
from cnsearch.answers.model import Answer, Display, Join, Row
from cnsearch.answers.referents import name_referents
from cnsearch.answers.values import parse_value
from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import Dialect
from cnsearch.evaluate.search import Search
from cnsearch.evaluate.top import Tree
from cnsearch.matching.matches import Matches
from cnsearch.networks.network import Node
from cnsearch.ranking.base import Scorer
from cnsearch.ranking.explain import explain_score, prepare_to_explain
from cnsearch.schema.labels import is_link
from cnsearch.schema.model import Key, Schema, Table
from cnsearch.sql.lookups import Lookup, Values
from cnsearch.sql.standalone import answer_sql
from cnsearch.text.cells import searchable
from cnsearch.text.language import Language

_MATCHES_KEPT, _MATCHES_AN_ANSWER = 50_000, 1000
"""An answer keeps the matches alive to explain its score. Past these, it is explained at once."""


def build_answers(
    search: Search,
    trees: Sequence[Tree],
    language: Language,
    read: Iterable[tuple[Table, Key, Mapping[Column, str | None]]] | None = None,
) -> list[Answer]:
    """A tree is left out if one of its rows is gone, or has lost a word since it was indexed.

    `read` has the cells of the trees' rows, if the caller has them already.
    """
    wanted: dict[Table, dict[Key, int]] = {}
    for tree in trees:
        for node, key in zip(tree.network.nodes, tree.keys, strict=True):
            wanted.setdefault(node.table, {})[key] = node.words
    scorer = vars(search).get("scorer")  # there only if the algorithm used a ranker
    maker = AnswerMaker(search.schema, search.matches, search.session.dialect, language, scorer)
    rows: dict[tuple[Table, Key], Row] = {}
    for table, key, texts in _read(search, wanted) if read is None else read:
        if row := maker.row(table, texts, wanted[table][key]):
            rows[table, key] = row
    if read is None and any(found.namings for found in search.matches.tables.values()):
        name_referents(search, trees, rows)
    places: dict[tuple[Table, Key], int] = {}
    for table, keys in wanted.items():
        if held := [key for key, words in keys.items() if words]:
            places.update(
                zip(zip(repeat(table), held), search.matches.places(table, held), strict=True)
            )
    answers = []
    for tree in trees:
        members = list(zip([node.table for node in tree.network.nodes], tree.keys, strict=True))
        if all(map(rows.__contains__, members)):
            at = [places.get(member, -1) for member in members]
            answers.append(maker.answer(tree, tuple([rows[member] for member in members]), at))
    matched = sum(found.count for found in search.matches.tables.values())
    if matched > max(_MATCHES_KEPT, _MATCHES_AN_ANSWER * len(answers)):
        prepare_to_explain(scorer, [(table, place) for (table, _), place in places.items()])
        return [replace(answer, _explain=partial(list, answer.explain())) for answer in answers]
    return answers


def _read(
    search: Search, wanted: dict[Table, dict[Key, int]]
) -> Iterator[tuple[Table, Key, dict[Column, str | None]]]:
    requests: dict[Lookup, list[Values]] = {}
    for table, keys in wanted.items():
        requests |= search.lookups.whole_rows(table, list(keys))
    for table, cells in search.lookups.cells(search.session, requests, search.matches.sizes):
        if (key := tuple(map(cells.get, table.identity))) in wanted[table]:
            yield table, key, cells


class AnswerMaker:
    """Makes answers from cells that have been read."""

    def __init__(
        self,
        schema: Schema,
        matches: Matches,
        dialect: Dialect,
        language: Language,
        scorer: Scorer | None,
    ) -> None:
        self._schema = schema
        self._matches = matches
        self._dialect = dialect
        self._marker = Marker(matches.query, language)
        self._scorer = scorer
        self._joins: dict[tuple[Node, ...], tuple[Join, ...]] = {}

    def row(self, table: Table, texts: Mapping[Column, str | None], words: int) -> Row | None:
        """None if the cells lack one of `words`, or hold an excluded word."""
        query, found = self._matches.query, self._matches.tables.get(table)
        held = found.named if found else 0
        marked, matches = {}, {}
        for column in table.searched if words or query.excluded else ():
            text = searchable(texts[column] or "", column.kind)
            if marks := self._marker.marks(text, table.name, column.name):
                if any(mark.word < 0 for mark in marks):
                    return None
                in_cell = sum({1 << mark.word for mark in marks})
                marked[column] = text, marks
                matches[column.name] = query.spell(in_cell)
                held |= in_cell
        if words & ~held:
            return None
        values = {c.name: parse_value(texts[c], c, self._dialect) for c in table.columns}
        key = {name: values[name] for name in table.primary_key or values}
        named = frozenset([naming.column for naming in found.namings] if found else ())
        is_linking = is_link(self._schema, table)
        display = Display(table, texts, marked, named, found.named if found else 0, is_linking)
        return Row(table.name, key, values, matches, display)

    def answer(self, tree: Tree, rows: tuple[Row, ...], places: Sequence[int]) -> Answer:
        if (joins := self._joins.get(tree.network.nodes)) is None:
            joins = self._joins[tree.network.nodes] = tuple(
                Join(node.above, position) if step.upward else Join(position, node.above)
                for position, node, step in tree.network.edges()
            )
        cells = [row._display.texts for row in rows]
        sql = partial(answer_sql, self._dialect, tree.network, cells)
        explain = partial(explain_score, self._scorer, tree.network, places, tree.score)
        return Answer(tree.score, rows, joins, tree.network, explain, sql)
