"""Printing a benchmark's table, and writing it into the docs when `--publish` is given."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def report(page: str, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The table replaces what stands between `<!-- name -->` and `<!-- /name -->` on the page."""
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)
    print(table, end="\n\n", flush=True)
    if "--publish" in sys.argv:
        path, start, end = DOCS / page, f"<!-- {name} -->", f"<!-- /{name} -->"
        before, _, after = re.split(f"(?s)({start}.*?{end})", path.read_text(encoding="utf-8"))
        path.write_text(f"{before}{start}\n{table}\n{end}{after}", encoding="utf-8")
