"""The refusal that the three algorithms of DISCOVER-II share."""

from cnsearch.algorithms.base import Algorithm
from cnsearch.algorithms.options import Options
from cnsearch.errors import Error
from cnsearch.ranking.base import Ranker
from cnsearch.ranking.registry import RANKERS


class NeedsMonotone(Algorithm):
    """An algorithm that takes the score of the best unseen rows as its bound."""

    def check(self, options: Options, ranker: Ranker | None) -> None:
        super().check(options, ranker)
        if ranker is not None and not ranker.is_monotone:
            sound = ", ".join(name for name, each in RANKERS.items() if each.is_monotone)
            raise Error(
                f"{self.name} cannot stop early with the ranker {ranker.name}, under which a "
                f"better row may make a worse answer. Use it with one of {sound}, or use "
                f"{ranker.name} with auto, skyline-sweeping, block-pipelined, naive, shared "
                "or semijoin."
            )
