"""Messages for whoever runs the process. They go to standard error, and import next to nothing."""

import sys

from cnsearch.text.printable import printable


def note(*messages: str) -> None:
    """Prints each message as a line, after the results that were printed before."""
    sys.stdout.flush()
    for message in messages:
        print(printable(message), file=sys.stderr)


def warn(*warnings: str) -> None:
    note(*(f"warning: {warning}" for warning in warnings))


def fail(message: str) -> None:
    """Does not flush standard output, which may be what has failed."""
    print(f"cnsearch: {printable(message)}", file=sys.stderr)
