"""The schema of the book's running example, for generators of candidate networks."""

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.networks.network import Space
from cnsearch.schema.model import ForeignKey, Schema, Table


def book_space(words: int, max_size: int) -> Space:
    """`author` and `paper` have a tuple set for every subset of the words."""
    key = (Column("tid", Kind.TEXT, "TEXT"),)
    names = ("author", "paper", "write", "cite")
    author, paper, write, cite = tables = [Table(n, ("", n), key, (), key, key) for n in names]
    references = [(write, author), (write, paper), (cite, paper), (cite, paper)]
    keys = [ForeignKey(n, child, key, parent, key) for n, (child, parent) in enumerate(references)]
    every = range(2**words)
    sets = {author: every, paper: every, write: [0], cite: [0]}
    return Space(Schema(tables, keys), sets, 2**words - 1, max_size)
