"""The query language: "a phrase", prefix*, -excluded, and table:word or column:word.

There are no syntax errors. Text that is not clearly one of those is plain words.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence

from cnsearch.errors import Error
from cnsearch.query.model import Phrase, Query, Scope, Term
from cnsearch.query.runs import SPACED_VALUE, runs
from cnsearch.query.spellings import ColumnFacts, Spellings
from cnsearch.text.folding import fold
from cnsearch.text.language import Language
from cnsearch.text.markup import readable
from cnsearch.text.words import Word, proper_words

MAX_CHARACTERS = 2000
MAX_TERMS = 32

# A quote opens a phrase only at the start of a word, so that 12" and 7" are no phrase.
_CLAUSE = re.compile(
    r'(?P<minus>-(?=[^\W\d]|["“„]))?'
    r'(?:(?P<scope>[^\W\d][\w.]*+):(?=[\w"“„]|[(+$€£][0-9]))?'
    r'(?:["“„](?P<phrase>[^"“”„]*+)["“”](?P<star>\*)?'
    rf"|(?P<words>(?P<value>{SPACED_VALUE})|\S++))"
)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_PREFIX = re.compile(r"[^*]*\w\*")


class Parser:
    def __init__(
        self,
        language: Language,
        scopes: Callable[[str], Scope | None] = lambda _: None,
        synonyms: Mapping[str, Sequence[str]] = {},
        columns: ColumnFacts | None = None,
    ) -> None:
        """`scopes` gives the columns that a name before a colon stands for, if it is known."""
        self._language = language
        self._scopes = scopes
        self.columns = columns or ColumnFacts()
        self.spellings = Spellings(language, self.columns)
        self._synonyms: dict[tuple[str, ...], dict[Phrase, None]] = {}
        for word, others in synonyms.items():
            forms = ([each.form for each in proper_words(text)] for text in (word, *others))
            group = list(map(self.spellings.phrase, forms))
            for phrase in filter(None, group):
                alike = (other for other in group if other and _stems(other) != _stems(phrase))
                self._synonyms.setdefault(_stems(phrase), {}).update(dict.fromkeys(alike))

    def parse(self, text: str) -> Query:
        """
        >>> query = Parser(Language("english")).parse('Rivers of Öster* "black sea" -lake')
        >>> query.spell(query.all_words), query.stop_words[0].text, query.excluded[0].text
        (['rivers', 'oster*', 'black sea'], 'of', 'lake')
        """
        check_text(text)
        wanted, excluded = self.terms(text)
        if not wanted:
            lack = "only excluded words" if excluded else "no words"
            raise Error(f"The query has {lack}. Type one or more words to search for.")
        return self.assemble(text, wanted, excluded)

    def terms(self, text: str) -> tuple[list[Term], list[Term]]:
        """Those that are wanted and those that are excluded. No condition is read here."""
        wanted: list[Term] = []
        excluded: list[Term] = []
        pasted = text if text.startswith('"') else readable(text)  # a quote opens a phrase
        for clause in _CLAUSE.finditer(_CONTROL.sub(" ", pasted)):
            (excluded if clause["minus"] else wanted).extend(self._terms(clause))
        return wanted, excluded

    def assemble(self, text: str, wanted: Sequence[Term], excluded: Sequence[Term]) -> Query:
        """Separate the stop words from the other terms, and merge terms that match alike."""
        distinct: dict[object, Term] = {}
        sequence = tuple(distinct.setdefault(self._identity(term), term) for term in wanted)
        stop_words = tuple(filter(self._is_stop_word, distinct.values()))
        terms = tuple(term for term in distinct.values() if term not in stop_words)
        if not terms:
            terms, stop_words = stop_words, ()
        if len(terms) + len(excluded) > MAX_TERMS:
            raise Error(f"The query has more than {MAX_TERMS} different words. Shorten it.")
        return Query(text, terms, stop_words, tuple(excluded), sequence)

    def with_synonyms(self, query: Query, synonyms: Mapping[Term, Phrase]) -> Query:
        """The query with one more synonym for each of some terms."""
        sequence = [
            term._replace(synonyms=(*term.synonyms, synonyms[term])) if term in synonyms else term
            for term in query.sequence
        ]
        return self.assemble(query.text, sequence, query.excluded) if synonyms else query

    def term(self, text: str) -> Term:
        """All the words of `text`, as one term."""
        return self._term(text, proper_words(text))

    def last_operator(self, text: str) -> tuple[int, Scope | None] | None:
        """If the last words have a minus or a scope: where they begin, and that scope.

        >>> Parser(Language("english")).last_operator("salt -pep")
        (6, None)
        """
        for clause in list(_CLAUSE.finditer(text))[-1:]:
            scope = self._scopes(clause["scope"]) if clause["scope"] else None
            if clause["words"] and (scope is not None or (clause["minus"] and not clause["scope"])):
                return clause.start("words"), scope
        return None

    def _terms(self, clause: re.Match[str]) -> Iterator[Term]:
        scope = self._scopes(clause["scope"]) if clause["scope"] else None
        text = clause["words"] or clause["phrase"]
        if clause["scope"] and scope is None:
            if clause["words"]:
                text = f"{clause['scope']}:{text}"
            else:
                yield from (self._term(clause["scope"], run) for run in runs(clause["scope"]))
        is_prefix = bool(clause["star"] or (clause["words"] and _PREFIX.fullmatch(text)))
        is_phrase = bool(clause["phrase"] or clause["minus"])
        if is_phrase:
            every = [proper_words(text)]
        elif value := clause["value"]:  # it may come after a name that is no scope
            start = len(text) - len(value)
            every = [*runs(text[:start]), proper_words(text, start)]
        else:
            every = runs(text)
        for run in filter(None, every):
            term = self._term(text, run, scope, is_phrase=is_phrase)
            if is_prefix and run is every[-1]:
                tokens = self.spellings.phrase([word.form for word in run])
                tokens = (*tokens[:-1], tokens[-1]._replace(by="beginning"))
                term = Term(f"{term.text}*", tokens, is_plain=False)
            if scope is not None or clause["phrase"]:
                term = term._replace(scope=scope, is_plain=False)
            yield term

    def _term(
        self, text: str, words: Sequence[Word], scope: Scope | None = None, is_phrase: bool = False
    ) -> Term:
        """Some neighbouring words of `text` as a term."""
        start, end = words[0].start, words[-1].end
        beside = (text[start - 1 : start] or " ") + text[end : end + 1]
        is_money = any(unicodedata.category(character) == "Sc" for character in beside)
        is_amount = is_money or bool(scope and scope <= self.columns.amounts)
        tokens, *others = self.spellings.of(text, words, is_amount=is_amount)
        spelled = "".join(w.form if w.kind == "unspaced" else f" {w.form} " for w in words)
        if not is_phrase and any(map(str.isdigit, spelled)):
            spelled = " ".join(map(fold, text[start - beside.startswith("+") : end].split()))
            spelled = "(" * (spelled.count(")") > spelled.count("(")) + spelled
        synonyms = (*self._synonyms.get(_stems(tokens), ()), *others)
        return Term(" ".join(spelled.split()), tokens, synonyms=synonyms)

    def _is_stop_word(self, term: Term) -> bool:
        return term.is_plain and term.text in self._language.stop_words

    def _identity(self, term: Term) -> object:
        tokens = tuple(t.stem if t.by == "stem" else (t.form, t.by) for t in term.tokens)
        return tokens, term.scope, self._is_stop_word(term)


def check_text(text: object) -> None:
    if not isinstance(text, str):
        raise Error(f"The query must be text, not {type(text).__name__}.")
    if len(text) > MAX_CHARACTERS:
        raise Error(f"The query is longer than {MAX_CHARACTERS} characters. Shorten it.")


def _stems(phrase: Phrase) -> tuple[str, ...]:
    return tuple(token.stem for token in phrase)
