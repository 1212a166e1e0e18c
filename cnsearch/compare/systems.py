"""What is compared: an algorithm with a ranker, under a name."""

from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass

from cnsearch.algorithms.base import Algorithm
from cnsearch.algorithms.registry import find_algorithm
from cnsearch.errors import Error
from cnsearch.ranking.base import Ranker
from cnsearch.ranking.registry import find_ranker

Ranking = str | Ranker | None
Choice = str | Algorithm | tuple[str | Algorithm, Ranking]
Algorithms = str | Algorithm | Iterable[Choice] | Mapping[str, Choice]
Rankings = Ranking | Iterable[Ranking]


@dataclass(frozen=True)
class System:
    name: str
    algorithm: Algorithm
    ranker: Ranker | None


def list_systems(algorithms: Algorithms, rankings: Rankings) -> list[System]:
    """Each algorithm that names no ranker of its own runs with each of `rankings`."""
    rankers = [None if each is None else find_ranker(each) for each in _listed(rankings) or [None]]
    named: Iterable[tuple[object, object]] = (
        algorithms.items()
        if isinstance(algorithms, Mapping)
        else (("", choice) for choice in _listed(algorithms))
    )
    systems: dict[str, System] = {}
    for label, choice in named:
        algorithm, own = _split(choice)
        for ranker in own or rankers:
            name = str(label) or _describe(algorithm)
            if ranker and not (label and own):
                name += f":{_describe(ranker)}"
            if name in systems:
                raise Error(f"{name} is listed twice. Leave one out, or name them in a dict.")
            systems[name] = System(name, algorithm, ranker)
    if not systems:
        raise Error("There are no algorithms to compare. Name one or more, such as auto and gtf.")
    return list(systems.values())


def _listed(choices: object) -> list[object]:
    if isinstance(choices, str):
        return [name.strip() for name in choices.split(",") if name.strip()]
    return list(choices) if isinstance(choices, Iterable) else [choices]


def _split(choice: object) -> tuple[Algorithm, list[Ranker | None]]:
    match choice.split(":", 1) if isinstance(choice, str) and ":" in choice else choice:
        case [algorithm, ranking]:
            return find_algorithm(algorithm), [None if ranking is None else find_ranker(ranking)]
    return find_algorithm(choice), []


def _describe(chosen: Algorithm | Ranker) -> str:
    """The name of an algorithm or a ranker, with the settings that differ from its defaults.

    >>> from cnsearch.settings import Spark
    >>> _describe(Spark()), _describe(Spark(slope=0.5))
    ('spark', 'spark(slope=0.5)')
    """
    changed = ",".join(_changes(chosen))
    return f"{chosen.name}({changed})" if changed else chosen.name


def _changes(settings: object) -> list[str]:
    changes = []
    for field in fields(settings) if is_dataclass(settings) else ():
        value = getattr(settings, field.name)
        usual = field.default if field.default_factory is MISSING else field.default_factory()
        if value != usual:
            changes += _changes(value) or [f"{field.name}={value}"]
    return changes
