"""One search, as an algorithm sees it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import ClassVar, TypeVar

from cnsearch.algorithms.options import Options
from cnsearch.algorithms.stats import Stats
from cnsearch.algorithms.top import Top
from cnsearch.engines.base import Ability, Session
from cnsearch.errors import LimitReached
from cnsearch.matching.matches import Matches
from cnsearch.networks.limit import MAX_NETWORKS, too_many
from cnsearch.networks.network import Space
from cnsearch.ranking.base import Ranker, Scorer
from cnsearch.ranking.default import Default
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.workspace import Workspace
from cnsearch.schema.model import Schema, Table
from cnsearch.source.heartbeat import Heartbeat
from cnsearch.sql.joins import Members
from cnsearch.sql.lookups import Lookups

T = TypeVar("T")


@dataclass
class Search:
    """What an algorithm works with, and where it puts what it finds."""

    session: Session
    schema: Schema
    lookups: Lookups
    workspace: Workspace
    matches: Matches
    options: Options
    ranker: Ranker | None
    """None if the user chose none."""
    stats: Stats = field(default_factory=Stats)
    warnings: list[str] = field(default_factory=list)
    heartbeat: Heartbeat = field(default_factory=Heartbeat)

    @cached_property
    def top(self) -> Top:
        return Top(self.options.k)

    @cached_property
    def scorer(self) -> Scorer:
        # A search with no limit on size is scored as one with the default limit would be.
        if self.options.max_size:
            space = self.space
        else:
            options = replace(self.options, max_size=Options.max_size)
            space = network_space(self.schema, self.matches, options)
        ranker = (self.ranker or Default()).fitted(space, self.session.deadline)
        return ranker.scorer(self.schema, self.matches)

    @cached_property
    def members(self) -> Callable[[Table, int], Members]:
        """`Matches.members`, with the keys of each tuple set read once."""
        return cache(self.matches.members)

    @cached_property
    def space(self) -> Space:
        return network_space(self.schema, self.matches, self.options)


class Algorithm(ABC):
    """A way to find answers, with its settings."""

    name: ClassVar[str]
    needs: ClassVar[Ability | None] = None
    matches_any: ClassVar[bool] = True
    makes_cycles: ClassVar[bool] = True
    """Whether it leaves much that only the cycle collector frees, such as sqlglot's trees."""

    def check(self, options: Options, ranker: Ranker | None) -> None:
        """Refuse settings that the algorithm cannot honour, before any work is done."""
        _ = options.bounded_size

    def warm_up(self) -> None:  # noqa: B027
        """Do slow work that needs no data, such as compiling, before a snapshot is taken."""

    def largest(self, options: Options) -> int | None:
        """The most rows that it allows an answer, if it bounds them."""
        return options.max_size

    @abstractmethod
    def run(self, search: Search) -> None:
        """Offer trees to `search.top`. If `LimitReached` is raised, those so far are returned."""


def network_space(schema: Schema, matches: Matches, options: Options) -> Space:
    tuple_sets = {table: list(sets) for table, sets in matches.tuple_sets.items()}
    all_words = matches.query.all_words
    return Space(schema, tuple_sets, all_words, options.bounded_size, options.match == "any")


def within_limit(networks: Iterable[T], listed: int = 0) -> Iterator[T]:
    """The networks, until they and those `listed` before are more than `MAX_NETWORKS`."""
    for number, network in enumerate(networks, listed + 1):
        if number > MAX_NETWORKS:
            raise LimitReached(too_many())
        yield network
