"""The command `watch`."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cnsearch.cli import arguments as shared
from cnsearch.cli.search import Match
from cnsearch.errors import Error

if TYPE_CHECKING:
    from cnsearch.watch.watch import Event


class Format(StrEnum):
    tree = "tree"
    jsonl = "jsonl"


def watch(
    source: shared.SourceArgument,
    query: shared.QueryArgument,
    interval: Annotated[float, Option(metavar="S", help="Seconds between polls.")] = 1.0,
    slot: Annotated[
        str | None,
        Option(metavar="NAME", help="A logical replication slot of Postgres to read and advance."),
    ] = None,
    window: Annotated[
        list[str] | None,
        Option(metavar="[TABLE=]S", help="Rows count for S seconds after they are written."),
    ] = None,
    max_size: shared.MaxSizeOption = 5,
    match: Annotated[Match, Option(help="Which of the words an answer must hold.")] = Match.all,
    sql: shared.SqlOption = False,
    config: shared.ConfigOption = None,
    index: shared.IndexOption = None,
    no_index: shared.NoIndexOption = False,
    output: Annotated[Format, Option("--format", help="How to print the changes.")] = Format.tree,
) -> None:
    """Print every answer, and then each one that is added or removed, until Ctrl-C.

    Example: cnsearch watch postgresql://localhost/shop "acme overdue"
    """
    with (
        _until_interrupted(),
        _warnings_shown(),
        shared.open_database(source, config, index, no_index) as database,
        database.watch(
            " ".join(query),
            max_size=max_size,
            match="any" if match is Match.any else "all",
            interval=interval,
            slot=slot,
            window=_lengths(window or []),
        ) as events,
    ):
        if sys.stderr.isatty():
            print("Watching. Press Ctrl-C to stop.", file=sys.stderr)
        for event in events:
            _show(event, output, sql)
            sys.stdout.flush()


def _lengths(windows: list[str]) -> float | dict[str, float] | None:
    lengths = {}
    for table, _, seconds in (window.rpartition("=") for window in windows):
        try:
            lengths[table] = float(seconds)
        except ValueError:
            raise Error(f"--window takes seconds, or TABLE=seconds, not {seconds!r}.") from None
    if "" in lengths and len(windows) > 1:
        raise Error("Give --window once for all tables, or once for each table that it names.")
    return lengths.get("", lengths or None)


def _show(event: "Event", output: Format, sql: bool) -> None:
    from cnsearch.answers.render.export import answer_data
    from cnsearch.answers.render.tree import Span, draw_answer
    from cnsearch.cli.show_results import sql_lines
    from cnsearch.cli.terminal import print_lines, to_json

    change, answer = event
    if output is Format.jsonl:
        print(to_json({"change": change, "answer": answer_data(answer)}))
        return
    first, *others = draw_answer(answer)
    others += sql_lines(answer.sql) if sql else []
    sign, score = Span("+ " if change == "added" else "- "), f"  [{answer.score:.2f}]"
    print_lines([[sign, *first, Span(score, "faint")], *([Span("  "), *line] for line in others)])


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from cnsearch.cli.terminal import note

        note(f"warning: {record.getMessage()}")


@contextmanager
def _warnings_shown() -> Iterator[None]:
    logger, handler = logging.getLogger("cnsearch.watch"), _Notes()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def _until_interrupted() -> Iterator[None]:
    """Ctrl-C is the normal end. A driver that it catches at work may raise an error of its own."""
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except BaseException:
        if not interrupted.is_set():
            raise
    finally:
        signal.signal(signal.SIGINT, previous)
