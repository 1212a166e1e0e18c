"""Reducing a word to the form in which it is compared: no case, no accents."""

import re
import unicodedata

# Letters that Unicode does not decompose, and what people type for them.
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "ŧ": "t", "ŋ": "n"}
    | {"æ": "ae", "œ": "oe", "þ": "th", "ə": "e", "♯": "#"}
    # Arabic and Persian keyboards differ in these, and writers mix them.
    | {"ى": "ي", "ی": "ي", "ک": "ك", "ة": "ه", "ٱ": "ا"}
)
# The marks that writers may leave out: Latin, Greek and Cyrillic accents, Hebrew and Arabic vowel
# points, and invisible joiners. The marks of other scripts are part of the spelling, and so is
# the breve of й.
_OPTIONAL_MARKS = re.compile(
    "(?<!и)\u0306|[\u0300-\u0305\u0307-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u0591-\u05c7"
    "\u0610-\u061a\u0640\u064b-\u065f\u0670\u00ad\u200c\u200d\u2060\ufe00-\ufe0f]"
)
_UMLAUT = re.compile("(?<=[aouAOU])\u0308|(?<=[øØ])")
_OTHER_DIGIT = re.compile(r"[^\D0-9]")


def fold(word: str) -> str:
    """
    >>> [fold(word) for word in ("Motörhead", "Łódź", "Straße", "Βόλος", "ﬁn")]
    ['motorhead', 'lodz', 'strasse', 'βολοσ', 'fin']
    """
    if word.isascii():
        return word.lower()
    decomposed = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", word).casefold())
    plain = _OPTIONAL_MARKS.sub("", decomposed).translate(_PLAIN_LETTERS)
    plain = _OTHER_DIGIT.sub(lambda digit: str(int(digit[0])), plain)
    # NFC does not put the Thai and Lao vowel AM together again.
    plain = plain.replace("\u0e4d\u0e32", "\u0e33").replace("\u0ecd\u0eb2", "\u0eb3")
    return unicodedata.normalize("NFC", plain.replace(" ", ""))


def spelled_umlauts(word: str) -> str:
    """The word with ae, oe and ue for its umlauts, or "" if it has none.

    >>> fold(spelled_umlauts("Jürgen")), fold(spelled_umlauts("Søren")), spelled_umlauts("Zoë")
    ('juergen', 'soeren', '')
    """
    if word.isascii():
        return ""
    spelled, umlauts = _UMLAUT.subn("e", unicodedata.normalize("NFD", word))
    return spelled if umlauts else ""
