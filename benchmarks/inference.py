"""How many foreign keys are inferred from bare Parquet files, and how long that takes."""

import sys
import tempfile
from pathlib import Path
from time import perf_counter

import cnsearch
from benchmarks.report import report
from tests.support import lahman, tpch
from tests.support.known_keys import configured_keys, foreign_keys, sample_keys
from tests.support.samples import DATA

_TPCH_SCALE = 0.1


def _measure(name, folder, config, index):
    seconds = []
    for _ in range(2):
        start = perf_counter()
        with cnsearch.connect(folder, index=index) as database:
            seconds.append(f"{perf_counter() - start:.2f}")
            found = foreign_keys(database.schema)
    known = configured_keys(config)
    if "--list" in sys.argv:
        for label, edges in (("missed", known - found), ("extra", found - known)):
            for edge in sorted(edges):
                print(name, label, *edge, file=sys.stderr)
    right = len(found & known)
    shares = (f"{right / len(edges):.2f}" for edges in (found, known))
    return name, len(known), right, len(found) - right, *shares, *seconds


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "lahman").mkdir()
        for file in lahman.files():
            (folder / "lahman" / file.name).symlink_to(file)
        sources = [
            (sample.title(), DATA / sample / "parquet", sample_keys(sample))
            for sample in ("chinook", "northwind", "mondial")
        ]
        sources.append(("TPC-H", tpch.generate(_TPCH_SCALE, folder)[0].parent, tpch.CONFIG))
        sources.append(("Lahman", folder / "lahman", lahman.CONFIG))
        cnsearch.connect(sources[0][1], index=False).close()  # so that imports are not timed
        rows = [_measure(*source, folder / f"{source[0]}.index") for source in sources]
        with cnsearch.connect(folder / "lahman", index=folder / "Lahman.index") as database:
            best = database.search("babe ruth yankees")[0].rows
            print("babe ruth yankees:", *(f"{row.table} {row.key}" for row in best), sep="\n  ")
    header = ["database", "keys", "found", "extra", "precision", "recall", "first (s)", "again (s)"]
    report("sources.md", "inference", header, rows)


if __name__ == "__main__":
    main()
