import stat

import pytest

import cnsearch
from cnsearch.schema.inference import memory
from tests.support.engines import execute

LIBRARY = """
CREATE TABLE authors (id INT, name TEXT); CREATE TABLE books (id INT, author_id INT, title TEXT);
INSERT INTO authors VALUES (1, 'Undset'), (2, 'Hamsun');
INSERT INTO books VALUES (1, 2, 'Hunger'), (2, 1, 'Jenny')
"""


@pytest.fixture
def guesses(monkeypatch):
    """Counts the runs of inference."""
    runs, infer = [], memory.infer
    monkeypatch.setattr(memory, "infer", lambda *given: runs.append(1) or infer(*given))
    return runs


def keys(source, **settings):
    with cnsearch.connect(source, **settings) as database:
        return repr(database.schema.foreign_keys), [table.primary_key for table in database.schema]


def test_a_second_connection_reads_a_private_file_of_names(create, tmp_path, guesses):
    source, index = create(LIBRARY), tmp_path / "words"
    assert keys(source, index=index) == keys(source, index=index)
    assert len(guesses) == 1
    file = tmp_path / "words.keys"
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert "Hamsun" not in file.read_text()


def test_nothing_is_written_without_an_index(create, tmp_path):
    assert "author_id" in keys(create(LIBRARY), index=False)[0]
    assert not list(tmp_path.rglob("*.keys"))


def test_a_damaged_file_is_replaced_and_a_strangers_is_kept(create, tmp_path, guesses):
    source, index, file = create(LIBRARY), tmp_path / "words", tmp_path / "words.keys"
    expected = keys(source, index=index)
    whole = file.read_text()
    file.write_text(whole[:-9])
    assert keys(source, index=index) == expected
    assert file.read_text().endswith(whole[-9:])
    file.write_text("mine")
    assert (keys(source, index=index), file.read_text()) == (expected, "mine")


def test_another_configuration_or_a_filled_table_is_looked_at_again(create):
    source = create("CREATE TABLE site (id INT); CREATE TABLE visit (id INT, site INT)")
    assert keys(source)[0] == "()"
    execute(source, "INSERT INTO site VALUES (1), (2); INSERT INTO visit VALUES (1, 2), (2, 1)")
    assert keys(source)[0] == "(visit(site) → site(id),)"
    assert keys(source, config={"exclude_tables": ["site"]})[0] == "()"


@pytest.mark.parametrize("index", [None, False])
def test_a_key_that_new_rows_break_is_given_up(postgres, index):
    source = postgres.create(LIBRARY)
    with cnsearch.connect(source, index=index) as database:
        assert database.search("hunger")[0].rows[0].key == {"id": 1}
        execute(source, "INSERT INTO books VALUES (1, 2, 'Pan')")
        assert len(database.search("hamsun pan")) == 1
        assert database.schema.tables["books"].primary_key != ("id",)


def test_refresh_infers_again(postgres):
    source = postgres.create(LIBRARY + "; UPDATE books SET author_id = 90 + id")
    with cnsearch.connect(source) as database:
        assert not database.schema.foreign_keys
        execute(source, "UPDATE books SET author_id = id")
        database.refresh()
        assert len(database.schema.foreign_keys) == 1


# With so many rows, one more or less is no reason to infer again.
SHOP = """
CREATE TABLE customers AS SELECT i AS id, 'name' || i AS name FROM generate_series(1, 120) t(i);
CREATE TABLE orders AS SELECT i AS id, i AS customer_id, 'note' || i AS note
FROM generate_series(1, 120) t(i)
"""
BREAK = "INSERT INTO customers VALUES (5, 'twin')"
MEND = "DELETE FROM customers WHERE name = 'twin'"


def is_joined(source):
    with cnsearch.connect(source) as database:
        return bool(database.search("name7 note7"))


@pytest.mark.parametrize("flaw", [BREAK, "INSERT INTO customers SELECT 5, 'twin' FROM customers"])
@pytest.mark.not_on_sqlite("its data is made by generate_series")
def test_a_lost_key_returns_once_the_rows_are_mended(create, flaw):
    source = create(SHOP)
    assert is_joined(source)
    execute(source, flaw)
    assert not is_joined(source)
    execute(source, MEND)
    assert is_joined(source)


@pytest.mark.parametrize("index", [None, False])
def test_an_open_database_regains_a_key_and_infers_no_more_than_it_must(postgres, guesses, index):
    source = postgres.create(f"{SHOP}; {BREAK}")
    with cnsearch.connect(source, index=index) as database:
        execute(source, "UPDATE customers SET name = 'other' WHERE id = 9")
        assert (len(database.search("name7 note7")), len(guesses)) == (0, 1)
        execute(source, MEND)
        assert (len(database.search("name7 note7")), len(guesses)) == (1, 2)


def test_a_flawed_key_is_checked_only_when_its_table_changes(postgres, monkeypatch):
    source, checks = postgres.create(f"{SHOP}; {BREAK}"), []
    monkeypatch.setattr(memory, "is_mended", lambda *given: checks.append(1))
    for table in ("customers", "orders", "customers", "orders"):
        execute(source, f"UPDATE {table} SET id = id")
        keys(source)
    assert len(checks) == 1
