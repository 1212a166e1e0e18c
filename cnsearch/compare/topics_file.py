"""Reading a topics file into plain values, each with its line."""

import codecs
import json
import re
from collections.abc import Iterator
from pathlib import Path

from cnsearch.engines.descriptors import read_unless_database
from cnsearch.errors import Error

JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")

_FORMS = 'Give one query a line, or one {"query": "...", "relevant": [...]} a line.'
_BLANKS = r"\s\ufeff\u200b\x1a"
_BETWEEN_TOPICS = re.compile(f"(?:[{_BLANKS},]+|(?:#|//|```).*)*")
_COMMENT = re.compile(r"#(\s|$)|```")
_JSON_START = re.compile(rf'(?>{_BETWEEN_TOPICS.pattern})(\{{|\[\s*[{{"])')
_OUTER_BLANKS = re.compile(f"^[{_BLANKS}]+|(?<![{_BLANKS}])[{_BLANKS}]+$")
_ARRAY = re.compile(rf"([{_BLANKS}]*)\[(.*)\][{_BLANKS}]*", re.DOTALL)


def read_values(path: Path) -> Iterator[tuple[str, object]]:
    """For each topic: a phrase that names its line, for errors, and its value as written."""
    text = _read_text(path)
    if path.suffix.lower() in JSON_SUFFIXES or _JSON_START.match(text):
        yield from _json_values(path, text)
        return
    for number, line in enumerate(text.split("\n"), 1):
        query = _OUTER_BLANKS.sub("", line)
        if not query or _COMMENT.match(query):
            continue
        if "\t" in query or query == "<top>" or path.suffix.lower() == ".csv":
            raise Error(f"{_place(path, number)} is not a plain query. {_FORMS}")
        yield _place(path, number), query


def _read_text(path: Path) -> str:
    try:
        data = read_unless_database(path, "topics")
    except OSError as cause:
        raise Error(f"Cannot read the topics {path}: {cause.strerror}. Check the path.") from None
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as cause:
        before = codecs.decode(cause.object[: cause.start], cause.encoding, "replace")
        place = _place(path, _with_newlines(before).count("\n") + 1)
        raise Error(f"{place} is not {cause.encoding.upper()}. Save the file as UTF-8.") from None
    text = _with_newlines(text)
    if "\0" in text:
        place = _place(path, text.count("\n", 0, text.index("\0")) + 1)
        raise Error(f"{place} is not text. {_FORMS}")
    return text


def _json_values(path: Path, text: str) -> Iterator[tuple[str, object]]:
    """A value may spread over lines, and the whole file may be one array."""
    if array := _ARRAY.fullmatch(text):
        text = f"{array[1]} {array[2]}"
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    line, start, end = 1, 0, 0
    while (gap := _BETWEEN_TOPICS.match(text, end)) and gap.end() < len(text):
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as cause:
            # The parser notices that a line was cut short only on the next one.
            is_cut = cause.lineno > line and not re.match(r"\{\s*\n", text[start:])
            fault = "it ends too early" if is_cut else f"{cause.msg.removesuffix(' at')} at column"
            where = "" if is_cut else f" {cause.colno}"
            place = _place(path, line if is_cut else cause.lineno)
            raise Error(f"{place} is not valid JSON: {fault}{where}. Correct it.") from None
        except (ValueError, RecursionError) as cause:
            raise Error(f"{_place(path, line)} cannot be read: {cause}.") from None
        yield _place(path, line), value


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    names = [name for name, _ in pairs]
    if len(set(names)) < len(names):
        raise ValueError(f"it has {max(names, key=names.count)!r} twice")
    return dict(pairs)


def _with_newlines(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text)


def _place(path: Path, line: int) -> str:
    return f"The topic on line {line} of {path}"
