"""The two ways to put a user's value into a statement: to run it, and to print it."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.dialect import Dialect
from cnsearch.sql.expressions import ListParameters
from cnsearch.text.printable import UNPRINTABLE

_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")


class ValueWriter(ABC):
    """Writes the values of one statement, in which each expression that it gives must end up."""

    dialect: Dialect

    @abstractmethod
    def text(self, text: str) -> exp.Expr: ...

    @abstractmethod
    def texts(self, texts: Sequence[str | None]) -> exp.Expr:
        """A list for `value_list`."""

    @abstractmethod
    def typed(self, text: str, type_name: str) -> exp.Expr:
        """The value that `text` spells, as a type in the engine's own spelling."""

    def number(self, text: str, type_name: str) -> exp.Expr:
        """As `typed`, for an exact type, which a literal need not name."""
        return self.typed(text, type_name)


class Parameters(ValueWriter):
    """Values that travel beside the statement. `lists` takes whole lists, such as of keys."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.lists = ListParameters(dialect)

    def text(self, text: str) -> exp.Expr:
        return self.typed(text, self.dialect.text_type)

    def texts(self, texts: Sequence[str | None]) -> exp.Expr:
        return self.lists.add(texts)

    def typed(self, text: str, type_name: str) -> exp.Expr:
        return self.dialect.only_item(self.lists.add([text]), type_name)

    def statement(self, query: exp.Expr) -> Statement:
        return self.lists.statement(query)


class Literals(ValueWriter):
    """Values that are spelled out, and safe to print."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect

    def text(self, text: str) -> exp.Expr:
        return printable_literal(self.dialect, text)

    def texts(self, texts: Sequence[str | None]) -> exp.Expr:
        return self.dialect.list_literal(texts, partial(printable_literal, self.dialect))

    def typed(self, text: str, type_name: str) -> exp.Expr:
        return self.dialect.read_as(self.text(text), type_name)

    def number(self, text: str, type_name: str) -> exp.Expr:
        return exp.Literal.number(text) if _NUMBER.fullmatch(text) else self.typed(text, type_name)


def printable_literal(dialect: Dialect, text: str | None) -> exp.Expr:
    """A literal in which each control character is a function call."""
    if text is None:
        return exp.Null()
    pieces = [
        dialect.character(piece) if at % 2 else dialect.string(piece)
        for at, piece in enumerate(UNPRINTABLE.split(text))
    ]
    return dialect.concatenate(pieces) if pieces[1:] else pieces[0]
