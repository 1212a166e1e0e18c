"""Every name that a table or a column goes by, as the words that a person would type."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from cnsearch.engines.catalogue import Column
from cnsearch.schema.model import Schema, Table
from cnsearch.schema.naming import name_words, vocabulary
from cnsearch.text.abbreviations import EXPANSIONS
from cnsearch.text.compounds import Splitter
from cnsearch.text.english import word_ranks
from cnsearch.text.language import Language
from cnsearch.text.words import split_words

ENGLISH_WORDS = 40_000
"""Rarer words are seldom in a name, and reading them would slow the start."""
_TABLE_MARKERS = vocabulary("tbl tb tab t tblk tlkp lkp vw v mv dim fact fct stg raw")
_DEFAULT_SCHEMAS = vocabulary("public main default dbo temp")
_HEADING = re.compile(r"^(table|column|description|purpose) ?:")
_END_OF_OPENING = re.compile(
    r"[.:=\[\n]| - |\([^)]*(?:[,/|=]| or )|\b(?:such as|for example|like|e\.?g|one of|either)\b"
)
_ABOUT_STORAGE = vocabulary(
    "table column field row rows record records list data store stores stored hold holds contain "
    "contains keep keeps each one per every also known called aka"
)
_MOST_COMMENT_WORDS = 12
_MOST_CLAUSES = 2
"""A sentence with more is likely a list of values."""


class Source(Enum):
    """Where a name comes from."""

    CATALOGUE = auto()
    ALIAS = auto()
    COMMENT = auto()
    SCHEMA = auto()
    """The name of the schema that the table is in."""


@dataclass(frozen=True, eq=False)
class Name:
    """One name of `table`, or of its `column`."""

    table: Table
    column: Column | None
    source: Source
    words: tuple[str, ...]
    """Folded, with compounds split, and with stop words."""
    prefix: tuple[str, ...] = ()
    """The words before those, which only say what kind of table it is, or whose."""

    @property
    def names_table(self) -> bool:
        return self.column is None and self.source is not Source.SCHEMA


class SchemaNames:
    """All the names. `dcim_powerfeed` has the prefix "dcim" and the words "power feed"."""

    def __init__(self, schema: Schema, language: Language) -> None:
        self._schema = schema
        tables = [spelled_words(table.path[1]) for table in schema]
        columns = [spelled_words(column.name) for table in schema for column in table.columns]
        own_words = {word for words in (*tables, *columns) for word in words}
        self.is_english = language.name == "english"
        self.expansions = EXPANSIONS if self.is_english else {}
        ranks = word_ranks(ENGLISH_WORDS) if self.is_english else {}
        self.splitter = Splitter(own_words, ranks, self.expansions)
        self._prefixes = self._table_prefixes(list(map(_unmarked, tables)))

    def __iter__(self) -> Iterator[Name]:
        has_schemas = len({table.path[0] for table in self._schema}) > 1
        for table in self._schema:
            yield self._of_table(table)
            yield from self._of_columns(table)
            yield from self._of_hints(table)
            owner = table.path[0]
            is_qualified = table.name != table.path[1]
            is_chosen = owner.lower() not in _DEFAULT_SCHEMAS and not owner.startswith("pg_temp")
            if (has_schemas or is_qualified) and is_chosen:
                yield Name(table, None, Source.SCHEMA, self._split(spelled_words(owner)))

    def _split(self, words: Sequence[str]) -> tuple[str, ...]:
        return tuple([piece for word in words for piece in self.splitter.split(word)])

    def _of_table(self, table: Table) -> Name:
        spelled = spelled_words(table.path[1])
        rest = _unmarked(spelled)
        if len(rest) > 1 and rest[0] in self._prefixes:
            rest = rest[1:]
        prefix, words = spelled[: len(spelled) - len(rest)], self._split(rest)
        if len(words) > 1 and words[0] == "tbl":  # as in `tblcustomer`
            prefix, words = prefix + words[:1], words[1:]
        return Name(table, None, Source.CATALOGUE, words, prefix)

    def _of_columns(self, table: Table) -> Iterator[Name]:
        """Columns that all begin alike, as `c_name` and `c_phone` do, have a prefix."""
        spellings = [spelled_words(column.name) for column in table.columns]
        firsts = {words[0] if len(words) > 1 else None for words in spellings}
        start = int(len(spellings) > 2 and len(firsts) == 1 and None not in firsts)
        for column, words in zip(table.columns, spellings, strict=True):
            yield Name(table, column, Source.CATALOGUE, self._split(words[start:]), words[:start])

    def _of_hints(self, table: Table) -> Iterator[Name]:
        if not (table.hints.aliases or table.hints.comments):
            return
        for column in (None, *table.columns):
            about = column.name if column else None
            for alias in table.hints.aliases.get(about, ()):
                yield Name(table, column, Source.ALIAS, spelled_words(alias))
            for words in _clauses(table.hints.comments.get(about, "")):
                yield Name(table, column, Source.COMMENT, words)

    def _table_prefixes(self, tables: Sequence[tuple[str, ...]]) -> set[str]:
        """The first words that group tables, as the name of an application or a module does.

        `order` in `order_line` is none if there is a table of orders. Nor is any English word,
        unless most of the tables have such a word.
        """
        whole = {"".join(words).removesuffix("s") for words in tables}
        firsts = Counter(words[0] for words in tables if len(words) > 1)
        free = {word for word in firsts if word.removesuffix("s") not in whole}
        shared = {word for word in free if firsts[word] > 1}
        if 2 * sum(firsts[word] for word in shared) > len(tables):
            return free
        if not self.is_english:
            return set()
        free -= self.expansions.keys()
        return {word for word in free if not any(map(self.splitter.is_word, self._split([word])))}


@lru_cache(maxsize=16_384)
def spelled_words(name: str) -> tuple[str, ...]:
    """The words that the name's own spelling sets apart, folded."""
    return _forms(" ".join(name_words(name)))


def _unmarked(words: tuple[str, ...]) -> tuple[str, ...]:
    """A table's words without a first one that only says that it is a table, such as `tbl`."""
    return words[1:] if len(words) > 1 and words[0] in _TABLE_MARKERS else words


def _clauses(comment: str) -> list[tuple[str, ...]]:
    """The words of each clause of a comment's first sentence, up to any examples or values.

    Those must not be names, or every row would hold them.

    >>> _clauses("Stores supplier invoices (bills), such as those from Lisbon. Never empty.")
    [('supplier', 'invoices'), ('bills',)]
    >>> _clauses("Status (open, closed)"), _clauses("Table: parcels")
    ([('status',)], [('parcels',)])
    """
    opening = _END_OF_OPENING.split(_HEADING.sub("", comment.strip().lower()), maxsplit=1)[0]
    clauses = (_forms(clause) for clause in re.split("[,;()]", opening))
    kept = [tuple(word for word in words if word not in _ABOUT_STORAGE) for words in clauses]
    kept = [words[:_MOST_COMMENT_WORDS] for words in kept if words]
    return kept if len(kept) <= _MOST_CLAUSES else kept[:1]


def _forms(text: str) -> tuple[str, ...]:
    return tuple([word.form for word in split_words(text) if not word.alias])
