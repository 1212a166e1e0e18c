import stat

import pytest

import cnsearch
from benchmarks.engines import execute
from cnsearch.schema.inference import memory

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
