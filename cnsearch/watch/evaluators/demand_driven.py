"""The operator mesh with demand-driven execution (the book's section 2.3.1).

An operator *runs* while its tuple set has a row, and it completes a network or has a reader that
runs. Otherwise no answer could come of its work, so it *sleeps*: it joins nothing, and only notes
the input that it misses. When it wakes, it joins what is still left of that input. So rows that
come and go while it sleeps are never joined.

The invariant: an operator's buffer lacks only the trees that are made from input missed by it, or
by an operator to its left. Removals are not put off, so a buffer never has a row that is gone.

The book also calls an operator asleep while its left input is empty. It has nothing to join then,
so that needs no state here. A new network's buffers are filled once, whether or not it runs.
"""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from cnsearch.networks.network import Network
from cnsearch.schema.model import Table
from cnsearch.watch import budget as sizes
from cnsearch.watch.evaluators.base import Joined
from cnsearch.watch.evaluators.mesh import Mesh, Operator, Partial, group_partials
from cnsearch.watch.mirror import Mirror, by_tuple_set
from cnsearch.watch.rows import MirrorRow


@dataclass(slots=True)
class _Missed:
    """The input that has come since an operator fell asleep, and is still there."""

    rows: set[MirrorRow] = field(default_factory=set)
    partials: set[Partial] = field(default_factory=set)


class DemandDrivenMesh(Mesh):
    def __init__(self, mirror: Mirror) -> None:
        super().__init__(mirror)
        self._asleep: dict[Operator, _Missed] = {}
        self._row_counts: dict[tuple[Table, int], int] = {}
        """The size of each tuple set that an operator reads."""
        self._emptied: set[tuple[Table, int]] = set()
        """The tuple sets that lost their last row in this step's `remove`."""

    def remove(self, records: Sequence[MirrorRow]) -> None:
        super().remove(records)
        for label, rows in by_tuple_set(records).items():
            if label in self._row_counts:
                self._row_counts[label] -= len(rows)
                if not self._row_counts[label]:
                    self._emptied.add(label)
                for missed in filter(None, map(self._asleep.get, self._fed_by[label])):
                    self._forget(missed.rows, rows)

    def add(self, records: Sequence[MirrorRow]) -> Iterator[Joined]:
        emptied, filled, self._emptied = self._emptied, [], set()
        for label, rows in by_tuple_set(records).items():
            if label in self._row_counts:
                filled += [] if self._row_counts[label] else [label]
                self._row_counts[label] += len(rows)
        self._put_to_sleep(each for label in emptied for each in self._fed_by[label])
        demanded = self._newly_demanded(each for label in filled for each in self._fed_by[label])
        yield from super().add(records)
        for operator in sorted(demanded, key=_depth):
            yield from self._wake(operator)

    def extend(self, network: Network) -> Iterator[Joined]:
        """New operators are filled from the buffers to their left, so those catch up first."""
        for operator in self._operators_of(network):
            if operator in self._asleep:
                yield from self._wake(operator)
        yield from super().extend(network)
        for table, words, *_ in network.nodes:
            if (table, words) not in self._row_counts:
                self._row_counts[table, words] = len(self.mirror.tuple_set(table, words))
        self._put_to_sleep(self._operators_of(network))

    def _operators_of(self, network: Network) -> Iterator[Operator]:
        """Those that exist, from the left."""
        operator = None
        for node in network.nodes:
            if (operator := self._operators.get((operator, node))) is None:
                return
            yield operator

    def _should_run(self, operator: Operator, waking: Container[Operator] = ()) -> bool:
        readers = chain.from_iterable(operator.readers.values())
        is_read = (reader in waking or reader not in self._asleep for reader in readers)
        has_rows = self._row_counts[operator.node[:2]] > 0
        return has_rows and (operator.network is not None or any(is_read))

    def _newly_demanded(self, operators: Iterable[Operator]) -> set[Operator]:
        """The sleepers that should run, among these operators and those to their left."""
        waking: set[Operator] = set()
        for operator in operators:
            each: Operator | None = operator
            while each and each in self._asleep and each not in waking:
                if not self._should_run(each, waking):
                    break
                waking.add(each)
                each = each.left
        return waking

    def _put_to_sleep(self, operators: Iterable[Operator]) -> None:
        """Those that should not run, among these operators and those to their left."""
        for operator in operators:
            each: Operator | None = operator
            while each and each not in self._asleep and not self._should_run(each):
                self._asleep[each] = _Missed()
                each = each.left

    def _wake(self, operator: Operator) -> Iterator[Joined]:
        missed = self._asleep.pop(operator)
        self._spend(-sizes.MEMBER * (len(missed.rows) + len(missed.partials)))
        left, probe, side = operator.left, operator.probe, operator.side
        if left is None or probe is None or side is None:
            return self._emit(operator, [(row,) for row in missed.rows])
        joined = list(self._join(operator, group_partials(probe, missed.partials)))
        for value, rows in side.group(missed.rows).items():
            earlier = left.hashed[probe].get(value, set()) - missed.partials
            joined += [(*partial, row) for partial in earlier for row in rows]
        return self._emit(operator, joined)

    def _takes_rows(self, operator: Operator, rows: set[MirrorRow]) -> bool:
        if missed := self._asleep.get(operator):
            self._spend(sizes.MEMBER * len(rows))
            missed.rows |= rows
        return missed is None

    def _takes_partials(self, operator: Operator, partials: list[Partial]) -> bool:
        if missed := self._asleep.get(operator):
            self._spend(sizes.MEMBER * len(partials))
            missed.partials.update(partials)
        return missed is None

    def _retract(self, operator: Operator, partials: Iterable[Partial]) -> list[Partial]:
        held = super()._retract(operator, partials)
        for reader in chain.from_iterable(operator.readers.values()) if held else ():
            if missed := self._asleep.get(reader):
                self._forget(missed.partials, held)
        return held

    def _forget(self, missed: set[MirrorRow] | set[Partial], gone: Iterable[object]) -> None:
        before = len(missed)
        missed.difference_update(gone)
        self._spend(sizes.MEMBER * (len(missed) - before))


def _depth(operator: Operator) -> int:
    return 0 if operator.left is None else 1 + _depth(operator.left)
