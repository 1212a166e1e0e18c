"""Words that name a table, a column or a schema, however an application spells them."""

import pytest

import cnsearch
from tests.support.engines import execute

NETWORK = """
CREATE TABLE dcim_site (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE dcim_devicerole (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE dcim_device (id INTEGER PRIMARY KEY, name TEXT, interface_count INTEGER,
    site_id INTEGER REFERENCES dcim_site (id), role_id INTEGER REFERENCES dcim_devicerole (id));
CREATE TABLE dcim_interface (id INTEGER PRIMARY KEY, name TEXT, type TEXT,
    device_id INTEGER REFERENCES dcim_device (id));
CREATE TABLE dcim_powerfeed (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE ipam_role (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE ipam_ipaddress (id INTEGER PRIMARY KEY, address TEXT, status TEXT);
CREATE TABLE auth_permission (id INTEGER PRIMARY KEY, name TEXT, codename TEXT);
CREATE TABLE bankstatementline (id INTEGER PRIMARY KEY, memo TEXT);
CREATE TABLE "tblCustAddr" (id INTEGER PRIMARY KEY, town TEXT, "ShipQty" INTEGER);
CREATE TABLE wrhs_equip (id INTEGER PRIMARY KEY, town TEXT);
CREATE TABLE ipam_vrf (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE dcim_feedplan (id INTEGER PRIMARY KEY);
INSERT INTO ipam_vrf VALUES (1, 'Bravo'); INSERT INTO dcim_feedplan VALUES (1);
INSERT INTO dcim_site VALUES (1, 'MDF');
INSERT INTO dcim_devicerole VALUES (1, 'Router');
INSERT INTO dcim_device VALUES (1, 'core', 1, 1, 1);
INSERT INTO dcim_interface VALUES (1, 'eth0', 'copper', 1);
INSERT INTO dcim_powerfeed VALUES (1, 'P1');
INSERT INTO ipam_role VALUES (1, 'Voice');
INSERT INTO ipam_ipaddress VALUES (1, '192.0.2.1', 'active'), (2, '192.0.2.2', 'reserved');
INSERT INTO auth_permission VALUES (1, 'Can add power feed', 'add_powerfeed');
INSERT INTO bankstatementline VALUES (1, 'rent');
INSERT INTO "tblCustAddr" VALUES (1, 'Leeds', 3);
INSERT INTO wrhs_equip VALUES (1, 'Leeds');
"""


def first(database, query):
    results = database.search(query, correct=False)
    return sorted(f"{row.table}:{row.key['id']}" for row in results[0].rows) if results else []


@pytest.mark.parametrize(
    "index", [{}, pytest.param({"index": False}, marks=pytest.mark.slow)], ids=["index", "scan"]
)
def test_prefixed_and_run_together_names_are_split(connect, index):
    database = connect(NETWORK, **index)
    for query, meant in {
        "ip addresses reserved": ["ipam_ipaddress:2"],
        "power feeds": ["dcim_powerfeed:1"],
        "feeds": ["dcim_powerfeed:1"],
        "vrfs": ["ipam_vrf:1"],
        "dcim_powerfeed": ["dcim_powerfeed:1"],
        "interfaces MDF": ["dcim_device:1", "dcim_interface:1", "dcim_site:1"],
        "interface count MDF": ["dcim_device:1", "dcim_site:1"],
        "router role": ["dcim_devicerole:1"],
        "statement lines rent": ["bankstatementline:1"],
        "cust addr leeds": ["tblCustAddr:1"],
        "customer addresses leeds": ["tblCustAddr:1"],
        "leeds quantity": ["tblCustAddr:1"],
        "equipment leeds": ["wrhs_equip:1"],
        "site:mdf": ["dcim_site:1"],
        "leeds -custaddr": ["wrhs_equip:1"],
    }.items():
        assert first(database, query) == meant, query


