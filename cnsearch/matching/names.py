"""Words that name a table or a column. Every row of that table then holds the word."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from cnsearch.engines.catalogue import Column
from cnsearch.schema.model import Schema, Table
from cnsearch.text.language import Language
from cnsearch.text.query import Query
from cnsearch.text.words import split_words

_CAMEL_HUMP = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_MAX_RUN = 4


@dataclass(frozen=True)
class Naming:
    """Some words of a query name `table`, or its `column`."""

    words: int
    table: Table
    column: Column | None
    share: float
    """How much of the name the words are: 1 for all of it."""


class Names:
    """The names in a schema, however they are spelled: `invoice_line`, `InvoiceLine`, ..."""

    def __init__(self, schema: Schema, language: Language) -> None:
        self._language = language
        self._whole: dict[str, list[tuple[Table, Column | None]]] = {}
        self._parts: dict[str, list[tuple[Table, Column | None, float]]] = {}
        for table in schema:
            self._add(table.path[1], table, None)
            for column in table.columns:
                self._add(column.name, table, column)

    def find(self, query: Query) -> list[Naming]:
        found = [
            Naming(words, table, column, 1.0)
            for words, stem in self._runs(query)
            for table, column in self._whole.get(stem, ())
        ]
        tables = 0
        for naming in found:
            tables |= naming.words if naming.column is None else 0
        # A word that names a table means that table, and not every column that refers to it or
        # every name with the word in it. Else `playlist_track` would stand in for "playlist".
        found = [
            naming
            for naming in found
            if not (naming.words & tables and naming.column in _references(naming.table))
        ]
        for number, term in enumerate(query.terms):
            if len(term.tokens) == 1 and not tables >> number & 1:
                parts = self._parts.get(term.tokens[0].stem, ())
                found += [Naming(1 << number, *part) for part in parts]
        return found

    def _add(self, name: str, table: Table, column: Column | None) -> None:
        forms = [
            word.form
            for word in split_words(_CAMEL_HUMP.sub(" ", name))
            if not word.alias and word.form not in self._language.stop_words
        ]
        if not forms or all(form.isdigit() for form in forms):
            return
        self._whole.setdefault(self._language.stem("".join(forms)), []).append((table, column))
        for form in forms if len(forms) > 1 else ():
            if form.isalpha() and len(form) > 2:
                entry = (table, column, 1 / len(forms))
                self._parts.setdefault(self._language.stem(form), []).append(entry)

    def _runs(self, query: Query) -> Iterator[tuple[int, str]]:
        """Each run of neighbouring terms, written as one word."""
        for start in range(len(query.terms)):
            words, joined = 0, ""
            for number in range(start, min(start + _MAX_RUN, len(query.terms))):
                words |= 1 << number
                joined += "".join(token.form for token in query.terms[number].tokens)
                yield words, self._language.stem(joined)


def _references(table: Table) -> list[Column]:
    return [column for column in table.joined if column not in table.searched]
