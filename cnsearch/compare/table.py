"""A comparison for people to read, as text or HTML."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

from cnsearch.compare.records import SAVINGS, Summary, TopicRun, as_dict, percentile
from cnsearch.text.printable import printable

# The heading and format of each measure. A column with no values is left out.
_COLUMNS = {
    "ms": ("ms", ",.1f"),
    "median_ms": ("median ms", ",.1f"),
    "p95_ms": ("p95 ms", ",.1f"),
    "setup_seconds": ("setup s", ",.1f"),
    "statements": ("statements", ",.0f"),
    "rows_fetched": ("rows", ",.0f"),
    "answers": ("answers", ",.0f"),
    "networks_dropped": ("dropped", ",.0f"),
    "joins_shared": ("shared", ",.0f"),
    "networks_skipped": ("skipped", ",.0f"),
    "rows_skipped": ("unread", ",.0f"),
    "overlap": ("overlap", ".2f"),
    "missed": ("missed", ","),
    "reciprocal_rank": ("RR", ".3f"),
    "mrr": ("MRR", ".3f"),
    "precision": ("P{at}", ".3f"),
    "ndcg": ("nDCG{at}", ".3f"),
}
_OUTCOMES = {"timeout": "timed out", "limit": "hit a limit", "refused": "refused"}
_REASONS_SHOWN = 2
_SAVINGS_NOTE = (
    "Reduction dropped networks, sharing saved joins, and early stopping skipped networks "
    "and left rows unread."
)


@dataclass(frozen=True)
class TextTable:
    head: list[str]
    rows: list[list[str]]
    notes: list[str]

    def text(self) -> str:
        lines = [list(map(printable, cells)) for cells in (self.head, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        sides = ["<" if self._is_text(name) else ">" for name in self.head]
        return "\n".join(
            "  ".join(map("{:{}{}}".format, cells, sides, widths)).rstrip() for cells in lines
        )

    def html(self) -> str:
        sides = ["left" if self._is_text(name) else "right" for name in self.head]

        def line(tag: str, cells: list[str]) -> str:
            cell = f'<{tag} style="text-align:{{}};white-space:nowrap">{{}}</{tag}>'
            return f"<tr>{''.join(map(cell.format, sides, map(escape, cells)))}</tr>"

        body = "".join(line("td", cells) for cells in self.rows)
        notes = "<br>".join(map(escape, self.notes))
        table = f"<table><thead>{line('th', self.head)}</thead><tbody>{body}</tbody></table>"
        return f'{table}<p style="opacity:.7;font-size:90%">{notes}</p>'

    @staticmethod
    def _is_text(heading: str) -> bool:
        return heading in ("system", "query", "outcome")


def system_rows(summary: Sequence[Summary], runs: Sequence[TopicRun]) -> list[dict[str, str]]:
    rows = []
    for each in summary:
        own = [run for run in runs if run.system == each.system]
        cells = {"system": each.system, **_measures(each)}
        for name, percent in (("median_ms", 50), ("p95_ms", 95)):
            cells[name] = "≥" * _is_lower_bound(own, percent) + cells[name]
        counts = Counter(run.outcome for run in own if run.outcome != "ok")
        outcome = ", ".join(f"{count} {_OUTCOMES[name]}" for name, count in counts.items())
        rows.append({**cells, "outcome": outcome})
    return rows


def query_row(run: TopicRun) -> dict[str, str]:
    outcome = _OUTCOMES.get(run.outcome, "")
    return {"query": run.query, "system": run.system, **_measures(run), "outcome": outcome}


def _measures(record: TopicRun | Summary) -> dict[str, str]:
    return {
        name: "" if value is None else format(value, _COLUMNS[name][1])
        for name, value in as_dict(record).items()
        if name in _COLUMNS
    }


def text_table(rows: list[dict[str, str]], k: int | None, notes: list[str]) -> TextTable:
    names = [name for name in rows[0] if any(_is_shown(name, row[name]) for row in rows)]
    notes = [*notes, _SAVINGS_NOTE] if set(SAVINGS) & set(names) else notes
    head = [_COLUMNS.get(name, (name,))[0].format(at=f"@{k}" if k else "") for name in names]
    cells = [[row[name] or "-" * (name in _COLUMNS) for name in names] for row in rows]
    return TextTable(head, cells, notes)


def _is_shown(name: str, cell: str) -> bool:
    """Whether the cell gives its column a place. Most algorithms have no savings to count."""
    return bool(cell) and not (name in SAVINGS and cell == "0")


def _is_lower_bound(runs: Sequence[TopicRun], percent: float) -> bool:
    """Whether the percentile would be higher had the searches that were cut short gone on."""
    times = [(run.ms, run.is_cut_short) for run in runs if run.ms is not None]
    longer = [ms + 1e12 * is_cut_short for ms, is_cut_short in times]
    return percentile(longer, percent) != percentile([ms for ms, _ in times], percent)


def reasons(runs: Sequence[TopicRun]) -> Iterator[str]:
    """For each system, the first few different messages of its refusals and limits."""
    by_system: dict[str, dict[str, str]] = {}
    for run in runs:
        if run.outcome in ("limit", "refused"):
            reason = f"{run.system} {_OUTCOMES[run.outcome]}: {run.message}"
            by_system.setdefault(run.system, {})[run.message] = reason
    for own in by_system.values():
        yield from list(own.values())[:_REASONS_SHOWN]
