"""A query as a sequence of words, conditions and `or`."""

from dataclasses import dataclass

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.errors import SearchWarning
from cnsearch.matching.matches import Matches
from cnsearch.query.conditions.model import Condition
from cnsearch.query.conditions.targets import Target
from cnsearch.query.model import Term
from cnsearch.schema.model import Step, Table


@dataclass(frozen=True)
class Word:
    term: Term
    vias: frozenset[Step] = frozenset()
    """For a word in a reference, as in `manager:adams`: the steps that it may end with."""


@dataclass(frozen=True)
class Exclusion(Word):
    """A word with a minus."""


@dataclass(frozen=True)
class Comparison:
    text: str
    targets: tuple[Target, ...]
    """The columns that its name may mean, each with its condition."""


@dataclass(frozen=True)
class Presence:
    """`has:`. Some row of one of the tables joins the listed row, or none does."""

    text: str
    tables: tuple[Table, ...]
    is_negated: bool


@dataclass(frozen=True)
class Or:
    pass


Clause = Word | Comparison | Presence | Or


@dataclass(frozen=True)
class Clauses:
    sequence: tuple[Clause, ...]
    left_out: frozenset[Table]
    """The tables that are named with a minus."""
    warnings: tuple[SearchWarning, ...]
    matches: Matches | None = None
    """Of the words that are wanted, if there are any and they have been looked up."""


def is_wanted(clause: Clause) -> bool:
    return type(clause) is Word


def filled(column: Column, is_negated: bool = False) -> Condition:
    """What a column's bare name asks for: that it is true, or else that it has a value."""
    if column.kind is Kind.BOOLEAN:
        predicate = f"is {'not ' * is_negated}true"
        return Condition(column, (True,), is_negated=is_negated, predicate=predicate)
    predicate = f"is {'not ' * (not is_negated)}null"
    return Condition(column, null=True, is_negated=not is_negated, predicate=predicate)
