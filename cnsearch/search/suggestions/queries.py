"""Completing what is being typed, with names of rows, words of the database and of its schema."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from cnsearch.errors import Error, LimitReached
from cnsearch.matching.table_matches import Occurrences
from cnsearch.query.model import Query, Scope, Term, Token
from cnsearch.query.parser import MAX_CHARACTERS
from cnsearch.schema.model import Table
from cnsearch.search.suggestions.values import LONGEST_VALUE, values_beginning
from cnsearch.source.snapshot import Snapshot
from cnsearch.text.parts import PART
from cnsearch.text.words import MAX_WORD_LENGTH, proper_words

_FORMS_READ = 2000
_FORMS_TRIED, _FORMS_TRIED_IN_A_SCOPE = 24, 400


def check_prefix(prefix: object) -> None:
    if not isinstance(prefix, str) or len(prefix) > MAX_CHARACTERS:
        raise Error(f"The prefix must be text of at most {MAX_CHARACTERS} characters.")


def suggest(snapshot: Snapshot, prefix: str, limit: int) -> list[str]:
    """Whole queries: `prefix` with its end completed. At the deadline, those so far."""
    singles: list[str] = []
    values: list[str] = []
    with suppress(LimitReached):
        for draft in _drafts(snapshot, prefix, limit):
            singles, values = draft
    # Values come first, then single words.
    share = max(limit - len(singles), (limit + 1) // 2)
    distinct: dict[str, str] = {}
    for suggestion in (*values[:share], *singles, *values[share:]):
        distinct.setdefault(" ".join(word.form for word in proper_words(suggestion)), suggestion)
        if len(distinct) == limit:
            break
    return list(distinct.values())


def _drafts(snapshot: Snapshot, prefix: str, limit: int) -> Iterator[tuple[list[str], list[str]]]:
    """The completions by a single word and those by a value. Each draft replaces the last."""
    operator = snapshot.parser.last_operator(prefix)
    begin, scope = operator or (0, None)
    words = proper_words(prefix, begin)[-LONGEST_VALUE:]
    if not words:
        return
    last, is_finished = words[-1], words[-1].end < len(prefix)

    def singles(forms: Iterable[str]) -> list[str]:
        return [] if is_finished else [prefix[: last.start] + form for form in forms]

    forms: list[str] = []
    if scope is None:
        names = sorted(name for name in snapshot.prepared.names.forms if name.startswith(last.form))
        yield singles(names), []
    lengths = range(len(last.form), len(last.form) + 1 if is_finished else MAX_WORD_LENGTH + 1)
    for uses in snapshot.forms_so_far([last.form], lengths, _FORMS_READ):
        fitting = (form for form in uses if len(form) in lengths)
        forms = sorted(fitting, key=lambda form: (form != last.form, -uses[form], form))
        forms = forms[: _FORMS_TRIED if scope is None else _FORMS_TRIED_IN_A_SCOPE]
        if scope is None:  # only the occurrences tell whether a word is in a scope
            yield singles(forms + names), []
    stem = snapshot.prepared.language.stem
    typed = [Token(word.form, stem(word.form)) for word in words[:-1]]
    query = Query("", (Term("", (*typed, *(Token(form, stem(form)) for form in forms))),))
    occurrences = snapshot.occurrences(query) if forms else {}
    if scope is None:
        forms += names
    else:
        forms = list(filter(_forms_in(scope, occurrences).__contains__, forms))
        yield singles(forms), []
    term = Term("", (*typed, Token(last.form, "", "beginning")), scope)
    values = [
        _completed(prefix[: words[first].start], value, has_operator=operator is not None)
        for first, value in values_beginning(snapshot, occurrences, term, limit)
    ]
    yield singles(forms), values


def _forms_in(scope: Scope, occurrences: Mapping[Table, Occurrences]) -> set[str]:
    forms: set[str] = set()
    for table, each in occurrences.items():
        counts = np.array([(table.name, column.name) in scope for column in table.searched])
        found = (form for form, _, postings in each.found if counts[postings.listed.columns].any())
        forms.update(form.removesuffix(PART) for form in found)
    return forms


def _completed(before: str, value: str, *, has_operator: bool) -> str:
    """An operator has to cover the whole value, and an open quote is closed."""
    bare = value.replace('"', "")
    if before.count('"') % 2 and before.endswith('"'):
        return f'{before}{bare}"'
    return f'{before}"{bare}"' if has_operator and " " in value else before + value
