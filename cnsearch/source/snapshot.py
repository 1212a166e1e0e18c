"""A database as one search sees it."""

from collections.abc import Iterator
from dataclasses import dataclass

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.answers.build import build_answers
from cnsearch.answers.model import Answer
from cnsearch.engines.base import Session
from cnsearch.engines.dialect import Dialect
from cnsearch.matching.matcher import Lexicon
from cnsearch.matching.matches import Matches
from cnsearch.matching.names import Names
from cnsearch.query.model import Query
from cnsearch.query.parser import Parser
from cnsearch.schema.config import Config
from cnsearch.schema.model import Schema
from cnsearch.sql.lookups import Lookups
from cnsearch.text.language import Language


@dataclass(frozen=True)
class Layout:
    """A schema with all that is derived from it. It is replaced when the catalogue changes."""

    schema: Schema
    names: Names
    lookups: Lookups
    config: Config
    language: Language
    parser: Parser

    @classmethod
    def of(cls, schema: Schema, config: Config, language: Language, dialect: Dialect) -> "Layout":
        names = Names(schema, language)
        parser = Parser(language, names.scope, config.synonyms)
        return cls(schema, names, Lookups(dialect), config, language, parser)


@dataclass(frozen=True)
class Snapshot:
    session: Session
    layout: Layout
    lexicon: Lexicon
    omissions: tuple[str, ...] = ()
    """A warning for each part of the database that it lacks, such as a table that is locked."""

    def match(self, query: Query) -> Matches:
        lexicon, names = self.lexicon, self.layout.names
        occurrences = lexicon.occurrences(query)
        deadline = self.session.deadline
        return Matches(
            query, lexicon.statistics, occurrences, names, lexicon.current_keys, deadline
        )

    def evaluate(self, search: Search, algorithm: Algorithm) -> None:
        algorithm.run(search)

    def answers(self, search: Search) -> Iterator[Answer | None]:
        """For each tree of `search.top`, best first. None if its rows have changed."""
        return build_answers(search, self.layout.language)
