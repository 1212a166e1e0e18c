"""An interpretation in plain words."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from cnsearch.engines.catalogue import Column
from cnsearch.interpret.paths import is_to_one
from cnsearch.matching.schema_names import SchemaNames, Source
from cnsearch.query.conditions.model import Condition
from cnsearch.schema.labels import role
from cnsearch.schema.model import Schema, Step, Table
from cnsearch.schema.naming import name_words
from cnsearch.sql.row_filters import EVERY_ROW, AllOf, AnyOf, Joined, Not, RowFilter, Worded
from cnsearch.text.language import Language
from cnsearch.text.printable import printable


def column_words(column: Column) -> str:
    return " ".join(name_words(column.name)) or column.name


def opposite(condition: Condition) -> Condition:
    rest = condition.predicate.removeprefix("is ").removeprefix("not " * condition.is_negated)
    predicate = f"is {'not ' * (not condition.is_negated)}{rest}"
    return replace(condition, is_negated=not condition.is_negated, predicate=predicate)


@lru_cache(maxsize=16)
def table_words(schema: Schema, language: Language) -> Mapping[Table, str]:
    """`dcim_powerfeed` is "power feed", unless another table would be called that too."""
    names = [
        n for n in SchemaNames(schema, language) if n.source is Source.CATALOGUE and not n.column
    ]
    uses = Counter(name.words for name in names)
    return {
        name.table: " ".join(name.words)
        if name.words and uses[name.words] == 1
        else name.table.name
        for name in names
    }


class Labeller:
    def __init__(self, schema: Schema, language: Language) -> None:
        self._tables = table_words(schema, language)

    def label(self, table: Table, test: RowFilter) -> str:
        name = self._tables[table]
        return printable(name if test == EVERY_ROW else f"{name} where {self._phrase(test, '')}")

    def _phrase(self, test: RowFilter, owner: str) -> str:
        """`owner` names the row that is tested. It is empty for the subject of the phrase."""
        match test:
            case Worded() | Condition():
                return _owned(test.wording, owner)
            case Joined() if _reads_as_a_column(test):
                name = self._name(test.step)
                return self._phrase(test.inner, f"{_possessive(owner)} {name}" if owner else name)
            case Joined():
                return f"{owner or 'it'} has {self._joined(test)}"
            case Not(Joined() as joined) if not _reads_as_a_column(joined):
                return f"{owner or 'it'} has no {self._joined(joined)}"
            case Not() if (plain := _with_opposite(test.inner)) is not None:
                return self._phrase(plain, owner)
            case Not():
                return f"not ({self._phrase(test.inner, owner)})"
            case AllOf() | AnyOf():
                word, other = (" and ", AnyOf) if isinstance(test, AllOf) else (" or ", AllOf)
                return word.join(self._enclosed(part, owner, other) for part in test.parts)
        raise AssertionError(test)

    def _enclosed(self, test: RowFilter, owner: str, *kinds: type) -> str:
        """In brackets if it is a list of one of the `kinds`."""
        inner = test
        while isinstance(inner, Joined) and _reads_as_a_column(inner):
            inner = inner.inner
        phrase = self._phrase(test, owner)
        return f"({phrase})" if isinstance(inner, kinds) else phrase

    def _joined(self, test: Joined) -> str:
        name, inner = self._name(test.step), test.inner
        if inner == EVERY_ROW:
            return name
        phrase = self._enclosed(inner, "", AllOf, AnyOf)
        if phrase.startswith("it has "):
            return f"{name} that {phrase.removeprefix('it ')}"
        return f"{name} {'where' if phrase.startswith(('(', 'not (')) else 'whose'} {phrase}"

    def _name(self, step: Step) -> str:
        name, column = self._tables[step.target], role(step.foreign_key)
        if column is None:
            return name
        words = " ".join(name_words(column)).removesuffix(" id")
        return words if step.upward else f"{name} (by {words})"


def _owned(wording: str, owner: str) -> str:
    """
    >>> _owned("name is null", "genre"), _owned("genre id is 3", "genre")
    ('genre name is null', 'genre id is 3')
    """
    last = owner.rpartition(" ")[2]
    is_repeated = re.match(f"{re.escape(last)} (?!is |contains |does )", wording)
    return f"{owner} {wording.removeprefix(f'{last} ') if is_repeated else wording}".lstrip()


def _possessive(name: str) -> str:
    return f"{name}'" if name.endswith("s") else f"{name}'s"


def _with_opposite(test: RowFilter) -> RowFilter | None:
    """A test of one column of a row that is referred to, with the negation moved to the column."""
    match test:
        case Condition():
            return opposite(test)
        case Worded() if ' contains "' in test.wording:
            return Worded(test.inner, test.wording.replace(' contains "', ' does not contain "', 1))
        case Joined() if _reads_as_a_column(test) and (inner := _with_opposite(test.inner)):
            return Joined(test.step, inner)
    return None


def _reads_as_a_column(test: Joined) -> bool:
    return is_to_one(test.step) and test.inner != EVERY_ROW
