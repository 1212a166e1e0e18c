"""What the shell offers as the value of an option. The names are imported only when it asks."""

from collections.abc import Callable


def algorithms(incomplete: str) -> list[str]:
    from cnsearch.algorithms.registry import ALGORITHM_NAMES

    return [name for name in ALGORITHM_NAMES if name.startswith(incomplete)]


def rankers(incomplete: str) -> list[str]:
    from cnsearch.ranking.registry import RANKERS

    return [name for name in RANKERS if name.startswith(incomplete)]


def generators(incomplete: str) -> list[str]:
    from cnsearch.networks.registry import GENERATORS

    return [name for name in GENERATORS if name.startswith(incomplete)]


def several(names: Callable[[str], list[str]]) -> Callable[[str], list[str]]:
    """Completes the last of a list that is separated by commas."""

    def complete(incomplete: str) -> list[str]:
        before, comma, last = incomplete.rpartition(",")
        return [f"{before}{comma}{name}" for name in names(last)]

    return complete
