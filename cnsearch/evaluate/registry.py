"""The SQL algorithms by name."""

from cnsearch.evaluate.auto.algorithm import Auto
from cnsearch.evaluate.naive import Naive
from cnsearch.evaluate.search import Algorithm

SQL_ALGORITHMS: dict[str, Algorithm] = {each.name: each for each in (Auto(), Naive())}
