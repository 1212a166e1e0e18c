"""Answers grouped by their network. Each group is one reading of the query."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn, Protocol

from cnsearch.answers.model import Answer
from cnsearch.errors import Error
from cnsearch.networks.network import Code, Network
from cnsearch.query.model import Query
from cnsearch.runtime.groups import grouped
from cnsearch.schema.labels import role
from cnsearch.schema.naming import name_words
from cnsearch.text.wording import enumerated


class Origin(Protocol):
    """The search that gave some answers. It can be asked for more while its database is open."""

    @property
    def query(self) -> Query: ...

    def best_of_each(self, networks: int) -> Sequence[Answer]:
        """The best answer of each of the best `networks` networks."""

    def best_of(self, network: Network, k: int | None) -> Sequence[Answer]:
        """The best `k` answers of one network, or all of them."""

    def report(self, network: Network) -> str:
        """A statement that returns every answer of the network."""


@dataclass(frozen=True)
class Detached:
    """The origin of a copy, such as one from `pickle`."""

    query: Query

    @staticmethod
    def refuse(*_: object, **__: object) -> NoReturn:
        raise Error("These results are a copy, with no database to ask. Search again.")

    best_of_each = best_of = report = refuse


class Group:
    """One reading of a query: the answers whose tables are joined in the same way."""

    def __init__(self, answers: Sequence[Answer], origin: Origin) -> None:
        self.answers = answers
        """The answers that the search returned, best first. `all` finds the others too."""
        self._origin = origin
        self._network = answers[0]._reading

    def __repr__(self) -> str:
        return f"<Group: {self.label}>"

    @cached_property
    def label(self) -> str:
        """Such as `river "rhein" and country "germany", through geo river and province`."""
        return ", through ".join(filter(None, self._halves))

    @cached_property
    def _halves(self) -> tuple[str, str]:
        """The label's two parts: the tables that hold the words, and the tables between those."""
        holders: list[str] = []
        between: list[str] = []
        for name, words in self._parts():
            (holders if words is not None else between).append(f"{name}{words or ''}")
        return enumerated(holders), enumerated(list(dict.fromkeys(between)))

    @cached_property
    def sql(self) -> str:
        """A statement for the whole group, with conditions on the words and no list of keys."""
        return self._origin.report(self._network)

    @cached_property
    def as_find(self) -> tuple[str, str]:
        """The table and the query with which `Database.find` gives this reading's whole list.

        Answers are minimal, so `all` lacks a row that holds a word which a joined row holds too.
        The table is one that the query names, or else the one whose row leads to most others.
        """
        network, rows = self._network, [row._display for row in self.answers[0].rows]

        def referred(position: int) -> int:
            steps = network.neighbours[position]
            return sum(1 + referred(there) for step, there in steps if step.upward)

        def fitness(at: int) -> tuple[bool, bool, int]:
            return None in rows[at].named, not rows[at].is_link, referred(at)

        listed = network.nodes[max(range(len(network)), key=fitness)]
        return listed.table.name, self._origin.query.text

    def all(self) -> Sequence[Answer]:
        """Every answer of the group, as `Results`."""
        return self._best(None)

    def _best(self, k: int | None) -> Sequence[Answer]:
        return self._origin.best_of(self._network, k)

    def _parts(self) -> Iterator[tuple[str, str | None]]:
        """For each node: its table's name, and its words in quotes, or None if it has no words."""
        for node, row in zip(self._network.nodes, self.answers[0].rows, strict=False):
            name = _plain(node.table.name)
            if node.step and (column := role(node.step.foreign_key)):
                name += f" ({'as' if node.step.upward else 'by'} {_plain(column)})"
            own = row._display.named_words
            words = " ".join(self._origin.query.spell(node.words & ~own))
            tested = self._origin.query.tested_columns(node.table.name)
            named = row._display.named.difference(tested)
            asked = [_plain(column.name) for column in node.table.columns if column in named]
            if asked and None not in row._display.named:
                name = f"{enumerated(asked[:3])} of {name}"
            yield name, (words and f' "{words}"') if node.words else None


def group_answers(answers: Iterable[Answer], origin: Origin) -> list[Group]:
    """The groups come in the order of their best answers."""
    groups = grouped((shape(answer), answer) for answer in answers)
    return [Group(members, origin) for members in groups.values()]


def shape(answer: Answer) -> Code:
    """A code that is equal for answers of the same network, whichever row is their root."""
    network = answer._reading
    return min(network.rooted(at)[0] for at in range(len(network)))


def _plain(name: str) -> str:
    return " ".join(word for word in name_words(name) if word != "id") or name
