"""Generators of candidate networks by name."""

from collections.abc import Callable, Iterator

from cnsearch.deadline import Deadline
from cnsearch.errors import unknown
from cnsearch.networks import templates
from cnsearch.networks.network import Network, Space

Generator = Callable[[Space, Deadline], Iterator[Network]]

GENERATORS: dict[str, Generator] = {"templates": templates.generate}


def find_generator(name: object) -> Generator:
    if not isinstance(name, str) or name not in GENERATORS:
        raise unknown("generator", name, GENERATORS)
    return GENERATORS[name]
