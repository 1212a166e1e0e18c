"""Looking a query's words up among the names of a schema, whole or word by word."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cnsearch.matching.schema_names import Name, SchemaNames, Source
from cnsearch.query.model import Query, Term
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


class NameIndex:
    def __init__(self, names: SchemaNames, language: Language) -> None:
        self._language = language
        self._is_word = names.splitter.is_word
        self._expansions = names.expansions
        self._whole: dict[str, list[tuple[Name, bool]]] = {}
        """By the stem of a name written as one word: the name, and `WholeName.is_full`."""
        self._fragments: dict[str, list[Fragment]] = {}
        """By the word's stem, and by the stem of what it usually abbreviates."""
        self._clipped: dict[str, list[Fragment]] = {}
        """The words that are not English, and so may be the beginning of one that is."""
        self.forms: set[str] = set()
        """The words that the names are made of."""
        stems: dict[str, str] = _Stems(language)
        for name in names:
            self._add(name, stems)

    def called(self, text: str) -> list[tuple[Name, bool]]:
        """The names that are `text` when written as one word, each with `WholeName.is_full`."""
        return self._whole.get(self._language.stem(text), [])

    def look_up(self, query: Query) -> tuple[list[WholeName], list[tuple[int, Fragment]]]:
        """The names that the query has whole, and the fragments, each after its word's bit."""
        whole = {
            (words, name): WholeName(words, name, is_full)
            for words, run in dict.fromkeys(_runs(query))
            for name, is_full in self.called(run)
        }
        fragments = [
            (1 << number, fragment)
            for number, term in enumerate(query.terms)
            for fragment in self._fragments_of(term)
        ]
        for each in _put_together(fragments):
            whole.setdefault((each.words, each.name), each)
        return list(whole.values()), [pair for pair in fragments if pair[1].stands_alone]

    def _fragments_of(self, term: Term) -> Iterator[Fragment]:
        for token, *rest in term.phrases if term.is_plain else ():
            if not rest:
                yield from self._fragments.get(token.stem, ())
                for end in (
                    range(_SHORTEST_PART, len(token.form) - 1) if self._is_word(token.form) else ()
                ):
                    yield from self._clipped.get(token.form[:end], ())

    def _add(self, name: Name, stems: Mapping[str, str]) -> None:
        stop_words = self._language.stop_words
        words = [word for word in name.words if word not in stop_words]
        if not any(not word.isdigit() for word in (*name.prefix, *words)):
            return
        self.forms.update(words, name.prefix)
        is_own = name.source in (Source.CATALOGUE, Source.ALIAS)
        whole = {
            stems["".join((*name.prefix[start:], *each))]: is_own and start == 0
            for start in reversed(range(len(name.prefix) + bool(words)))
            for each in (words, name.words)
        }
        for stem, is_full in whole.items():
            self._whole.setdefault(stem, []).append((name, is_full))
        if name.source is Source.SCHEMA:
            return
        for word in name.prefix:
            self._add_fragment(word, Fragment(name, -1, len(words), True), stems)
        for position, word in enumerate(words):
            self._add_fragment(word, Fragment(name, position, len(words), len(words) > 1), stems)

    def _add_fragment(self, word: str, fragment: Fragment, stems: Mapping[str, str]) -> None:
        if not word.isalpha() or len(word) < _SHORTEST_PART:
            fragment = fragment._replace(stands_alone=False)
        for meaning in (word, *self._expansions.get(word, ())):
            self._fragments.setdefault(stems[meaning], []).append(fragment)
        # Any three letters begin some word, so one column's name is too little to go by.
        is_telling = fragment.length > 1 or fragment.name.column is None
        if is_telling and word not in self._expansions and not self._is_word(word):
            self._clipped.setdefault(word, []).append(fragment._replace(stands_alone=False))


class _Stems(dict[str, str]):
    """Most words of a schema come many times."""

    def __init__(self, language: Language) -> None:
        self._language = language

    def __missing__(self, word: str) -> str:
        return self.setdefault(word, self._language.stem(word))


def spellings(term: Term) -> list[str]:
    """The term and each of its synonyms, written as one word."""
    return ["".join(token.form for token in phrase) for phrase in term.phrases]


def _runs(query: Query) -> Iterator[tuple[int, str]]:
    """Each run of neighbouring terms, written as one word, with and without its stop words."""
    bits = {term: 1 << number for number, term in enumerate(query.terms)}
    for start, first in enumerate(query.sequence):
        if first in bits and first.is_plain:
            yield from ((bits[first], text) for text in spellings(first))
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
