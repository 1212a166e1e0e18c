"""A comparison as a figure: one panel a measure, and one line a system."""

from collections.abc import Sequence
from io import BytesIO
from statistics import median

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from cnsearch.compare.records import Summary, TopicRun
from cnsearch.errors import Error, unknown

_COSTS = {"ms": "milliseconds", "statements": "statements", "rows_fetched": "rows fetched"}
_SHARES = {"overlap": "overlap", "mrr": "MRR", "top1": "top 1", "precision": "precision"}
_SHARES |= {"ndcg": "nDCG"}
_USUAL = ("ms", "statements", "overlap", "mrr")
_BLUE, _RED, _DARK = "#4c8bc9", "#d1493f", "#222222"


class Plot(Figure):
    """A figure that shows in a notebook without pyplot, and so with no window or global state."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def plot(
    summary: Sequence[Summary], runs: Sequence[TopicRun], reference: str, measures: Sequence[str]
) -> Figure:
    for measure in measures:
        if measure not in (*_COSTS, *_SHARES):
            raise unknown("measure", measure, (*_COSTS, *_SHARES))
        if not _is_measured(measure, summary):
            needs = "a reference with answers" if measure == "overlap" else "judged topics"
            raise Error(f"There is no {measure} to plot. It needs {needs}.")
    measures = measures or [measure for measure in _USUAL if _is_measured(measure, summary)]
    size = min(10, 1.8 + 3 * len(measures)), 1.1 + 0.32 * len(summary)
    figure = Plot(figsize=size, dpi=96, layout="constrained")
    (panels,) = figure.subplots(1, len(measures), sharey=True, squeeze=False)
    for axes, measure in zip(panels, measures, strict=True):
        if measure in _COSTS:
            _draw_costs(axes, measure, summary, runs)
        else:
            _draw_shares(axes, [getattr(each, measure) for each in summary])
        title = f"overlap with {reference}" if measure == "overlap" else (_COSTS | _SHARES)[measure]
        axes.set_title(title, loc="left", fontsize=10, parse_math=False)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.tick_params(left=False, labelsize=9)
        axes.grid(axis="x", alpha=0.25)
        axes.set_axisbelow(True)
    names = [each.system + " (refused)" * (each.refused == each.queries) for each in summary]
    panels[0].set_yticks(range(len(names)), names, parse_math=False)
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    symbols = {symbol.get_label(): symbol for axes in panels for symbol in axes.collections}
    if symbols:
        shown = symbols.values()
        figure.legend(handles=shown, loc="outside lower right", ncols=3, frameon=False, fontsize=9)
    return figure


def _is_measured(measure: str, summary: Sequence[Summary]) -> bool:
    return measure in _COSTS or any(getattr(each, measure) is not None for each in summary)


def _draw_costs(
    axes: Axes, measure: str, summary: Sequence[Summary], runs: Sequence[TopicRun]
) -> None:
    """Costs differ by orders of magnitude from query to query, so each query gets a dot."""
    for line, each in enumerate(summary):
        own = [run for run in runs if run.system == each.system and run.outcome != "refused"]
        whole = [getattr(run, measure) for run in own if not run.is_cut_short]
        cut = [getattr(run, measure) for run in own if run.is_cut_short]
        if whole:
            axes.scatter(whole, [line] * len(whole), 24, _BLUE, alpha=0.45, lw=0, label="a query")
        if cut:
            axes.scatter(cut, [line] * len(cut), 24, _RED, marker="x", label="cut short")
        if own:
            axes.scatter([median(whole + cut)], [line], 180, _DARK, marker="|", label="median")
    if not axes.collections:
        return
    low, high = axes.dataLim.intervalx
    if high > 10 * max(low, 1):
        axes.set_xscale("log" if low > 0 else "symlog")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_xlim(0, 1.08 * high or 1)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def _draw_shares(axes: Axes, values: Sequence[float | None]) -> None:
    known = {line: value for line, value in enumerate(values) if value is not None}
    bars = axes.barh(list(known), list(known.values()), height=0.6, color=_BLUE)
    axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=9)
    axes.set_xlim(0, 1.25)
    axes.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
