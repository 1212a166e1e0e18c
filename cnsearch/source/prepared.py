"""A schema with all that is derived from it."""

from dataclasses import dataclass

from cnsearch.engines.dialect import Dialect
from cnsearch.matching.names import Names
from cnsearch.query.parser import Parser
from cnsearch.schema.config import Config
from cnsearch.schema.model import Schema
from cnsearch.sql.lookups import Lookups
from cnsearch.text.language import Language


@dataclass(frozen=True)
class PreparedSchema:
    """Searches share it, and it is replaced when the catalogue changes."""

    schema: Schema
    names: Names
    lookups: Lookups
    config: Config
    language: Language
    parser: Parser

    @classmethod
    def of(
        cls, schema: Schema, config: Config, language: Language, dialect: Dialect
    ) -> "PreparedSchema":
        names = Names(schema, language)
        parser = Parser(language, names.scope, config.synonyms)
        return cls(schema, names, Lookups(dialect), config, language, parser)
