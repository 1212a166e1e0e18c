"""From the text of a query to its interpretations."""

from cnsearch.errors import Error
from cnsearch.interpret.model import Interpretation, Interpreted
from cnsearch.schema.model import Table
from cnsearch.source.snapshot import Snapshot


def interpret(snapshot: Snapshot, table: Table, text: str, *, prefix: bool = False) -> Interpreted:
    if text.strip():
        raise Error("A list takes no query yet. Leave it empty.")
    return Interpreted(Interpretation(table, table.name), iter(()), 0, ())
