"""Words that name a foreign key, such as "assignee", and the networks that go round it."""

from cnsearch.matching.matches import Matches
from cnsearch.matching.names import references
from cnsearch.networks.network import Network, each_word
from cnsearch.schema.model import ForeignKey, Schema


def named_joins(schema: Schema, matches: Matches) -> list[set[ForeignKey]]:
    """For each word that names foreign keys, by itself or by its scope, the set of those keys."""
    keys: dict[int, set[ForeignKey]] = {}
    for table, found in matches.tables.items():
        for naming in found.namings:
            for step in references(schema, table, naming.column):
                for word in each_word(naming.words):
                    keys.setdefault(word, set()).add(step.foreign_key)
    for word, term in enumerate(matches.query.terms):
        for key in schema.foreign_keys if term.scope else ():
            joining = [column for column in key.named_by if column not in key.child.searched]
            if any(term.counts_in(key.child.name, column.name) for column in joining):
                keys.setdefault(word, set()).add(key)
    return list(keys.values())


def avoids(network: Network, keys: set[ForeignKey]) -> bool:
    """Whether the network has both tables of one of the keys, and yet uses none of the keys."""
    if any(step.foreign_key in keys for _, _, step in network.edges()):
        return False
    tables = [node.table for node in network.nodes]
    return any(
        key.child in tables and tables.count(key.parent) > (key.parent is key.child) for key in keys
    )
