"""Generators of candidate networks by name."""

from collections.abc import Callable, Iterator

from cnsearch.errors import unknown
from cnsearch.networks import discover, rightmost, templates
from cnsearch.networks.limit import refuse_excess
from cnsearch.networks.network import Network, Space
from cnsearch.runtime.deadline import Deadline

Generator = Callable[[Space, Deadline], Iterator[Network]]

GENERATORS: dict[str, Generator] = {
    "templates": templates.generate,
    "discover": discover.generate,
    "rightmost": rightmost.generate,
}


def find_generator(name: object) -> Generator:
    """The generator, behind the refusal of a query that has too many networks."""
    if not isinstance(name, str) or name not in GENERATORS:
        raise unknown("generator", name, GENERATORS)

    def generate(space: Space, deadline: Deadline) -> Iterator[Network]:
        refuse_excess(space, deadline)
        return GENERATORS[name](space, deadline)

    return generate
