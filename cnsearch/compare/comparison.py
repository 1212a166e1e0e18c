"""What `Database.compare` returns."""

import csv
import io
import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cnsearch.algorithms.options import Options
from cnsearch.answers.model import Answer
from cnsearch.answers.render.export import data_frame
from cnsearch.compare import metrics
from cnsearch.compare.records import Summary, TopicRun, as_dict
from cnsearch.compare.table import TextTable, query_row, reasons, system_rows, text_table
from cnsearch.compare.topics import Topic
from cnsearch.compare.trec import trec_files
from cnsearch.errors import Error, unknown
from cnsearch.text.printable import printable, spreadsheet_text

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

File = str | os.PathLike[str]

_TOPICS_NAMED = 8


@dataclass(frozen=True, repr=False)
class Comparison:
    """Several systems, each an algorithm with a ranker, measured on the same queries."""

    summary: Sequence[Summary]
    """A summary for each system."""
    runs: Sequence[TopicRun]
    """A run for each query and system."""
    reference: str
    """The system whose answers the others' `overlap` and `missed` refer to."""
    index_seconds: float
    """The time that it took to build the keyword index, or to open it if it was there."""
    _topics: Sequence[Topic]
    _options: Options

    def __repr__(self) -> str:
        table = self._table()
        return "\n".join([table.text(), "", *map(printable, table.notes)])

    def _repr_html_(self) -> str:
        return self._table().html()

    def missed(self, system: str) -> list[tuple[str, Answer]]:
        """The reference's answers that `system` did not return, each after its query."""
        if system not in (names := [each.system for each in self.summary]):
            raise unknown("system", system, names)
        own, wanted = ([r for r in self.runs if r.system == s] for s in (system, self.reference))
        return [
            (run.query, answer)
            for run, reference in zip(own, wanted, strict=True)
            if run.missed and reference.results
            for answer in metrics.missed(run.results or (), reference.results, self._options.k)
        ]

    def to_pandas(self, *, by_query: bool = False) -> "pandas.DataFrame":
        """One line for each system, or for each query and system."""
        frame = data_frame(self._records(by_query))
        return frame.astype({name: float for name in frame if frame[name].isna().all()})

    def to_csv(self, path: File | None = None, *, by_query: bool = False) -> str:
        """The lines of `to_pandas`. They are also written to `path`, if one is given."""
        records, text = self._records(by_query), io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(records[0])
        for record in records:
            writer.writerow(
                spreadsheet_text(v) if isinstance(v, str) else v for v in record.values()
            )
        return _write(path, text.getvalue())

    def to_json(self, path: File | None = None) -> str:
        """The settings, the summary and the runs. They are also written to `path`, if given."""
        data = {
            "settings": asdict(self._options),
            "reference": self.reference,
            "index_seconds": self.index_seconds,
            "summary": self._records(by_query=False),
            "runs": self._records(by_query=True),
        }
        return _write(path, json.dumps(data, indent=2, default=int) + "\n")

    def to_trec(self, folder: File) -> list[Path]:
        """Write a run file for each system, and `qrels.txt` if there are judgments."""
        files = {Path(folder, name): text for name, text in trec_files(self.runs, self._topics)}
        for path, text in files.items():
            _write(path, text)
        return list(files)

    def plot(self, *measures: str) -> "Figure":
        """A panel for each of ms, statements, rows_fetched, overlap, mrr, top1, precision, ndcg.

        With none named, the usual ones are shown.
        """
        try:
            from cnsearch.compare.plots import plot
        except ImportError:
            raise Error("Plots need matplotlib. Run: pip install matplotlib") from None
        return plot(self.summary, self.runs, self.reference, measures)

    def _records(self, by_query: bool) -> list[dict[str, Any]]:
        return list(map(as_dict, self.runs if by_query else self.summary))

    def _table(self, by_query: bool = False) -> TextTable:
        count, judged = len(self._topics), sum(bool(topic.relevant) for topic in self._topics)
        notes = [
            f"{count} quer{'y' if count == 1 else 'ies'}{f', {judged} judged' * bool(judged)}. "
            f"Overlap and missed refer to {self.reference}. "
            f"The keyword index was ready in {self.index_seconds:.2f} s."
        ]
        wanted = [run for run in self.runs if run.system == self.reference]
        if unfinished := sum(run.outcome != "ok" for run in wanted):
            notes.append(f"They leave out the {unfinished} that {self.reference} did not finish.")
        found = {run.topic for run in self.runs if run.reciprocal_rank}
        # A slip in the value of a key would otherwise pass for a poor ranking.
        if lost := [topic.id for topic in self._topics if topic.relevant and topic.id not in found]:
            some = ", ".join(lost[:_TOPICS_NAMED]) + ", …" * (len(lost) > _TOPICS_NAMED)
            notes.append(f"No system found a relevant answer for topic {some}.")
        rows = list(map(query_row, self.runs)) if by_query else system_rows(self.summary, self.runs)
        return text_table(rows, self._options.k, [*notes, *reasons(self.runs)])


def _write(path: File | None, text: str) -> str:
    if path is not None:
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            Path(path).write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
        except OSError as cause:
            raise Error(f"Cannot write {path}: {cause.strerror}. Choose another path.") from None
    return text
