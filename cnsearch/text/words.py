"""Splitting text into words. Cells and queries go through the same rules.

White space always ends a word, so a text can be split one blank-free chunk at a time. The index
build relies on that, to analyse each distinct chunk only once.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from cnsearch.text.folding import fold

VERSION = 1
"""Raise this whenever a text would give other words. Indexes then rebuild themselves."""

MAX_WORD_LENGTH = 128
"""Longer words are compared by their beginning."""

# Scripts written without spaces: Thai, Lao, Myanmar, Khmer, kana, Han, and Hangul, which attaches
# its particles. Each character is a word, and a query matches a run of them as a phrase.
_UNSPACED = (
    "\u0e01-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3041-\u30fa\u30fc-\u30ff\u3400-\u9fff"
    "\uac00-\ud7a3\uf900-\ufaff\uff66-\uff9d\U00020000-\U0003134f"
)


class Word(NamedTuple):
    form: str
    """The folded spelling."""
    position: int
    start: int
    end: int
    alias: bool = False
    """Another way to find the word at this position. Cells offer aliases; queries ignore them."""
    unspaced: bool = False


@cache
def _pattern(ascii_only: bool) -> re.Pattern[str]:
    if ascii_only:
        marks, letter, unspaced = "", "[A-Za-z0-9]", "(?!)"
    else:
        # `re` has no class for combining marks, and \w leaves them out.
        marks = "".join(
            chr(code) for code in range(0x300, 0x20000) if unicodedata.category(chr(code))[0] == "M"
        )
        marks += "\u00ad\u200c\u200d\uff9e\uff9f"
        letter, unspaced = rf"[^\W_{_UNSPACED}]", rf"(?=\w)[{_UNSPACED}][{marks}]*+"
    run = rf"{letter}(?:{letter}|[{marks}])*+" if marks else f"{letter}++"
    hexadecimal = "[0-9A-Fa-f]"
    return re.compile(
        rf"(?P<uuid>{hexadecimal}{{8}}(?:-{hexadecimal}{{4}}){{3}}-{hexadecimal}{{12}}(?!{letter}))"
        r"|(?P<date>[0-9]{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12][0-9]|3[01])(?![0-9]))"
        rf"|(?P<unspaced>{unspaced})"
        rf"|(?P<symbols>[A-Za-z]{{1,3}}(?:\+\+|#)(?![+#]|[A-Za-z]))"
        rf"|(?P<contraction>{run}(?:['’]{run})++)"
        rf"|{run}"
    )


def split_words(text: str) -> Iterator[Word]:
    """
    >>> [word.form for word in split_words("O'Neill's C++ course, 2024-05-01")]
    ['o', 'neill', 'oneills', 'c++', 'course', '2024-05-01', '2024']
    """
    position = 0
    for found in _pattern(text.isascii()).finditer(text):
        start, end = found.span()
        if found.lastgroup == "contraction":
            first = position
            for word in _parts(found, position):
                position += 1
                yield word
            yield Word(_form(re.sub("['’]", "", found[0])), first, start, end, alias=True)
        elif form := _form(found[0]):
            yield Word(form, position, start, end, unspaced=found.lastgroup == "unspaced")
            if found.lastgroup == "date":
                yield Word(form[:4], position, start, start + 4, alias=True)
            position += 1


def _parts(contraction: re.Match[str], position: int) -> Iterator[Word]:
    """The words on either side of apostrophes, without a possessive s."""
    parts = list(re.finditer("[^'’]+", contraction[0]))
    if parts[-1][0] in "sS":
        parts.pop()
    offset = contraction.start()
    for number, part in enumerate(parts):
        yield Word(_form(part[0]), position + number, offset + part.start(), offset + part.end())


def _form(word: str) -> str:
    return fold(word[: 4 * MAX_WORD_LENGTH])[:MAX_WORD_LENGTH]
