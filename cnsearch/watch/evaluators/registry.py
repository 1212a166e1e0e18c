"""The evaluators by the names that `watch` takes."""

from cnsearch.errors import unknown
from cnsearch.watch.evaluators.base import Evaluator
from cnsearch.watch.evaluators.demand_driven import DemandDrivenMesh
from cnsearch.watch.evaluators.kdynamic import KDynamic
from cnsearch.watch.evaluators.mesh import Mesh

EVALUATORS: dict[str, type[Evaluator]] = {
    "lattice": KDynamic,
    "mesh": Mesh,
    "demand-driven-mesh": DemandDrivenMesh,
}


def find_evaluator(name: object) -> type[Evaluator]:
    if not isinstance(name, str) or name not in EVALUATORS:
        raise unknown("algorithm", name, EVALUATORS, "a standing query")
    return EVALUATORS[name]
