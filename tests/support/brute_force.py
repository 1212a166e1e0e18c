"""The definition of an answer, followed to the letter on a `RandomDatabase`."""

import re
from collections import Counter

from tests.support.random_database import TEXT_COLUMNS, hashable


def clauses(query):
    """The parts of a query from `RandomDatabase`: the wanted ones, and the excluded ones."""
    parts = re.findall(r'(?:[^ "]|"[^"]*")+', query)
    return {p for p in parts if p[0] != "-"}, {p[1:] for p in parts if p[0] == "-"}


def holds(table, row, clause):
    scope, _, words = clause.rpartition(":")
    pattern = rf"\b{words[:-1]}" if words.endswith("*") else rf"\b{words.strip(chr(34))}\b"
    return any(
        re.search(pattern, row.get(column) or "")
        for column in TEXT_COLUMNS
        if scope in ("", table.name, column, f"{table.name}.{column}")
    )


def words_by_row(database, query):
    """For each row that is not excluded, the words of the query that it holds."""
    wanted, excluded = clauses(query)
    return {
        table.identify(row): {
            clause
            for clause in wanted
            if holds(table, row, clause) or clause in (table.name, *table.types)
        }
        for table in database.tables
        for row in table.rows
        if not any(holds(table, row, clause) or clause == table.name for clause in excluded)
    }


def row_edges(database):
    """Each pair of a referring row and the row that it refers to."""
    return {
        (table.identify(row), parent.identify(target))
        for table in database.tables
        for columns, parent in table.references
        for row in table.rows
        for target in parent.rows
        if [row[column] for column in columns] == [target[column] for column in parent.key]
    } | {
        (table.identify(row), parent.identify(target))
        for table in database.tables
        for key in table.generic_keys
        for row in table.rows
        for parent, number in key.named_by(row)
        for target in parent.rows
        if str(target["id"]) == str(number)
    }


def all_trees(rows, edges, max_size):
    """Every tree of distinct rows, as its rows and its undirected edges."""
    neighbours = {row: set() for row in rows}
    for child, parent in edges:
        if child in neighbours and parent in neighbours:
            neighbours[child].add(parent)
            neighbours[parent].add(child)
    level = {(frozenset([row]), frozenset()) for row in rows}
    for size in range(1, max_size + 1):
        yield from level
        level = {
            (members | {new}, joins | {frozenset([row, new])})
            for members, joins in (level if size < max_size else ())
            for row in members
            for new in neighbours[row] - members
        }


def answers(database, query, max_size=5, match="all"):
    """The sets of rows that some minimal tree has."""
    held = words_by_row(database, query)
    return minimal_trees(held, row_edges(database), clauses(query)[0], max_size, match)


def minimal_trees(held, edges, wanted, max_size, match="all"):
    """`held` has the words of each row that may be in an answer."""

    def words_of(rows):
        return set().union(*(held[row] for row in rows))

    found = set()
    for members, joins in all_trees(held, edges, max_size):
        words = words_of(members)
        if words == wanted or (match == "any" and words):
            degree = Counter(row for join in joins for row in join)
            if all(words_of(members - {row}) != words for row in members if degree[row] <= 1):
                found.add(members)
    return found


def row_sets(results):
    """The answers of a search, in the form that `answers` gives."""
    return [frozenset(map(row_id, answer.rows)) for answer in results]


def row_id(row):
    return row.table, tuple(map(hashable, row.key.values()))
