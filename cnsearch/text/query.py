"""From what the user typed to the terms that an answer must hold."""

from dataclasses import dataclass

from cnsearch.errors import Error
from cnsearch.text.language import Language
from cnsearch.text.words import Word, split_words

MAX_CHARACTERS = 2000
MAX_TERMS = 24


@dataclass(frozen=True)
class Token:
    """One word to look for. It matches every word with the same stem."""

    form: str
    stem: str

    def matches(self, form: str, stem: str) -> bool:
        return stem == self.stem


@dataclass(frozen=True)
class Term:
    """Tokens that must follow one another in one cell. Most terms have one."""

    text: str
    tokens: tuple[Token, ...]


@dataclass(frozen=True)
class Query:
    text: str
    terms: tuple[Term, ...]
    """What an answer must hold. A set of them is a bit mask, in which term i is bit i."""
    stop_words: tuple[Term, ...]
    """They raise the score of a cell that holds a term too, and never block an answer."""

    @property
    def all_words(self) -> int:
        return (1 << len(self.terms)) - 1

    def spell(self, words: int) -> list[str]:
        return [term.text for number, term in enumerate(self.terms) if words >> number & 1]


def parse_query(text: str, language: Language) -> Query:
    """
    >>> query = parse_query("Rivers of Österreich", Language("english"))
    >>> query.spell(query.all_words), [term.text for term in query.stop_words]
    (['rivers', 'osterreich'], ['of'])
    """
    if not isinstance(text, str):
        raise Error(f"The query must be text, not {type(text).__name__}.")
    if len(text) > MAX_CHARACTERS:
        raise Error(f"The query is longer than {MAX_CHARACTERS} characters. Shorten it.")
    distinct: dict[tuple[str, ...], Term] = {}
    for run in _runs(text):
        tokens = tuple(Token(word.form, language.stem(word.form)) for word in run)
        term = Term("".join(token.form for token in tokens), tokens)
        distinct.setdefault(tuple(token.stem for token in tokens), term)
    if not distinct:
        raise Error("The query has no words. Type one or more words to search for.")
    terms = [term for term in distinct.values() if term.text not in language.stop_words]
    stop_words = [term for term in distinct.values() if term.text in language.stop_words]
    if not terms:
        terms, stop_words = stop_words, []
    if len(terms) > MAX_TERMS:
        raise Error(f"The query has more than {MAX_TERMS} different words. Shorten it.")
    return Query(text, tuple(terms), tuple(stop_words))


def _runs(text: str) -> list[list[Word]]:
    """Single words, and runs of characters from a script with no spaces."""
    runs: list[list[Word]] = []
    for word in split_words(text):
        last = runs[-1][-1] if runs else None
        if last and last.unspaced and word.unspaced and last.end == word.start:
            runs[-1].append(word)
        elif not word.alias:
            runs.append([word])
    return runs
