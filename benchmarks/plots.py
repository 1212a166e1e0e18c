"""The pictures of the performance page."""

import sys
from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from benchmarks.report import DOCS


def plot_latencies(name: str, times: Mapping[str, Sequence[float]]) -> None:
    """A line of dots for each system, one a query, and a bar at the median. Needs `--publish`."""
    if "--publish" not in sys.argv:
        return
    figure = Figure(figsize=(7.5, 0.9 + 0.4 * len(times)), layout="constrained")
    axes, jitter = figure.subplots(), np.random.default_rng(0)
    for line, each in enumerate(times.values()):
        heights = line + jitter.uniform(-0.18, 0.18, len(each))
        axes.scatter(each, heights, s=12, alpha=0.55, color="#2563eb", linewidths=0)
        axes.vlines(median(each), line - 0.33, line + 0.33, color="black")
    axes.set_yticks(range(len(times)), list(times))
    axes.set(xscale="log", xlabel="milliseconds for each query; the bar is the median")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.invert_yaxis()
    axes.grid(axis="x", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    (DOCS / "images").mkdir(exist_ok=True)
    figure.savefig(DOCS / "images" / f"{name}.png", dpi=96)
