import pytest

import cnsearch
from cnsearch.engines.catalogue import CatalogueTable, Column, Kind
from cnsearch.schema.builder import SchemaBuilder
from cnsearch.schema.config import load_config

TEXT = """# Café
correct_spelling = false
[synonyms]
"café\u00a0bar" = ["bistro"]
[tables.city]
weights = { name = 2.0 }
"""
CATALOGUE = [
    CatalogueTable(("main", name), name, [Column(c, Kind.TEXT, "TEXT") for c in ("code", "name")])
    for name in ("audit_log", "city", "country")
]
VIEWS = """
CREATE TABLE city (id INT PRIMARY KEY, name TEXT); INSERT INTO city VALUES (1, 'Oslo');
CREATE VIEW capital AS SELECT id, name || ' fjord' AS place FROM city
"""


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" = ", "\u00a0= ").encode(),
    ],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, saved):
    (tmp_path / "c.toml").write_bytes(saved)
    config = load_config(tmp_path / "c.toml")
    assert (config.correct_spelling, config.synonyms) == (False, {"café\u00a0bar": ("bistro",)})
    assert config.tables["city"].weights == {"name": 2.0}


@pytest.mark.parametrize(
    ("saved", "message"),
    [(TEXT.encode("cp1252"), "Line 1 .* not UTF-8"), (b"\nlanguage = english", "TOML.*line 2")],
)
def test_an_unreadable_file_names_its_line(tmp_path, saved, message):
    (tmp_path / "c.toml").write_bytes(saved)
    with pytest.raises(cnsearch.Error, match=message):
        load_config(tmp_path / "c.toml")


def city(**settings):
    return {"tables": {"city": settings}}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("no such file.toml", "Cannot read the configuration"),
        (7, "must be a table of settings"),
        ({"infer_key": True}, "Did you mean 'infer_keys'"),
        ({"infer_keys": "no"}, "infer_keys must be true or false"),
        ({"synonyms": {"film": [1]}}, "synonyms.film must be a list of words"),
        ({"csv_encoding": "klingon"}, "csv_encoding must be an encoding"),
        ({"exclude_tables": ["citty"]}, "Did you mean 'city'"),
        ({"include_views": ["city"]}, "Unknown view 'city'"),
        ({"tables": {"citty": {}}}, "Did you mean 'city'"),
        (city(weight={}), "Did you mean 'weights'"),
        (city(weights={"name": 0}), "must be a number above 0"),
        (city(primary_key=["nmae"]), "Did you mean 'name'"),
        (city(include_columns=["cod"]), "Did you mean 'code'"),
        (city(foreign_keys=[{"columns": ["code"]}]), "needs 'columns' and 'references'"),
        (city(foreign_keys=[{"columns": "code", "references": "country"}]), "no primary key"),
        (
            city(foreign_keys=[{"columns": "code", "references": "city", "to": ["code", "name"]}]),
            "has 1 column.* refers to 2",
        ),
    ],
)
def test_a_mistake_is_named_in_one_line(config, message):
    with pytest.raises(cnsearch.Error, match=message) as raised:
        SchemaBuilder(load_config(config)).build(CATALOGUE)
    assert "\n" not in str(raised.value)


def test_tables_and_columns_are_excluded_by_name_or_pattern_in_any_case():
    config = {"exclude_tables": ["AUDIT_*"], "tables": {"City": {"exclude_columns": ["CODE"]}}}
    schema = SchemaBuilder(load_config(config)).build(CATALOGUE)
    assert {table.name: len(table.columns) for table in schema} == {"city": 1, "country": 2}


def test_views_are_searched_on_request(create):
    source = create(VIEWS)
    requests = [{"include_views": True}, {"include_views": ["cap*"]}, {"tables": {"capital": {}}}]
    for config in [{}, *requests]:
        with cnsearch.connect(source, config=config) as database:
            found = [answer.rows[0].table for answer in database.search("fjord")]
        assert found == (["capital"] if config else [])


def test_a_materialized_view_is_a_view(postgres):
    source = postgres.create(VIEWS.replace("CREATE VIEW", "CREATE MATERIALIZED VIEW"))
    for is_asked in (False, True):
        with cnsearch.connect(source, config={"include_views": is_asked}) as database:
            assert len(database.search("fjord")) == is_asked
