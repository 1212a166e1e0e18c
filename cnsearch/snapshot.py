"""A database as one search sees it."""

from dataclasses import dataclass, field, replace
from functools import partial

from cnsearch.engines.base import Session
from cnsearch.engines.dialect import Dialect
from cnsearch.matching.importance import Importance, read_importance, referring_steps
from cnsearch.matching.matcher import Lexicon
from cnsearch.matching.matches import Matches
from cnsearch.matching.names import Names
from cnsearch.schema.config import Config
from cnsearch.schema.model import Schema, Table
from cnsearch.sql.lookups import Lookups
from cnsearch.text.language import Language
from cnsearch.text.parser import Parser
from cnsearch.text.query import Query


@dataclass(frozen=True)
class Layout:
    """A schema with all that is derived from it. It is replaced when the catalogue changes."""

    schema: Schema
    names: Names
    lookups: Lookups
    config: Config
    language: Language
    parser: Parser
    importance: dict[tuple[Table, object], Importance | None] = field(default_factory=dict)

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

    def match(self, query: Query) -> Matches:
        occurrences = self.lexicon.occurrences(query)
        occurrences = {
            table: replace(found, importance=partial(self._importance, table))
            for table, found in occurrences.items()
        }
        return Matches(query, self.lexicon.statistics, occurrences, self.layout.names)

    def _importance(self, table: Table) -> Importance | None:
        statistics, known = self.lexicon.statistics, self.layout.importance
        rows = {table: each.rows for table, each in statistics.items()}
        counted = [table, *(step.target for step in referring_steps(self.layout.schema, table))]
        if not {each.path for each in counted}.isdisjoint(self.session.guarded()):
            # Counts that were made for one reader would tell another about rows hidden from it.
            return read_importance(self.session, self.layout.schema, table, rows)
        key = table, tuple(rows.values())
        if key not in known:
            known[key] = read_importance(self.session, self.layout.schema, table, rows)
        return known[key]
