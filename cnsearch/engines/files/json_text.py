"""Reading JSON as people save it: one array, or values one after another, with comments between."""

import json
import re
from collections.abc import Callable, Iterator

from cnsearch.errors import Error

BLANKS = r"\s\ufeff\u200b\x1a"
"""White space, and the invisible characters that editors leave, for a character class."""
BETWEEN_VALUES = re.compile(f"(?:[{BLANKS},]+|(?:#|//|```).*)*")
_ARRAY = re.compile(rf"((?>{BETWEEN_VALUES.pattern}))\[((?s:.*))\](?:[{BLANKS}]|```)*")


def is_array(text: str) -> bool:
    return bool(_ARRAY.fullmatch(text))


def json_values(text: str, place: Callable[[int], str]) -> Iterator[tuple[int, object]]:
    """Each value, or each item of the one array, with its line. `place` names a line in errors."""
    if array := _ARRAY.fullmatch(text):
        text = f"{array[1]} {array[2]}"
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    line, start, end = 1, 0, 0
    while (gap := BETWEEN_VALUES.match(text, end)) and gap.end() < len(text):
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as cause:
            # The parser notices that a line was cut short only on the next one.
            is_cut = cause.lineno > line and not re.match(r"[{\[]\s*\n", text[start:])
            fault = "it ends too early" if is_cut else f"{cause.msg.removesuffix(' at')} at column"
            where = "" if is_cut else f" {cause.colno}"
            at = place(line if is_cut else cause.lineno)
            raise Error(f"{at} is not valid JSON: {fault}{where}. Correct it.") from None
        except (ValueError, RecursionError) as cause:
            raise Error(f"{place(line)} cannot be read: {cause}.") from None
        yield line, value


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(members := dict(pairs)) < len(pairs):
        names = [name for name, _ in pairs]
        raise ValueError(f"it has {max(names, key=names.count)!r} twice")
    return members
