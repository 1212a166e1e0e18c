"""The definition of an answer, followed to the letter on a `RandomDatabase`."""

from collections import Counter

from tests.support.random_database import TEXT_COLUMNS


def words_by_row(database, query):
    """For each row, the words of the query that it holds."""
    held = {}
    for table in database.tables:
        for row in table.rows:
            cells = " ".join(row.get(column) or "" for column in TEXT_COLUMNS)
            held[table.identify(row)] = {*cells.split(), table.name, *table.types} & set(
                query.split()
            )
    return held


def row_edges(database):
    """Each pair of a referring row and the row that it refers to."""
    return {
        (table.identify(row), parent.identify(target))
        for table in database.tables
        for columns, parent in table.references
        for row in table.rows
        for target in parent.rows
        if [row[column] for column in columns] == [target[column] for column in parent.key]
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

    def words_of(rows):
        return set().union(*(held[row] for row in rows))

    found = set()
    for members, joins in all_trees(held, row_edges(database), max_size):
        words = words_of(members)
        if words == set(query.split()) or (match == "any" and words):
            degree = Counter(row for join in joins for row in join)
            if all(words_of(members - {row}) != words for row in members if degree[row] <= 1):
                found.add(members)
    return found


def row_sets(results):
    """The answers of a search, in the form that `answers` gives."""
    return [
        frozenset((row.table, tuple(row.key.values())) for row in answer.rows) for answer in results
    ]
