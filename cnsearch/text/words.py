"""Splitting text into words. Cells and queries go through the same rules.

White space always ends a word, so a text can be split one blank-free chunk at a time. The index
build relies on that, to analyse each distinct chunk only once.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from cnsearch.text.folding import fold

VERSION = 3
"""Raise this whenever a text would give other words. Indexes then rebuild themselves."""

MAX_WORD_LENGTH = 128
"""Longer words are compared by their beginning."""

# Scripts written without spaces: Thai, Lao, Myanmar, Khmer, kana, Han, and Hangul, which attaches
# its particles. Each character is a word, and a query matches a run of them as a phrase.
_UNSPACED = (
    "\u0e01-\u0e4e\u0e81-\u0ecf\u0edc-\u0edf\u1000-\u103f\u1050-\u108f\u1780-\u17df\u1100-\u11ff"
    "\u3005-\u3007\u3041-\u30fa\u30fc-\u30ff\u31f0-\u31ff\u3400-\u9fff\uac00-\ud7a3\uf900-\ufaff"
    "\uff66-\uff9d\U00020000-\U000323af"
)
_RADICALS = "\u2f00-\u2fd5"  # text copied from a PDF has them in place of Han characters
_SPELLED_HANGUL = "[\u1100-\u1112][\u1161-\u1175][\u11a8-\u11c2]?"  # one syllable, decomposed
_APOSTROPHES = "'’‘ʻʼʾʿ＇"
_BETWEEN_APOSTROPHES = re.compile(f"[^{_APOSTROPHES}]+")
CODE = re.compile("(?=.*[A-Za-z])[A-Za-z]*+([0-9]{3,}+)[A-Za-z]*+")
"""A number with letters attached, such as SKU4711 or 250ml. It is found by the number too."""

_fold = lru_cache(2**14)(fold)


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
        marks = _marks() + "\u00ad\u200c\u200d\u2060\uff9e\uff9f"
        letter = rf"[^\W_{_UNSPACED}{_APOSTROPHES}]"
        unspaced = rf"(?:{_SPELLED_HANGUL}|(?=\w)[{_UNSPACED}]|[{_RADICALS}])[{marks}]*+"
    run = rf"{letter}(?:{letter}|[{marks}])*+" if marks else f"{letter}++"
    hexadecimal, latin = "[0-9A-Fa-f]", "[A-Za-zＡ-Ｚａ-ｚ]"
    return re.compile(
        rf"(?P<uuid>{hexadecimal}{{8}}(?:-{hexadecimal}{{4}}){{3}}-{hexadecimal}{{12}}(?!{letter}))"
        r"|(?P<date>[0-9]{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12][0-9]|3[01])(?![0-9]))"
        rf"|(?P<unspaced>{unspaced})"
        rf"|(?P<symbols>(?:{latin}{{1,3}}[+＋]{{2}}|{latin}[#＃♯])(?![+＋#＃♯]|{letter}(?<!\d)))"
        rf"|(?P<contraction>{run}(?:[{_APOSTROPHES}]{run})++)"
        rf"|{run}"
    )


def _marks() -> str:
    """The combining marks as ranges. `re` has no class for them, and they are not in \\w."""
    codes = [code for code in range(0x300, 0x1F000) if unicodedata.category(chr(code))[0] == "M"]
    known = set(codes)
    firsts = [code for code in codes if code - 1 not in known]
    lasts = [code for code in codes if code + 1 not in known]
    return "".join(f"{chr(first)}-{chr(last)}" for first, last in zip(firsts, lasts, strict=True))


def split_words(text: str, offset: int = 0) -> Iterator[Word]:
    """From `offset` on, which must not lie within a word.

    >>> [word.form for word in split_words("O'Neill's C++ course, 2024-05-01")]
    ['o', 'neill', 'oneills', 'c++', 'course', '2024-05-01', '2024']
    """
    position = 0
    for found in _pattern(text.isascii()).finditer(text, offset):
        start, end = found.span()
        if found.lastgroup == "contraction":
            first = position
            for word in _parts(found, position):
                position += 1
                yield word
            if position > first:
                whole = "".join(_BETWEEN_APOSTROPHES.findall(found[0]))
                yield Word(_form(whole), first, start, end, alias=True)
        elif form := _form(found[0]):
            yield Word(form, position, start, end, unspaced=found.lastgroup == "unspaced")
            if found.lastgroup == "date":
                yield Word(form[:4], position, start, start + 4, alias=True)
            elif not form.isalpha() and (code := CODE.fullmatch(form)):
                yield Word(code[1], position, start, end, alias=True)
            position += 1


def _parts(contraction: re.Match[str], position: int) -> Iterator[Word]:
    """The words on either side of apostrophes, without a possessive s."""
    offset = contraction.start()
    for part in _BETWEEN_APOSTROPHES.finditer(contraction[0]):
        form = _form(part[0])
        if form and not (form == "s" and offset + part.end() == contraction.end()):
            yield Word(form, position, offset + part.start(), offset + part.end())
            position += 1


def _form(word: str) -> str:
    return _fold(word[: 4 * MAX_WORD_LENGTH])[:MAX_WORD_LENGTH]
