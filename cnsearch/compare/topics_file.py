"""Reading a topics file into plain values, each with its line."""

import codecs
import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from cnsearch.engines.descriptors import read_unless_database
from cnsearch.engines.files.json_text import BETWEEN_VALUES, BLANKS, json_values
from cnsearch.errors import Error

JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")

_FORMS = 'Give one query a line, or one {"query": "...", "relevant": [...]} a line.'
_COMMENT = re.compile(r"#(\s|$)|```")
_JSON_START = re.compile(rf'(?>{BETWEEN_VALUES.pattern})(\{{|\[\s*[{{"])')
_OUTER_BLANKS = re.compile(f"^[{BLANKS}]+|(?<![{BLANKS}])[{BLANKS}]+$")


def read_values(path: Path) -> Iterator[tuple[str, object]]:
    """For each topic: a phrase that names its line, for errors, and its value as written."""
    text = _read_text(path)
    if path.suffix.lower() in JSON_SUFFIXES or _JSON_START.match(text):
        place = partial(_place, path)
        yield from ((place(line), value) for line, value in json_values(text, place))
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


def _with_newlines(text: str) -> str:
    return re.sub(r"\r+\n|\r", "\n", text)


def _place(path: Path, line: int) -> str:
    return f"The topic on line {line} of {path}"
