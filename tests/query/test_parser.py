import random

import pytest

from cnsearch import Error
from cnsearch.query.parser import MAX_CHARACTERS, MAX_TERMS, Parser
from cnsearch.text.language import Language

CITY = frozenset({("city", "name")})
PARSER = Parser(Language("english"), {"city": CITY}.get, {"car": ["automobile", "motor vehicle"]})


def terms(text):
    query = PARSER.parse(text)
    return [term.text for term in query.terms] + [f"-{term.text}" for term in query.excluded]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"New York" “black sea” port', ["new york", "black sea", "port"]),
        ('"gone with the wi"*', ["gone with the wi*"]),
        ('salt -pepper -"sea salt" -chil*', ["salt", "-pepper", "-sea salt", "-chil*"]),
        ("rivers river", ["rivers"]),
        ("to be and not to be", ["not"]),
        ("wi-fi or lan or the web card", ["wi fi or lan or web", "card"]),
        ("or this or that", ["or", "this", "that"]),
        ("the who", ["the", "who"]),
        ('"the" end', ["the", "end"]),
        ("INV-482 wi-fi error:404", ["inv-482", "wi", "fi", "error", "404"]),
        (
            "call (312) 555-0178, and +44 20 7946 0958",
            ["call", "(312) 555-0178", "+44 20 7946 0958"],
        ),
        ("GB29 NWBK 6016 1331 9268 19 pine mill", ["gb29 nwbk 6016 1331 9268 19", "pine", "mill"]),
        ("ann 2024-03-09 20:41:07 UTC 5", ["ann", "2024-03-09 20:41:07 utc", "5"]),
        ('{"fr": "Th\\u00e9"}', ["the"]),
        # None of these is an operator.
        ("https://example.org/a?q=1", ["https", "example", "org", "q", "1"]),
        ("12:30 re:invent", ["12:30", "re", "invent"]),
        ('12" vinyl 7" single', ["12", "vinyl", "7", "single"]),
        ('"unclosed quote', ["unclosed", "quote"]),
        ("jay-z -5 --force x - y", ["jay", "z", "5", "force", "x", "y"]),
        ("2*3 *bold* * city:", ["2", "3", "bold", "city"]),
        ("KeyError: 'user_id'", ["keyerror", "user", "id"]),
        ("nul\0byte \x1b[2J \ud800", ["nul", "byte", "2j"]),
    ],
)
def test_what_a_query_asks_for(text, expected):
    assert terms(text) == expected


def test_a_known_name_before_a_colon_is_a_scope():
    query = PARSER.parse('city:paris city:"new york" -city:rome texas')
    assert [term.scope for term in query.terms + query.excluded] == [CITY, CITY, None, CITY]


def test_synonyms_work_in_every_direction():
    (term,) = PARSER.parse("automobiles").terms
    assert [[token.form for token in phrase] for phrase in term.synonyms] == [
        ["car"],
        ["motor", "vehicle"],
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('"" * -', "no words"),
        ("-salt", "only excluded"),
        ("x" * (MAX_CHARACTERS + 1), "longer than"),
        (" ".join(f"w{number}" for number in range(MAX_TERMS + 1)), "more than"),
        (None, "must be text"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_query_that_cannot_be_searched_is_refused(text, cause):
    with pytest.raises(Error, match=cause):
        PARSER.parse(text)


def test_no_text_is_a_syntax_error_and_no_word_is_lost():
    rng = random.Random(0)
    noise = [*"\"“”„'*-:. \t\n\0\\%_()\u0301\u202e\ud800", "city:", "東", "ß", "🙂", "the", "7"]
    for _ in range(3000):
        before, after = ("".join(rng.choices(noise, k=rng.randint(0, 8))) for _ in range(2))
        query = PARSER.parse(f"start {before} needle {after}")
        every = query.terms + query.excluded
        assert "needle" in {token.form for term in every for token in term.tokens}
        assert all(term.tokens and all(token.form for token in term.tokens) for term in every)
