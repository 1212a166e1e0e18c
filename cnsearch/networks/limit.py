"""The most candidate networks that a query may have."""

from collections.abc import Iterable

from cnsearch.errors import Error
from cnsearch.networks import templates
from cnsearch.networks.network import Space
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.tuning import TUNING


def too_many(advice: str = "Lower the maximum size") -> str:
    return (
        f"The query has more than {TUNING.max_networks:,} candidate networks. "
        f"{advice} or use fewer words."
    )


def refuse_excess(space: Space, deadline: Deadline) -> None:
    """Counting is far quicker than listing, and finds the largest size that would do."""
    refuse_counted(templates.count(space, deadline))


def refuse_counted(counts: Iterable[tuple[int, int]]) -> None:
    """`counts` are those of `templates.count`."""
    total = 0
    for size, number in counts:
        total += number
        if total > TUNING.max_networks:
            raise Error(too_many(f"Lower the maximum size (max_size, --max-size) to {size - 1}"))
