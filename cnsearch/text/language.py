"""What depends on the language: stems and stop words."""

import threading

import Stemmer

from cnsearch.errors import unknown
from cnsearch.text.english import is_ordinary
from cnsearch.text.parts import PART
from cnsearch.text.values import value_stem

_ENGLISH_STOP_WORDS = """
    a about all an and any are as at be been but by did do does for from had has have how i if in
    into is it its me my of on or our than that the their them then there these they this those to
    was we were what when where which who whom whose why with you your
"""


class Language:
    def __init__(self, name: str) -> None:
        if name not in (known := ["none", *Stemmer.algorithms()]):
            raise unknown("language", name, known, "the configuration")
        self.name = name
        self.stop_words = frozenset(_ENGLISH_STOP_WORDS.split() if name == "english" else ())
        # A stemmer is not thread-safe.
        self._lock = threading.Lock()
        self._stemmer = None if name == "none" else Stemmer.Stemmer(name, 0)

    def has_word(self, form: str) -> bool:
        """Whether it is known to be an ordinary word, and so no slip. Only English has a list."""
        return self.name in ("english", "none") and is_ordinary(form)

    def stem(self, form: str) -> str:
        """
        >>> english = Language("english")
        >>> english.stem("cities") == english.stem("city")
        True
        """
        if not (form := form.removesuffix(PART)).isalpha():
            return value_stem(form)
        if self._stemmer is None:
            return form
        with self._lock:
            return str(self._stemmer.stemWord(form))
