"""The query language: "a phrase", prefix*, -excluded, scope:word, conditions and `or`.

There are no syntax errors. Text that is not clearly one of those is plain words.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from cnsearch.errors import Error, SearchWarning
from cnsearch.query.conditions.reader import FoundConditions, find_conditions
from cnsearch.query.conditions.syntax import CONTROL, Written
from cnsearch.query.conditions.targets import Target, Targets
from cnsearch.query.either import Clause, Run, either, runs_of_or
from cnsearch.query.model import MAX_TERMS, Phrase, Query, Scope, TableTest, Term
from cnsearch.query.runs import SPACED_VALUE, runs
from cnsearch.query.spellings import ColumnFacts, Spellings
from cnsearch.text.folding import fold
from cnsearch.text.language import Language
from cnsearch.text.markup import readable
from cnsearch.text.words import Word, proper_words

__all__ = ["MAX_CHARACTERS", "MAX_TERMS", "Parser", "check_text"]

MAX_CHARACTERS = 2000

# A quote opens a phrase only at the start of a word, so that 12" and 7" are no phrase.
_CLAUSE = re.compile(
    r'(?P<minus>-(?=[^\W\d]|["“„]))?'
    r'(?:(?P<scope>[^\W\d][\w.]*+):(?=[\w"“„]|[(+$€£][0-9]))?'
    r'(?:["“„](?P<phrase>[^"“”„]*+)["“”](?P<star>\*)?'
    rf"|(?P<words>(?P<value>{SPACED_VALUE})|\S++))"
)
_ANY_OPERATOR = re.compile(r"[:<>=≤≥≠]|\b[oO][rR]\b")
"""Of a condition, or `or`. Most queries have none, and are spared the search for them."""
_PREFIX = re.compile(r"[^*]*\w\*")


class Parser:
    def __init__(
        self,
        language: Language,
        scopes: Callable[[str], Scope | None] = lambda _: None,
        synonyms: Mapping[str, Sequence[str]] = {},
        columns: ColumnFacts | None = None,
        targets: Targets | None = None,
    ) -> None:
        """`scopes` gives the columns that a name before a colon stands for, if it is known.

        Without `targets`, no condition is read.
        """
        self._targets = targets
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

    def parse(self, text: str, as_words: Collection[str] = ()) -> Query:
        """`as_words` are those of `Query.or_spans` and `equality_spans` to read as plain words.

        >>> query = Parser(Language("english")).parse('Rivers of Öster* "black sea" -lake')
        >>> query.spell(query.all_words), query.stop_words[0].text, query.excluded[0].text
        (['rivers', 'oster*', 'black sea'], 'of', 'lake')
        """
        check_text(text)
        if not _ANY_OPERATOR.search(text) or _is_markup(text):
            return self._query(text, self._clauses(text))
        found = find_conditions(text, self._targets) if self._targets else FoundConditions()
        conditions = [each for each in found.conditions if each[0].text not in as_words]
        clauses, start = list[Clause](), 0
        for written, targets in conditions:
            clauses += self._clauses(text[start : written.start])
            clauses.append(Clause(written.text, (self._condition(written, targets),)))
            start = written.end
        clauses += self._clauses(text[start:])
        joined, or_spans = list[Clause](), list[str]()
        for run in runs_of_or(clauses, self._is_stop_word):
            if run.sides[1:] and any(side.is_excluded for side in run.sides):
                found.warnings.append(_or_beside_a_minus(run))
            elif run.text not in as_words and (term := self._either(run)):
                or_spans += [run.text] * all(side.is_plain for side in term.sides)
                joined.append(Clause(run.text, (term,)))
                continue
            joined += run.clauses
        equalities = (w.text for w, _ in conditions if w.operator == "=" and not w.is_negated)
        return replace(
            self._query(text, joined),
            warnings=tuple(dict.fromkeys(found.warnings)),
            or_spans=tuple(or_spans),
            equality_spans=tuple(equalities),
        )

    def terms(self, text: str) -> tuple[list[Term], list[Term]]:
        """Those that are wanted and those that are excluded. No condition is read here."""
        return _wanted_and_excluded(self._clauses(text))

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

    def _clauses(self, text: str) -> list[Clause]:
        pasted = text if text.lstrip().startswith('"') else readable(text)  # it opens a phrase
        found = _CLAUSE.finditer(CONTROL.sub(" ", pasted))
        every = (Clause(each[0], tuple(self._terms(each)), bool(each["minus"])) for each in found)
        return [clause for clause in every if clause.terms]

    def _query(self, text: str, clauses: Sequence[Clause]) -> Query:
        wanted, excluded = _wanted_and_excluded(clauses)
        if not wanted:
            lack = "only excluded words" if excluded else "no words"
            raise Error(f"The query has {lack}. Type one or more words to search for.")
        return self.assemble(text, wanted, excluded)

    def _condition(self, written: Written, targets: Sequence[Target]) -> Term:
        """`code:5` is a condition where that column has numbers, and a word where it has text."""
        tests = tuple(
            TableTest(table.name, condition, via is not None)
            for table, _, condition, via in targets
            if condition
        )
        term = Term(written.text, (), is_plain=False, tests=tests)
        values = " ".join(value.text for value in written.values)
        if len(tests) == len(targets) or not proper_words(values):
            return term
        tested = {(test.table, test.condition.column.name) for test in tests}
        scope, words = self._scopes(written.name) or frozenset(), self.term(values)
        return term._replace(tokens=words.tokens, synonyms=words.synonyms, scope=scope - tested)

    def _either(self, run: Run) -> Term | None:
        """None if there is no `or`, or only stop words around it. "Wi-Fi" is one side."""
        if not run.sides[1:] or all(self._is_stop_word(t) for s in run.sides for t in s.terms):
            return None
        sides = []
        for first, *others in (side.terms for side in run.sides):
            whole = first._replace(
                text=" ".join(term.text for term in (first, *others)),
                tokens=tuple(token for term in (first, *others) for token in term.tokens),
                synonyms=(),
            )
            sides.append(whole if others else first)
        return either(sides)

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
        return tokens, term.scope, self._is_stop_word(term), term.tests, term.sides


def _is_markup(text: str) -> bool:
    """Whether it is pasted HTML or JSON, whose `id=5` is no condition."""
    return text.lstrip().startswith(("<", "{", "[")) and readable(text) != text


def _wanted_and_excluded(clauses: Sequence[Clause]) -> tuple[list[Term], list[Term]]:
    wanted = [term for clause in clauses if not clause.is_excluded for term in clause.terms]
    return wanted, [term for clause in clauses if clause.is_excluded for term in clause.terms]


def _or_beside_a_minus(run: Run) -> SearchWarning:
    message = f"An excluded word cannot be a side of 'or', so all of {run.text!r} must hold."
    return SearchWarning(message, "bad-condition")


def check_text(text: object) -> None:
    if not isinstance(text, str):
        raise Error(f"The query must be text, not {type(text).__name__}.")
    if len(text) > MAX_CHARACTERS:
        raise Error(f"The query is longer than {MAX_CHARACTERS} characters. Shorten it.")


def _stems(phrase: Phrase) -> tuple[str, ...]:
    return tuple(token.stem for token in phrase)
