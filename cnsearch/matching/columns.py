"""The columns that the name in a condition stands for."""

import difflib
from collections.abc import Iterator
from dataclasses import replace

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.errors import SearchWarning
from cnsearch.matching.names import Names, references
from cnsearch.matching.schema_names import spelled_words
from cnsearch.query.conditions.model import BadCondition
from cnsearch.query.conditions.resolution import is_null_test, resolve
from cnsearch.query.conditions.syntax import Written
from cnsearch.query.conditions.targets import Target
from cnsearch.schema.config import Config
from cnsearch.schema.labels import label_or_caption
from cnsearch.schema.model import Schema, Step, Table
from cnsearch.text.printable import printable

_SURELY_MEANT = 0.8
"""How like a column's name the word before a colon must be, to be taken for a slip."""


class Columns:
    """Only shown columns are known here, so no condition can test a secret or excluded one."""

    def __init__(self, schema: Schema, names: Names, config: Config) -> None:
        self._schema, self._names, self._config = schema, names, config

    def targets(self, written: Written) -> list[Target]:
        """Every meaning that the values fit. Empty if the name is unknown.

        Raises `BadCondition` if the name is known and they fit none.
        """
        meanings = self._meanings(written)
        found: list[Target] = []
        faults: list[BadCondition] = []
        for table, column in meanings:
            for place in self._places(written, table, column):
                try:
                    found.append(_target(written, *place))
                except BadCondition as fault:
                    faults.append(fault)
        if faults and not found:
            raise faults[0]
        if not found and self._is_hidden(written.name):
            name = printable(written.name)
            raise BadCondition(f"The column {name} is secret or excluded, so it cannot be tested.")
        return list(dict.fromkeys(found))

    def unknown(self, written: Written) -> SearchWarning | None:
        """For a name with no target. None if it is before a colon and like no column's name."""
        owner, _, name = written.name.rpartition(".")
        owners = [table for table, column in self._names.meanings(owner) if not column]
        known = {c.name.lower(): c.name for t in owners or self._schema for c in t.columns}
        cutoff = _SURELY_MEANT if written.operator == ":" else 0
        nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=cutoff)
        if not nearest and written.operator == ":":
            return None
        message = f"No column is called {written.name!r}, so {written.text!r} was read as words."
        offer = f" The nearest column is {known[nearest[0]]}." if nearest else ""
        return SearchWarning(printable(message + offer), "unknown-column")

    def _meanings(self, written: Written) -> list[tuple[Table, Column | None]]:
        """A reference goes by its name without "id". `tenant:null` is about those to a tenant."""
        name, schema = written.name, self._schema
        meanings = self._names.meanings(name)
        if written.operator == ":" and not is_null_test(written):
            return meanings
        with_id = self._names.meanings(f"{name}_id", with_second_choices=True)
        steps = [(pair, step) for pair in with_id for step in references(schema, *pair)]
        if is_null_test(written):
            every = self._names.meanings(name, with_second_choices=True)
            return [p for p in every if p[1]] + [pair for pair, _ in steps] or meanings
        return meanings + [pair for pair, step in steps if (step.target, None) not in meanings]

    def _places(
        self, written: Written, table: Table, column: Column | None
    ) -> Iterator[tuple[Table, Column | None, Step | None]]:
        """A reference stands for the row that it refers to, and in full also for the id."""
        steps = references(self._schema, table, column)
        if column is None or not steps or is_null_test(written):
            yield table, column, None
            return
        words = spelled_words(column.name)
        is_in_full = _plain(written.name) == "".join(words)
        are_numbers = all(value.text.replace(".", "").isdigit() for value in written.values)
        is_of_id = is_in_full and column.kind is not Kind.TEXT and are_numbers
        is_of_id |= is_in_full and words[-1:] in (("id",), ("key",)) and written.operator != ":"
        if not is_of_id:
            yield from ((step.target, None, step) for step in steps)
        if is_of_id or (is_in_full and written.operator != ":"):
            yield table, column, None

    def _is_hidden(self, name: str) -> bool:
        hidden = [each for table in self._schema for each in (*table.secrets, *table.also_excluded)]
        hidden += [each for table in self._config.tables.values() for each in table.exclude_columns]
        return _plain(name) in map(_plain, hidden)


def _plain(name: str) -> str:
    """The last part of a name, whatever its convention."""
    return "".join(spelled_words(name.rpartition(".")[2]))


def _target(written: Written, table: Table, column: Column | None, via: Step | None) -> Target:
    """A table stands for its label, unless words are searched for in it."""
    if column:
        return Target(table, column, resolve(written, column), via)
    if written.operator == ":" and not is_null_test(written):
        return Target(table, None, None, via)
    labels = label_or_caption(table) or table.key[:1]
    if not labels:
        raise BadCondition(f"The table {table.name} has no label. Name one of its columns.")
    condition = resolve(written, labels[0])
    if condition and condition.values and all(each.kind is Kind.TEXT for each in labels):
        condition = replace(condition, continued=labels[1:])
    return Target(table, labels[0], condition, via)
