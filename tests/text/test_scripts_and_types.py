"""Text in any script, and values and keys of any type, on each engine."""

import json

import pytest

import cnsearch
from tests.support.engines import execute

SCRIPTS = [  # a cell, what finds it, and a near miss that must not be found
    ("Łódź Fabryczna", "lodz", "Lodi"),
    ("Große Straße", "STRASSE", "Strafe"),
    ("Ærøskøbing.", "aeroskobing", "Aero"),
    ("İSTANBUL Diyarbakır", "istanbul diyarbakir", "Istanbul"),
    ("Cafe\u0301 Vie\u0323\u0302t", "café việt", "Cafe Vieux"),
    ("Hawaiʻi", "hawaii", "Hawa"),
    ("ΟΔΌΣ Ερμού", "οδος", "οδοντ"),
    ("Ёлки мой", "елки мой", "елки мои"),
    ("שָׁלוֹם", "שלום", "שלם"),
    ("أَحْمَد ٢٠٢٤", "احمد 2024", "احمد"),
    ("کتاب فارسی", "كتاب فارسي", "كتب"),
    ("हिन्दी किताब", "किताब", "कातिब"),
    ("ห้องสมุดแห่งชาติ", "สมุด", "ดมุส"),
    ("東京都の図書館です", "図書館", "図館書"),
    ("ｶﾞｿﾘﾝ ＡＢＣ", "ガソリン abc", "カソリン ABC"),
    ("\u1109\u1165\u110b\u116e\u11af\u110b\u1166", "서울", "서우"),
    ("Modern C++17", "c++", "Modern C"),
    ("Ｆ＃ and C♯", "f# c#", "F and C"),
    ("PO#8812", "po 8812", "PO#881"),
    ("ada.king+news@mail.example.org", "ada.king+news@mail.example.org", "ada@example.com"),
    ("https://wiki.example.net/Zug_(Stadt)?x=1", "wiki.example.net/zug", "example.net"),
    ("co\u00adoperative ﬁnance", "cooperative finance", "operative finance"),
]
KEYS = {
    "uuid": ["00000000-0000-4000-8000-00000000000a", "f0000000-0000-4000-8000-000000000001"],
    "char(6)": ["ab", "ab c"],
    "text": ["", 'a"\\,{NULL}\x1f\n'],
    "bigint": ["-9223372036854775808", "9223372036854775807"],
    "numeric(30, 4)": ["1.5", "-12345678901234567890.0001"],
    "float8": ["0.1", "1e300"],
    "real": ["0.1", "-3.3"],
    "boolean": ["true", "false"],
    "date": ["infinity", "2024-02-29"],
    "timestamp": ["-infinity", "12024-05-01 09:30:00.000001"],
    "timestamptz": ["2024-10-27 02:30:00+02", "2024-10-27 02:30:00+01"],
    "time": ["24:00:00", "09:30:00.5"],
    "bytea": ["\\x00", "a b"],
    "mood": ["urgent", "calm"],
}
POSTGRES_KEYS = {
    "interval": ["1 month", "3 days 4 seconds"],
    "code": ["AB", "cd"],
    "inet": ["10.0.0.1", "::1/64"],
    "int4range": ["[1,5)", "empty"],
    "money": ["1.50", "-1000"],
    "bit(3)": ["101", "001"],
    "int[]": ["{1,2}", "{}"],
    "jsonb": ['{"a": 1}', "[]"],
    "numeric": ["NaN", "1e40"],
}


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


@pytest.mark.parametrize("index", [None, False], ids=["index", "scan"])
def test_words_are_found_in_any_script(connect, index):
    cells = [cell for found, _, missed in SCRIPTS for cell in (found, missed)]
    rows = ", ".join(f"({-number - 100}, {quoted(cell)})" for number, cell in enumerate(cells))
    database = connect(
        f"create table t(id int primary key, v text); insert into t values {rows}", index=index
    )
    for cell, query, _ in SCRIPTS:
        assert [a.rows[0].values["v"] for a in database.search(query)] == [cell]


@pytest.mark.not_on_sqlite("it lacks these types")
def test_keys_of_any_type_join(create, engine):
    keys, script = dict(KEYS), "create type mood as enum ('urgent', 'calm');"
    if engine == "postgres":
        keys |= POSTGRES_KEYS
        script += "create domain short as varchar(4); create domain code as short;"
    for number, (kind, values) in enumerate(keys.items()):
        first, second = map(quoted, values)
        script += f"""
            create table p{number}(k {kind} primary key, v text);
            create table c{number}(id int primary key, k {kind} references p{number}(k), v text);
            insert into p{number} values ({first}, 'oak x{number}'), ({second}, 'elm x{number}');
            insert into c{number} values (1, {first}, 'leaf'), (2, {second}, 'leaf');"""
    source = create(script)
    with cnsearch.connect(source) as database:
        for number, kind in enumerate(keys):
            for word, child in [("oak", 1), ("elm", 2)]:
                [answer] = database.search(f"{word} x{number} leaf", max_size=2)
                assert {"id": child} in [row.key for row in answer.rows], kind
                assert len(execute(source, f"select 1 from ({answer.sql}) a", read_only=True)) == 1


@pytest.mark.not_on_sqlite("it lacks these types")
def test_nested_values_are_searched_by_their_leaves(connect):
    database = connect(
        """create type mood as enum ('calm', 'urgent');
        create table t(id int primary key, mood mood, extra json, tags text[], pad char(9));
        insert into t values
          (1, 'urgent', '{"device": {"makes": ["Z\\u00fcrich", 443]}}',
           array['a b', null, 'vip'], 'oak'),
          (2, 'calm', 'null', null, null)"""
    )
    [answer] = database.search("urgent zurich 443 vip oak")
    assert answer.rows[0].values["tags"] == ["a b", None, "vip"]
    assert not database.search("device")
    assert not database.search("null")


def test_values_that_python_cannot_hold_stay_text(create, cli):
    deep = "[" * 1500 + "]" * 1500
    source = create(
        f"""create table t(id int primary key, v text, d date, s timestamptz, f float8, j json);
        insert into t values (1, 'heron', 'infinity', '-infinity', 'NaN', '{deep}'),
          (2, 'heron', '22024-01-01', '22024-01-01 00:00:00+00', 'Infinity', '[{"9" * 5000}]')"""
    )
    with cnsearch.connect(source) as database:
        dates = {answer.rows[0].values["d"] for answer in database.search("heron")}
    assert dates == {"infinity", "22024-01-01"}
    for form in ("tree", "csv", "json"):
        status, output, _ = cli("search", source, "heron", "--format", form)
        assert status == 0
    assert len(json.loads(output, parse_constant=pytest.fail)["answers"]) == 2
