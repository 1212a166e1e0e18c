"""Which pieces of a query are conditions, for the calls in which nothing is a syntax error."""

from dataclasses import dataclass, field

from cnsearch.errors import SearchWarning
from cnsearch.query.conditions.model import BadCondition
from cnsearch.query.conditions.syntax import Written, pieces
from cnsearch.query.conditions.targets import Target, Targets
from cnsearch.text.printable import printable

_MOST_UNKNOWN_NAMES = 3
"""A pasted line of a log may have dozens."""


@dataclass
class FoundConditions:
    conditions: list[tuple[Written, list[Target]]] = field(default_factory=list)
    """In the order typed. At least one target of each has a condition."""
    warnings: list[SearchWarning] = field(default_factory=list)
    """About the pieces that look like conditions, and stay words."""


def find_conditions(text: str, columns: Targets) -> FoundConditions:
    found, unknown = FoundConditions(), list[Written]()
    for written in pieces(text):
        if not isinstance(written, Written):
            continue
        try:
            targets = columns.targets(written)
        except BadCondition as fault:
            found.warnings.append(SearchWarning(f"{fault} It was read as words.", "bad-condition"))
            continue
        are_conditions = [target.condition is not None for target in targets]
        # `-code:5` leaves out a word, if any column of that name holds words.
        if any(are_conditions) and (all(are_conditions) or not written.is_negated):
            found.conditions.append((written, targets))
        elif not targets and written.is_has:
            found.warnings.append(_only_in_lists(written))
        elif not targets:
            unknown.append(written)
    found.warnings += filter(None, map(columns.unknown, unknown[:_MOST_UNKNOWN_NAMES]))
    return found


def _only_in_lists(written: Written) -> SearchWarning:
    message = f"{written.text!r} is a condition only in find, so here it was read as words."
    return SearchWarning(printable(message), "bad-condition")
