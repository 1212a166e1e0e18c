import json

import pandas
import pytest

import cnsearch
from cnsearch.compare.topics import read_topics

TOPICS = [
    {"query": "Malmö", "relevant": [[{"table": "city", "key": {"id": 3}}]]},
    {"query": "salt", "id": "q2", "note": "not judged"},
]
LINES = "".join(json.dumps(topic, ensure_ascii=False) + "\n" for topic in TOPICS)


@pytest.fixture
def read(tmp_path):
    def read(content, name="topics.jsonl", schema=None):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_topics(str(tmp_path / name), schema)

    return read


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        *(LINES.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(LINES.replace("\n", end) for end in ("\r\n", "\r", " \n\n", "\n\ufeff")),
        f"# Judged by a model\n```json\n{LINES}// the end\n```\n",
        json.dumps(TOPICS, indent=2),
        "\n".join(json.dumps(topic, indent=2) for topic in TOPICS),
        LINES.replace("3", "3.0"),
        LINES.replace("3", '"3"'),
    ],
)
def test_a_file_means_the_same_however_it_was_saved(read, content):
    assert [(topic.id, topic.query, topic.relevant) for topic in read(content)] == [
        ("1", "Malmö", {frozenset([("city", (("id", "3"),))])}),
        ("q2", "salt", set()),
    ]


def test_a_text_file_has_one_query_a_line(read):
    topics = read('\ufeff# Two queries\nMalmö \r\n\r\n"salt atlas" -pepper\n\x1a', "queries.txt")
    assert [topic.query for topic in topics] == ["Malmö", '"salt atlas" -pepper']


@pytest.mark.parametrize(
    "line, cause",
    [
        (b'{"query": "a"', "ends too early"),
        (b"{'query': 'a'}", "at column 2"),
        (b"salt atlas", "not valid JSON"),
        ('{"query": "Malmö"}'.encode("cp1252"), "not UTF-8"),
        (b"\0\0", "not text"),
        (b"[" * 5000, "cannot be read"),
        (b"7", "must be text, or an object"),
        (b'{"text": "a"}', 'needs a "query"'),
        (b'{"query": " "}', 'needs a "query"'),
        (b'{"query": "a", "query": "b"}', "'query' twice"),
        (b'{"query": "a", "relevent": []}', "Did you mean 'relevant'"),
        (b'{"query": "a", "id": "q2"}', "earlier topic has the id q2"),
        (b'{"query": "a", "id": "q 3"}', "no spaces"),
        (b'{"query": "a", "relevant": [[]]}', "must list answers"),
        (b'{"query": "a", "relevant": [{"table": "city", "key": {"id": 1}}]}', "must list answers"),
        (b'{"query": "a", "relevant": [[{"table": "city", "key": 1}]]}', "must list answers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_topic_is_reported_with_its_line(read, line, cause):
    with pytest.raises(cnsearch.Error, match=f"line 4 of .*topics.jsonl.*{cause}"):
        read(LINES.encode() + b"\n" + line + b'\n{"query": "last"}\n')


def test_any_existing_path_and_a_data_frame_are_topics(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("salt", "mine.topics"):
        (tmp_path / name).write_text("okafor\n")
    frame = pandas.DataFrame({"id": [7], "query": ["okafor"]})
    for given in ("./salt", "mine.topics", frame):
        assert [topic.query for topic in read_topics(given)] == ["okafor"]
    assert [topic.query for topic in read_topics("salt")] == ["salt"]


def test_a_table_of_topics_is_not_taken_for_queries(read):
    with pytest.raises(cnsearch.Error, match=r"line 1 .* not a plain query"):
        read("1\tsalt\n", "topics.txt")


def test_a_judgment_that_could_never_match_is_an_error(read, shop):
    for wrong, cause in [
        (LINES.replace("city", "citty"), "Did you mean 'city'"),
        (LINES.replace('{"id"', '{"idd"'), "Did you mean 'id'"),
        (LINES.replace('{"id"', '{"name"'), r"key of city is \(id\), not \(name\)"),
    ]:
        with pytest.raises(cnsearch.Error, match=f"line 1 .*{cause}"):
            read(wrong, schema=shop.schema)


def test_names_match_in_either_spelling(shop):
    row = {"table": "PurchaseLine", "key": {"PurchaseId": 105, "BookID": 8}}
    (topic,) = read_topics([{"query": "copies", "relevant": [[row]]}], shop.schema)
    key = ("book_id", "8"), ("purchase_id", "105")
    assert topic.relevant == {frozenset([("purchase_line", key)])}


def test_keys_of_every_type_match_as_json_and_people_spell_them(connect):
    database = connect("""
        CREATE TABLE t (a DECIMAL(5, 2), b TIMESTAMP, c TEXT, d TEXT, PRIMARY KEY (a, b, c));
        INSERT INTO t VALUES (1.5, '2024-02-29 10:00', '007', 'red');
    """)
    keys = [
        {"a": 1.5, "b": "2024-02-29T10:00:00", "c": "007"},
        {"A": "1.50", "b": "2024-02-29 10:00", "c": "007", "d": "red"},
        {"a": 1.5, "b": "2024-02-29T10:00:00", "c": 7},
    ]
    topics = [{"query": "red", "relevant": [[{"table": "T", "key": key}]]} for key in keys]
    comparison = database.compare(topics, "auto")
    assert [run.reciprocal_rank for run in comparison.runs] == [1, 1, 0]
    assert "No system found a relevant answer for topic 3." in str(comparison)
