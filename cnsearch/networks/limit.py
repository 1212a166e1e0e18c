"""The most candidate networks that a query may have."""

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
    total = 0
    for size, number in templates.count(space, deadline):
        total += number
        if total > TUNING.max_networks:
            raise Error(too_many(f"Lower the maximum size (max_size, --max-size) to {size - 1}"))