def test_the_last_word_of_a_tables_name_beats_a_fragment_of_a_columns(tmp_path):
    script = """
    CREATE TABLE customer (id INTEGER PRIMARY KEY, name TEXT, last_order_date DATE);
    CREATE TABLE sales_order (id INTEGER PRIMARY KEY, buyer INTEGER REFERENCES customer (id));
    INSERT INTO customer VALUES (1, 'Acme', NULL); INSERT INTO sales_order VALUES (7, 1);
    """
    execute(tmp_path / "shop.sqlite", script)
    with cnsearch.connect(tmp_path / "shop.sqlite") as database:
        assert first(database, "acme orders") == ["customer:1", "sales_order:7"]
        assert first(database, "acme last order date") == ["customer:1"]


def test_another_language_is_split_by_the_schemas_own_words(tmp_path):
    script = """
    CREATE TABLE rechnung (id INTEGER PRIMARY KEY, position TEXT);
    CREATE TABLE lager (id INTEGER PRIMARY KEY);
    CREATE TABLE lagerposition (id INTEGER PRIMARY KEY, ort TEXT);
    INSERT INTO lagerposition VALUES (1, 'Kiel');
    """
    execute(tmp_path / "lager.duckdb", script)
    with cnsearch.connect(tmp_path / "lager.duckdb", config={"language": "german"}) as database:
        assert first(database, "positionen kiel") == ["lagerposition:1"]


@pytest.mark.not_on_sqlite("it has no CREATE SCHEMA")
@pytest.mark.parametrize(
    "index", [{}, pytest.param({"index": False}, marks=pytest.mark.slow)], ids=["index", "scan"]
)
def test_a_schemas_name_is_a_word(connect, index):
    script = "".join(
        f"CREATE SCHEMA {tenant}; CREATE TABLE {tenant}.orders (id INTEGER PRIMARY KEY, note TEXT);"
        f"INSERT INTO {tenant}.orders VALUES (1, 'spade');"
        for tenant in ("acme", "globex")
    )
    database = connect(script, **index)
    for query in ("globex spade", "globex orders", "globex.orders spade", "spade -acme"):
        assert first(database, query) == ["globex.orders:1"], query


CRYPTIC = """
CREATE TABLE t1 (id INTEGER PRIMARY KEY, f1 TEXT, f2 TEXT, f3 TEXT);
CREATE TABLE t2 (id INTEGER PRIMARY KEY, f1 TEXT, f2 TEXT);
INSERT INTO t1 VALUES (1, 'Oduya', '555', 'high');
INSERT INTO t2 VALUES (1, 'Oduya', 'red');
"""


@pytest.mark.not_on_sqlite("it has no comments")
def test_comments_are_names_but_not_their_examples_nor_those_of_hidden_columns(create):
    comments = """
    COMMENT ON TABLE t2 IS 'Stores the complaints of customers, such as those from Lisbon.';
    COMMENT ON COLUMN t2.f2 IS 'Severity'; COMMENT ON COLUMN t1.f3 IS 'Salary';
    """
    config = {"tables": {"t1": {"exclude_columns": ["f3"]}}}
    with cnsearch.connect(create(CRYPTIC + comments), config=config) as database:
        assert first(database, "oduya complaints") == ["t2:1"]
        assert "«f2»: red" in str(database.search("oduya severity")[0])
        assert first(database, "oduya lisbon") == first(database, "oduya salary") == []


def test_a_new_comment_is_noticed(postgres):
    with cnsearch.connect(source := postgres.create(CRYPTIC)) as database:
        assert first(database, "oduya supplier") == []
        execute(source, "COMMENT ON TABLE t2 IS 'Suppliers'")
        assert first(database, "oduya supplier") == ["t2:1"]


@pytest.mark.parametrize(
    "aliases", [["sales lead", {"F2": "colour"}], {"t2": ["sales lead"], "f2": ["hue", "colour"]}]
)
def test_aliases_are_names(connect, aliases):
    database = connect(CRYPTIC, config={"tables": {"t2": {"aliases": aliases}}})
    for query in ("sales leads oduya", "oduya colour", "colour:red", "saleslead:oduya"):
        assert first(database, query) == ["t2:1"], query
