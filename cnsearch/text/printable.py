"""Users' text, made safe for a terminal."""

import re

UNPRINTABLE = re.compile("([\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff])")
"""Characters that could move the cursor, reorder a line or fail to encode."""


def printable(text: str) -> str:
    r"""
    >>> print(printable("a\nb\x1b[2J"))
    a b\x1b[2J
    """
    return UNPRINTABLE.sub(lambda m: " " if m[0] in "\t\n\r" else ascii(m[0])[1:-1], text)


def spreadsheet_text(text: str) -> str:
    """For a cell of a CSV file. A spreadsheet runs what starts like a formula, unless quoted."""
    text = "\n".join(map(printable, text.split("\n")))
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
