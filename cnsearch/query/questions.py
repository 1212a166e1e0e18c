"""The words of an English question that ask, and do not say what is looked for.

There is no parser of English here. A verb is told by a list, by its ending and by its neighbours.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from cnsearch.query.model import Query, Term
from cnsearch.schema.naming import vocabulary
from cnsearch.text.english import is_ordinary
from cnsearch.text.folding import fold
from cnsearch.text.language import Language

QUESTION_WORDS = vocabulary("how what when where which who whom whose why")
COMMANDS = vocabulary(
    "display fetch find get give list locate look lookup please retrieve search see show tell"
)
_BE = vocabulary("are is was were be been")
_OPENINGS = COMMANDS | _BE | vocabulary("can could did do does has have i would")
_FILLERS = COMMANDS | vocabulary(
    """
    actually already also anybody anyone anything both could currently each ever every everybody
    everyone everything having hello her his just kindly know let like many much need really
    regarding should some somebody someone something such thank thanks via want whats would
    """
)
_FILLERS_OF_QUESTIONS = vocabulary("can up us will")
"""Outside a question these are more often names."""
_DETERMINERS = vocabulary("a an any each every my our the their what which whose")
_PREPOSITIONS = vocabulary("as at by for from in into of on to with")

_VERBS = """
    appear apply arrive assign attach attend become begin belong bring build buy call carry come
    connect contain cover create deliver develop direct drive employ end exist feature flow fly
    follow go handle happen hold host include involve join keep lead leave lie link live locate
    make manage manufacture meet mention name occur offer operate own pay perform play prescribe
    produce provide publish purchase put reach receive relate release run sell send serve ship sing
    sit speak stand start stay store study suffer supply take teach treat undergo use visit win
    work write
    ate became began begun born bought brought built came chose chosen done drawn drew driven
    drove eaten flew flown found gave given gone got grew grown held kept knew known lay led left
    made met paid ran said sang sat saw seen sent shown sold spent spoke spoken stood sung taken
    taught told took undergone underwent went won written wrote
"""
_IDIOM = re.compile("(?:takes?|took|taken|taking) (?:place|part)")
_SHORTEST_PARTICIPLE = 5


def is_question(query: Query) -> bool:
    """Whether it is worded as a question or a request."""
    texts = [term.text for term in query.sequence if term.is_plain]
    is_opened = query.sequence[0].is_plain and texts[0] in _OPENINGS
    return is_opened or query.text.rstrip().endswith("?") or not QUESTION_WORDS.isdisjoint(texts)


def fillers(query: Query) -> list[Term]:
    known = _FILLERS | _FILLERS_OF_QUESTIONS if is_question(query) else _FILLERS
    return [term for term in query.terms if term.is_plain and term.text in known]


def verbs(query: Query, language: Language) -> list[tuple[Term, ...]]:
    """Each verb of a question, or of a phrase such as "written by", with the rest of its idiom.

    >>> from cnsearch.query.parser import Parser
    >>> english = Language("english")
    >>> query = Parser(english).parse("Which signed deals took place when Alfred visited Leeds?")
    >>> [[term.text for term in verb] for verb in verbs(query, english)]
    [['took', 'place'], ['visited']]
    """
    return list(dict.fromkeys(_verbs(query, language)))


def _verbs(query: Query, language: Language) -> Iterator[tuple[Term, ...]]:
    texts = ["", *(term.text if term.is_plain else "?" for term in query.sequence), ""]
    names, asks = _capitalised(query.text), is_question(query)
    for at, term in enumerate(query.sequence):
        before, word, after = texts[at : at + 3]
        if _IDIOM.fullmatch(f"{word} {after}"):
            yield term, query.sequence[at + 1]
        elif term in query.terms and word.isalpha() and word not in names:
            is_listed = language.stem(word) in _stems(language)
            is_verb = is_listed or _is_participle(word) or (before == "who" and is_ordinary(word))
            # "The cancelled orders" and "which orders are cancelled" ask for that very word.
            describes = before in _DETERMINERS or (before in _BE and not after)
            if is_verb and not describes and (asks or (before and after in _PREPOSITIONS)):
                yield (term,)


def _is_participle(word: str) -> bool:
    """By its ending, after a word of English. "Feed" and "mohamed" are none."""
    if len(word) < _SHORTEST_PARTICIPLE or not word.endswith("ed") or word.endswith("eed"):
        return False
    root = word[:-2]
    return any(
        map(is_ordinary, (root, f"{root}e", re.sub(r"(.)\1$", r"\1", root), f"{root[:-1]}y"))
    )


def _capitalised(text: str) -> set[str]:
    """The words that are typed as names, unless all are."""
    words = re.findall(r"\w+", text)[1:]
    names = {fold(word) for word in words if word[0].isupper()}
    return names if any(word[0].islower() for word in words) else set()


@lru_cache(16)
def _stems(language: Language) -> frozenset[str]:
    return frozenset(map(language.stem, _VERBS.split()))
