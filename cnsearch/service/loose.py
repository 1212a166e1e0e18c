"""Setting loose answers apart in a terminal."""

from cnsearch.answers.model import loose_note
from cnsearch.answers.render.tree import Line
from cnsearch.answers.results import Results
from cnsearch.service.lines import text_line


def loose_heading(results: Results) -> list[Line]:
    """The lines that stand before the loose answers."""
    return [[], text_line(f"{loose_note(results)}:", "faint")]
