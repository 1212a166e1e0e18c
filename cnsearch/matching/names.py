"""Words that name a table or a column. Every row of that table then holds the word."""

from collections.abc import Iterator
from dataclasses import dataclass

from cnsearch.engines.catalogue import Column
from cnsearch.query.model import Query, Scope, Term
from cnsearch.schema.model import Schema, Step, Table
from cnsearch.schema.naming import name_words
from cnsearch.text.language import Language
from cnsearch.text.words import split_words

_MAX_RUN = 4


@dataclass(frozen=True)
class Naming:
    """Some words of a query name `table`, or its `column`."""

    words: int
    table: Table
    column: Column | None
    share: float
    """The share of the name's words that the query has: 1 for the whole name."""


class Names:
    """The names in a schema, however they are spelled: `invoice_line`, `InvoiceLine`, ..."""

    def __init__(self, schema: Schema, language: Language) -> None:
        self._schema = schema
        self._language = language
        self._whole: dict[str, list[tuple[Table, Column | None]]] = {}
        self._parts: dict[str, list[tuple[Table, Column | None, float]]] = {}
        self.forms: set[str] = set()
        """The words that the names are made of."""
        self._spellings: dict[str, list[str]] = {}
        for table in schema:
            self._add(table.path[1], table, None)
            for column in table.columns:
                self._add(column.name, table, column)

    def find(self, query: Query) -> list[Naming]:
        found = [
            Naming(words, table, column, 1.0)
            for words, stem in dict.fromkeys(self._runs(query))
            for table, column in self._whole.get(stem, ())
        ]
        tables = 0
        for naming in found:
            tables |= naming.words if naming.column is None else 0
        # A word that names a table means that table, and not every column that refers to it or
        # every name with the word in it. Else `playlist_track` would stand in for "playlist".
        found = [n for n in found if not (n.words & tables and _is_reference(n.table, n.column))]
        for number, term in enumerate(query.terms):
            if term.is_plain and not tables >> number & 1:
                stems = [phrase[0].stem for phrase in term.phrases if len(phrase) == 1]
                parts = [part for stem in stems for part in self._parts.get(stem, ())]
                found += [Naming(1 << number, *part) for part in parts]
        return found

    def tables_named(self, term: Term) -> list[Table]:
        stems = self._joined(term) if term.is_plain else []
        return [table for s in stems for table, column in self._whole.get(s, ()) if column is None]

    def scope(self, name: str) -> Scope | None:
        """The searched columns that `table`, `column` or `table.column` stands for."""
        pairs = list(self._named(name))
        owner, _, last = name.rpartition(".")
        if owner:
            tables = {table for table, column in self._named(owner) if column is None}
            pairs += [pair for pair in self._named(last) if pair[0] in tables and pair[1]]
        if not pairs:
            return None
        return frozenset(cell for pair in pairs for cell in self._searched(*pair))

    def _named(self, name: str) -> Iterator[tuple[Table, Column | None]]:
        schema, _, bare = name.rpartition(".")
        for table, column in self._whole.get(self._language.stem("".join(self._forms(bare))), ()):
            if not schema or (column is None and table.path[0].lower() == schema.lower()):
                yield table, column

    def _searched(self, table: Table, column: Column | None) -> Iterator[tuple[str, str]]:
        """A column that only refers to a row stands for that row's columns, and names its join."""
        for step in references(self._schema, table, column):
            yield from self._searched(step.target, None)
            yield from ((table.name, each.name) for each in step.source_columns if each == column)
        yield from ((table.name, each.name) for each in table.searched if column in (None, each))

    def _forms(self, name: str) -> list[str]:
        if name not in self._spellings:
            words = split_words(" ".join(name_words(name)))
            return [word.form for word in words if not word.alias]
        return self._spellings[name]

    def _add(self, name: str, table: Table, column: Column | None) -> None:
        spelled = self._spellings[name] = self._forms(name)
        forms = [form for form in spelled if form not in self._language.stop_words]
        if not forms or all(form.isdigit() for form in forms):
            return
        self.forms.update(forms)
        for stem in {self._language.stem("".join(words)) for words in (forms, spelled)}:
            self._whole.setdefault(stem, []).append((table, column))
        for form in forms if len(forms) > 1 else ():
            if form.isalpha() and len(form) > 2:
                entry = (table, column, 1 / len(forms))
                self._parts.setdefault(self._language.stem(form), []).append(entry)

    def _joined(self, term: Term) -> list[str]:
        return [self._language.stem("".join(t.form for t in phrase)) for phrase in term.phrases]

    def _runs(self, query: Query) -> Iterator[tuple[int, str]]:
        """Each run of neighbouring terms, written as one word, with and without its stop words."""
        bits = {term: 1 << number for number, term in enumerate(query.terms)}
        for start, first in enumerate(query.sequence):
            if first in bits and first.is_plain:
                yield from ((bits[first], stem) for stem in self._joined(first))
            words, spelled, bare = 0, "", ""
            for term in query.sequence[start : start + _MAX_RUN]:
                if not term.is_plain:
                    break
                letters = "".join(token.form for token in term.tokens)
                words |= bits.get(term, 0)
                spelled += letters
                bare += letters if term in bits else ""
                if words:
                    yield from ((words, self._language.stem(run)) for run in (spelled, bare))


def references(schema: Schema, table: Table, column: Column | None) -> list[Step]:
    """The steps to the rows that a column stands for, if all it does is refer to them."""
    steps = schema.steps(table) if _is_reference(table, column) else ()
    return [step for step in steps if step.upward and column in step.source_columns]


def _is_reference(table: Table, column: Column | None) -> bool:
    return column in table.joined and column not in table.searched
