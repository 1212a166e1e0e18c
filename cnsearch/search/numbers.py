"""What only the database can tell of the numbers in a query."""

import re
from itertools import compress, groupby

from cnsearch.engines.catalogue import AMOUNTS
from cnsearch.matching.matches import Matches
from cnsearch.networks.network import each_word
from cnsearch.query.model import Query, Term
from cnsearch.source.snapshot import Snapshot
from cnsearch.text.values import SHORTEST_IDENTIFIER

_WHOLE = re.compile("[0-9]+")
_GROUP = re.compile("[0-9]+(?:-[0-9]+)?")
_YEARS = re.compile("(?:(?:1[89]|20)[0-9]{2}[ -]?)+")
_MOST_ROWS_ASKED = 2_000_000
"""A whole number is not tried as an amount if that would have the engine read more rows."""


def with_groups_joined(snapshot: Snapshot, query: Query) -> Query:
    """Neighbouring numbers, such as 202 555 0143, as one identifier if some cell has it."""
    sequence: list[Term] = []
    for are_groups, terms in groupby(query.sequence, _is_group):
        run = list(terms)
        text = " ".join(term.text for term in run)
        is_long = are_groups and sum(map(str.isdigit, text)) >= SHORTEST_IDENTIFIER
        if is_long and run[1:] and not _YEARS.fullmatch(text):
            joined = snapshot.parser.term(text)
            run = [joined] if all(snapshot.matching([joined])) else run
        sequence += run
    if len(sequence) == len(query.sequence):
        return query
    return snapshot.parser.assemble(query.text, sequence, query.excluded)


def with_amounts(snapshot: Snapshot, matches: Matches, words: int) -> Query:
    """The query, in which each whole number among `words` also matches the amounts equal to it."""
    query, parser = matches.query, snapshot.parser
    numbers = [
        query.terms[word] for word in each_word(words) if _WHOLE.fullmatch(query.terms[word].text)
    ]
    tables = (t for t in matches.statistics if any(c.kind in AMOUNTS for c in t.searched))
    if not numbers or not 0 < sum(matches.statistics[t].rows for t in tables) <= _MOST_ROWS_ASKED:
        return query
    amounts = {term: parser.spellings.amount(term.text) for term in numbers}
    new = [term for term in numbers if amounts[term] not in term.synonyms]
    found = snapshot.matching([Term("", amounts[term], term.scope) for term in new])
    return parser.with_synonyms(query, {term: amounts[term] for term in compress(new, found)})


def _is_group(term: Term) -> bool:
    return term.is_plain and bool(_GROUP.fullmatch(term.text))
