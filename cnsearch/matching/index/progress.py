"""The progress bar of an index build, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(rows: int) -> Iterator[Callable[[int], None]]:
    """Gives a function that counts finished rows. Nothing is drawn in a pipe or a log."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TimeRemainingColumn

    console = Console(stderr=True)
    with Progress(
        "Indexing",
        BarColumn(),
        "{task.completed:,.0f} of {task.total:,.0f} rows",
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not (console.is_terminal or console.is_jupyter),
    ) as progress:
        task = progress.add_task("", total=rows)
        yield lambda finished: progress.advance(task, finished)
