import stat

import pytest

import cnsearch
from cnsearch.algorithms.graph.gtf import Gtf
from cnsearch.graph import files
from tests.support.brute_force import row_sets
from tests.support.engines import execute

PETS = """
CREATE TABLE owner (id INT PRIMARY KEY, name TEXT);
CREATE TABLE pet (id INT PRIMARY KEY, name TEXT, owner INT);
INSERT INTO owner VALUES (10, 'amber'), (20, 'birch');
INSERT INTO pet VALUES (10, 'cedar', 10), (20, 'delta', 20), (30, 'ember', 20), (40, 'fern', 20);
"""
CONFIG = {"tables": {"pet": {"foreign_keys": [{"columns": ["owner"], "references": "owner"}]}}}
on_duckdb = pytest.mark.parametrize("engine", ["duckdb"])


@pytest.fixture
def pets(create, tmp_path):
    """Searches on a new connection each time. Also tells whether the graph was built."""

    def search(query, algorithm="gtf"):
        with cnsearch.connect(search.source, config=CONFIG, index=tmp_path / "pets") as database:
            found = database.search(query, algorithm=algorithm)
        search.built = any("DENSE_RANK" in sql for sql in found.stats.sent)
        return found

    search.source, search.file = create(PETS), tmp_path / "pets.graph"
    return search


def pair(owner, pet):
    return [{("owner", (owner,)), ("pet", (pet,))}]


def test_the_graph_is_kept_in_a_private_file_until_a_join_changes(pets):
    assert row_sets(pets("amber cedar")) == pair(10, 10) and pets.built
    assert stat.S_IMODE(pets.file.stat().st_mode) == 0o600
    assert pets("amber cedar") and not pets.built
    execute(pets.source, "UPDATE pet SET owner = 20 WHERE id = 10")
    assert not pets("amber cedar") and pets.built
    assert row_sets(pets("birch cedar")) == pair(20, 10) and not pets.built


def test_words_find_their_rows_when_the_index_is_older_than_the_graph(pets):
    pets("amber cedar")
    execute(pets.source, "INSERT INTO pet VALUES (5, 'moss', 10); DELETE FROM pet WHERE id = 30")
    assert row_sets(pets("amber cedar")) == pair(10, 10)
    assert row_sets(pets("birch delta")) == pair(20, 20)
    assert not pets("birch ember")


@pytest.mark.parametrize("engine", ["postgres"])
@pytest.mark.parametrize("algorithm", ["gtf", "banks", "blinks", "reduced-trees"])
def test_an_open_connection_sees_a_changed_join(create, algorithm):
    with cnsearch.connect(source := create(PETS), config=CONFIG) as database:
        assert not database.search("birch cedar", algorithm=algorithm)
        execute(source, "UPDATE pet SET owner = 20 WHERE id = 10")
        assert row_sets(database.search("birch cedar", algorithm=algorithm, k=1)) == pair(20, 10)


@on_duckdb
def test_a_damaged_or_old_file_is_rebuilt(pets, monkeypatch):
    pets("amber cedar")
    good = pets.file.read_bytes()
    for damaged in (b"", good[:20], good[:-9], good[:-90] + bytes([good[-90] ^ 1]) + good[-89:]):
        pets.file.write_bytes(damaged)
        assert row_sets(pets("amber cedar")) == pair(10, 10) and pets.built
        assert pets.file.read_bytes() == good
    monkeypatch.setattr(files, "FORMAT", files.FORMAT + 1)
    assert pets("amber cedar") and pets.built


@on_duckdb
def test_a_file_that_is_cut_short_while_it_is_mapped_is_rebuilt(connect, tmp_path):
    database = connect(PETS, config=CONFIG, index=tmp_path / "pets")
    database.search("amber cedar", algorithm="gtf")
    (tmp_path / "pets.graph").write_bytes(b"")
    assert row_sets(database.search("amber cedar", algorithm="gtf")) == pair(10, 10)


@on_duckdb
def test_a_file_of_someone_else_is_left_alone(pets):
    pets.file.write_text("digraph { a -> b }")
    assert pets("amber cedar") and pets.built
    assert pets("amber cedar") and not pets.built
    assert pets.file.read_text() == "digraph { a -> b }"


@on_duckdb
def test_a_join_back_from_a_row_weighs_the_logarithm_of_its_referrers(pets):
    weighted = Gtf(weights="indegree")
    assert pets("delta ember", weighted)[0].score == pytest.approx(1 / (1 + 2))  # log2(1 + 3)
    assert pets("birch ember", weighted)[0].score == pytest.approx(1 / (1 + 1))


@pytest.mark.not_on_sqlite("its data is made by generate_series")
def test_keys_of_any_text_come_back_from_any_block(connect):
    keys = ["%", "%25", "a|b", "a;b", "", "é'\\", "%7C;|"]
    values = ", ".join("('{}', 'amber')".format(key.replace("'", "''")) for key in keys)
    database = connect(f"""
        CREATE TABLE tag (id TEXT PRIMARY KEY, name TEXT);
        INSERT INTO tag VALUES {values};
        INSERT INTO tag SELECT 'k' || n, CASE WHEN n % 1000 = 0 THEN 'amber' END
        FROM generate_series(1, 9000) AS s(n)
    """)
    found = database.search("amber", algorithm="gtf", k=None)
    expected = keys + [f"k{n}000" for n in range(1, 10)]
    assert sorted(answer.rows[0].key["id"] for answer in found) == sorted(expected)
