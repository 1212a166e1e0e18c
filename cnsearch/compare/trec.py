"""TopicRun and qrels files for trec_eval and its like. A document is an answer's set of rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from cnsearch.compare.identity import RowSet, ranked_rows
from cnsearch.compare.records import TopicRun
from cnsearch.compare.topics import Topic


def trec_files(runs: Sequence[TopicRun], topics: Sequence[Topic]) -> Iterator[tuple[Path, str]]:
    """The name and the text of each file."""
    if any(topic.relevant for topic in topics):
        judged = ((t.id, name) for t in topics for name in sorted(map(document, t.relevant)))
        yield Path("qrels.txt"), "".join(f"{topic} 0 {name} 1\n" for topic, name in judged)
    taken: set[str] = set()
    for system in dict.fromkeys(run.system for run in runs):
        tag = re.sub(r"[^\w=-]+", "_", system).strip("_")[:100] or "run"
        while tag.lower() in taken:
            tag += "_"
        taken.add(tag.lower())
        yield Path(f"{tag}.run"), "".join(_lines((r for r in runs if r.system == system), tag))


def document(rows: RowSet) -> str:
    """
    >>> document(frozenset([("city", (("name", "São Paulo"),)), ("book", (("id", "1"),))]))
    'book:id=1+city:name=S%C3%A3o%20Paulo'
    """
    return "+".join(
        f"{_word(table)}:{','.join(f'{_word(column)}={_word(value)}' for column, value in key)}"
        for table, key in sorted(rows)
    )


def _lines(runs: Iterable[TopicRun], tag: str) -> Iterator[str]:
    """The scores are made from the ranks, as TREC's tools would break ties in their own way."""
    for run in runs:
        ranked = ranked_rows(run.results or ())
        for rank, rows in enumerate(ranked, 1):
            name = document(rows) if rows else f"repeat-{rank}"
            yield f"{run.topic} Q0 {name} {rank} {len(ranked) + 1 - rank} {tag}\n"


def _word(text: str) -> str:
    return quote(text, safe="", errors="surrogatepass")
