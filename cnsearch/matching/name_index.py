"""Looking a query's words up among the names of a schema, whole or word by word."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cnsearch.matching.schema_names import Name, SchemaNames, Source
from cnsearch.query.model import Query, Term
from cnsearch.runtime.groups import grouped
from cnsearch.text.language import Language

_MAX_RUN = 5
"""The most terms that are tried as one name."""
_SHORTEST_PART = 3
"""In letters. A shorter word of a name counts only together with the name's other words."""


class WholeName(NamedTuple):
    """Some neighbouring words of a query, as a bit mask, are all of a name."""

    words: int
    name: Name
    is_full: bool
    """Whether they are a name in the catalogue, with its prefix, or a configured alias."""


class Fragment(NamedTuple):
    """One word of a name."""

    name: Name
    position: int
    """Among the name's words other than stop words, from 0. A word of the prefix has -1."""
    length: int
    """The number of those words."""
    stands_alone: bool
    """Whether it says enough to count without the name's other words."""

    @property
    def is_head(self) -> bool:
        """Whether it is the last word, which says what kind of thing the name stands for."""
        return self.position == self.length - 1 and self.name.source is not Source.COMMENT


class _Word(NamedTuple):
    """The `Fragment`s of all the names that are spelled alike."""

    names: Sequence[Name]
    position: int
    length: int
    stands_alone: bool


class NameIndex:
    def __init__(self, names: SchemaNames, language: Language) -> None:
        self._language = language
        self._is_word = names.splitter.is_word
        self._expansions = names.expansions
        self._whole: dict[str, list[tuple[Sequence[Name], bool]]] = {}
        """By the stem of a name written as one word: the names, and `WholeName.is_full`."""
        self._words: dict[str, list[_Word]] = {}
        """By the word's stem, and by the stem of what it usually abbreviates."""
        self._clipped: dict[str, list[_Word]] = {}
        """The words that are not English, and so may be the beginning of one that is."""
        self.forms: set[str] = set()
        """The words that the names are made of."""
        # Most names of columns come in many tables.
        for alike in grouped(
            ((n.prefix, n.words, n.source, not n.column), n) for n in names
        ).values():
            self._add(alike)

    def called(self, text: str) -> list[tuple[Name, bool]]:
        """The names that are `text` when written as one word, each with `WholeName.is_full`."""
        found = self._whole.get(self._language.stem(text), ())
        if not found and not self._is_word(text):  # a stemmer keeps the plural of "VRFs"
            found = self._whole.get(text.removesuffix("s"), ())
        return [(name, is_full) for names, is_full in found for name in names]

    def look_up(self, query: Query) -> tuple[list[WholeName], list[tuple[int, Fragment]]]:
        """The names that the query has whole, and the fragments, each after its word's bit."""
        whole = {
            (words, name): WholeName(words, name, is_full)
            for words, run in dict.fromkeys(_runs(query))
            for name, is_full in self.called(run)
        }
        fragments = [
            (1 << number, Fragment(name, position, length, stands_alone))
            for number, term in enumerate(query.terms)
            for names, position, length, stands_alone in self._words_like(term)
            for name in names
        ]
        for each in _put_together(fragments):
            whole.setdefault((each.words, each.name), each)
        return list(whole.values()), [pair for pair in fragments if pair[1].stands_alone]

    def _words_like(self, term: Term) -> Iterator[_Word]:
        phrases = (phrase for side in _plain_sides(term) for phrase in side.phrases)
        tokens = [phrase[0] for phrase in phrases if len(phrase) == 1]
        for token in tokens:
            yield from self._words.get(token.stem, ())
            if self._is_word(token.form):
                for end in range(_SHORTEST_PART, len(token.form) - 1):
                    yield from self._clipped.get(token.form[:end], ())

    def _add(self, alike: Sequence[Name]) -> None:
        name, stem = alike[0], self._language.stem
        words = tuple([word for word in name.words if word not in self._language.stop_words])
        if all(word.isdigit() for word in name.prefix + words):
            return
        self.forms.update(words, name.prefix)
        is_own = name.source in (Source.CATALOGUE, Source.ALIAS)
        whole = {
            stem("".join(name.prefix[start:] + each)): is_own and start == 0
            for start in reversed(range(len(name.prefix) + bool(words)))
            for each in {words, name.words}
        }
        for key, is_full in whole.items():
            self._whole.setdefault(key, []).append((alike, is_full))
        if name.source is not Source.SCHEMA:
            for position, word in (*((-1, word) for word in name.prefix), *enumerate(words)):
                self._add_word(word, alike, position, len(words))

    def _add_word(self, word: str, alike: Sequence[Name], position: int, length: int) -> None:
        is_a_part = length > 1 or position < 0
        stands_alone = is_a_part and word.isalpha() and len(word) >= _SHORTEST_PART
        entry = _Word(alike, position, length, stands_alone)
        for meaning in (word, *self._expansions.get(word, ())):
            self._words.setdefault(self._language.stem(meaning), []).append(entry)
        # Any three letters begin some word, so a column's one word is too little to go by.
        is_telling = length > 1 or alike[0].column is None
        if is_telling and word not in self._expansions and not self._is_word(word):
            self._clipped.setdefault(word, []).append(_Word(alike, position, length, False))


def spellings(term: Term) -> list[str]:
    """The term and each of its synonyms, written as one word."""
    return ["".join(token.form for token in phrase) for phrase in term.phrases]


def _plain_sides(term: Term) -> list[Term]:
    return [term] if term.is_plain else [side for side in term.sides if side.is_plain]


def _runs(query: Query) -> Iterator[tuple[int, str]]:
    """Each run of neighbouring terms, written as one word, with and without its stop words."""
    bits = {term: 1 << number for number, term in enumerate(query.terms)}
    for start, first in enumerate(query.sequence):
        for side in _plain_sides(first) if first in bits else ():
            yield from ((bits[first], text) for text in spellings(side))
        words, spelled, bare = 0, "", ""
        for term in query.sequence[start : start + _MAX_RUN]:
            if not term.is_plain:
                break
            letters = "".join(token.form for token in term.tokens)
            words |= bits.get(term, 0)
            spelled += letters
            bare += letters if term in bits else ""
            if words:
                yield from ((words, spelled), (words, bare))


def _put_together(fragments: list[tuple[int, Fragment]]) -> Iterator[WholeName]:
    """The names whose words all follow one another in the query, each in some form of its own.

    So "customer addresses" is all of `cust_addr`, and "claim transaction" of `claims_transactions`.
    """
    found = {(bit, fragment.name, fragment.position) for bit, fragment in fragments}
    for bit, (name, position, length, _) in fragments:
        if position == 0 and all((bit << at, name, at) in found for at in range(1, length)):
            yield WholeName((bit << length) - bit, name, is_full=False)
