"""MRR@10 of each ranker, and of the default one with each signal turned off."""

import tempfile
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from statistics import mean

import cnsearch
from benchmarks import library
from benchmarks.report import report
from cnsearch.compare.topics import read_topics
from cnsearch.ranking.base import Ranker
from cnsearch.ranking.default import Default
from cnsearch.ranking.fit import Signals
from tests.support import lahman, samples

LABELS = Path(__file__).parent / "labels"

SETS = {
    "Mondial's own, tuning": ("mondial", samples.DATA / "mondial" / "topics.jsonl"),
    "Chinook's own, tuning": ("chinook", samples.DATA / "chinook" / "topics.jsonl"),
    "Lahman, held out": ("lahman", LABELS / "lahman-held-out.jsonl"),
    "library, held out": ("library", LABELS / "library-held-out.jsonl"),
    **{
        f"{name}, tuning": (name.lower(), LABELS / f"{name.lower()}.jsonl")
        for name in ("Mondial", "Chinook", "Lahman", "library")
    },
}


def ranks(database: cnsearch.Database, topics: Path, ranking: str | Ranker) -> list[float]:
    comparison = database.compare(topics, [("auto", ranking)], timeout=5, repeats=0)
    return [run.reciprocal_rank for run in comparison.runs]


def main() -> None:
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        loaded = {name: samples.in_duckdb(name, folder) for name in ("mondial", "chinook")}
        loaded |= {"lahman": lahman.in_duckdb(folder), "library": library.in_duckdb(folder)}
        databases = {name: stack.enter_context(each.connect()) for name, each in loaded.items()}
        sets = {title: (databases[name], path) for title, (name, path) in SETS.items()}

        rankers = ["default", "size", "discover2", "liu", "spark"]
        rows = [
            [title, len(read_topics(each[1])), *(f"{mean(ranks(*each, r)):.3f}" for r in rankers)]
            for title, each in sets.items()
        ]
        report("ranking.md", "rankers", ["topics", "queries", *rankers], rows)

        rows = []
        for signal in [None, *(each.name for each in fields(Signals))]:
            ranker = Default(replace(Signals(), **{signal: 0}) if signal else Signals())
            found = {title: ranks(*each, ranker) for title, each in sets.items()}
            held_out = [r for title, some in found.items() if "held out" in title for r in some]
            others = [r for title, some in found.items() if "held out" not in title for r in some]
            name = f"`{signal}`" if signal else "nothing"
            rows.append([name, f"{mean(others):.3f}", f"{mean(held_out):.3f}"])
        report("ranking.md", "signals", ["turned off", "tuning topics", "held-out topics"], rows)


if __name__ == "__main__":
    main()
