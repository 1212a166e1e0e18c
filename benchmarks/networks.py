"""The three generators of candidate networks, on the schema of the book's running example."""

from time import process_time

from benchmarks.report import report
from cnsearch.networks.registry import GENERATORS
from cnsearch.runtime.deadline import Deadline
from tests.support.book_space import book_space

_EXPECTED = {(3, 7): 1242, (4, 5): 2272, (4, 7): 32_032, (5, 7): 733_602}
_ONLY_TEMPLATES_ABOVE = 100_000


def seconds(name: str, words: int, size: int) -> float:
    started = process_time()
    count = sum(1 for _ in GENERATORS[name](book_space(words, size), Deadline()))
    if count != _EXPECTED[words, size]:
        raise SystemExit(f"{name} lists {count:,} networks for {words} words and {size} rows.")
    return process_time() - started


def main() -> None:
    rows = []
    for (words, size), count in _EXPECTED.items():
        fastest = seconds("templates", words, size)
        others = ["not run"] * 2
        if count <= _ONLY_TEMPLATES_ABOVE:
            times = [seconds(name, words, size) for name in ("rightmost", "discover")]
            others = [f"{time:.2f} s ({time / fastest:.0f}×)" for time in times]
        rows.append([words, size, f"{count:,}", f"{fastest:.2f} s", *others])
    header = ["words", "rows", "networks", "`templates`", "`rightmost`", "`discover`"]
    report("algorithms.md", "generators", header, rows)


if __name__ == "__main__":
    main()
