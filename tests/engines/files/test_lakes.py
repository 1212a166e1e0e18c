"""Folders whose files are not simply their rows: partitions, and the tables of data lakes."""

import json

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cnsearch

BOOKS = pa.table(
    {"id": [1, 2, 3], "title": ["Hunger", "Pan", "Rosa"], "shelf": ["a b/c", "a b/c", None]}
)


@pytest.fixture
def deltalake():
    return pytest.importorskip("deltalake")


def rows(database, table="book"):
    answers = database.search(table, k=None)
    return sorted((answer.rows[0].values for answer in answers), key=lambda row: row["id"])


def write(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)


def check_refused(table, reason):
    """As the source, and as a subfolder, where it can be excluded."""
    with pytest.raises(cnsearch.Error, match=reason):
        cnsearch.connect(table)
    write(table.parent / "town.parquet", id=[1], name=["Oslo"])
    for index in (None, False):
        with (
            cnsearch.connect(table.parent, index=index) as database,
            pytest.raises(cnsearch.Error, match=f"table book.*{reason}.*exclude_tables"),
        ):
            database.search("oslo")
    with cnsearch.connect(table.parent, config={"exclude_tables": ["book"]}) as database:
        assert database.search("oslo")


def test_only_folders_below_a_table_are_its_partitions(tmp_path):
    folder = tmp_path / "status=final" / "c1=x"
    write(folder / "book.parquet", id=[1], status=["draft"])
    write(folder / "loan" / "year=2024" / "desk=a%20b" / "part-0.parquet", id=[1], status=["late"])
    write(folder / "loan" / "year=2025" / "desk=NULL" / "part-0.parquet", id=[2], year=[2025])
    (folder / "town.csv").write_text("id,status\n1,small\n")
    with cnsearch.connect(folder) as database:
        assert rows(database) == [{"id": 1, "status": "draft"}]
        assert rows(database, "town") == [{"id": 1, "status": "small"}]
        assert rows(database, "loan") == [
            {"id": 1, "status": "late", "year": 2024, "desk": "a b"},
            {"id": 2, "status": None, "year": 2025, "desk": None},
        ]
        assert len(duckdb.connect().execute(database.search("late")[0].sql).fetchall()) == 1


@pytest.mark.parametrize("partitions", [None, ["shelf"]])
@pytest.mark.parametrize("is_source", [True, False])
def test_a_delta_table_has_the_rows_that_its_log_says(deltalake, partitions, is_source, tmp_path):
    path = tmp_path / "lake" / "book"
    deltalake.write_deltalake(path, BOOKS, partition_by=partitions)
    table = deltalake.DeltaTable(path)
    table.delete("id = 2")
    first, _, third = BOOKS.to_pylist()
    with cnsearch.connect(path if is_source else path.parent) as database:
        assert rows(database) == [first, third] and not database.search("pan")
        table.create_checkpoint()
        for commit in (path / "_delta_log").glob("*.json"):
            if int(commit.stem) < table.version():
                commit.unlink()
        table.update(new_values={"title": "Victoria"}, predicate="id = 3")
        assert rows(database) == [first, third | {"title": "Victoria"}]
        (answer,) = database.search("victoria")
        assert len(duckdb.connect().execute(answer.sql).fetchall()) == 1
        table.delete()
        assert rows(database) == []


def test_a_partition_of_a_delta_table_is_refused(deltalake, tmp_path):
    deltalake.write_deltalake(tmp_path / "book", BOOKS, partition_by=["id"])
    with pytest.raises(cnsearch.Error, match="part of the Delta Lake table"):
        cnsearch.connect(tmp_path / "book" / "id=1")


@pytest.mark.parametrize("reason", ["deletion vectors", "column mapping", "lacks commit 1"])
def test_a_delta_log_that_cannot_be_followed_is_refused(deltalake, reason, tmp_path):
    deltalake.write_deltalake(path := tmp_path / "lake" / "book", BOOKS)
    lines = (path / "_delta_log" / f"{0:020}.json").read_text().splitlines()
    first = {name: value for line in lines for name, value in json.loads(line).items()}
    # The library writes neither feature, so the next commit is spelled as the protocol has it.
    if reason == "deletion vectors":
        vector = {"storageType": "i", "pathOrInlineDv": "0", "sizeInBytes": 1, "cardinality": 1}
        actions = [{"add": first["add"] | {"deletionVector": vector}}, {"remove": first["add"]}]
    else:
        mapping = {"configuration": {"delta.columnMapping.mode": "name"}}
        actions = [{"metaData": first["metaData"] | mapping}]
    commit = path / "_delta_log" / f"{2 if 'lacks' in reason else 1:020}.json"
    commit.write_text("\n".join(map(json.dumps, actions)))
    check_refused(path, reason)


def test_an_iceberg_table_is_refused(tmp_path):
    sql = pytest.importorskip("pyiceberg.catalog.sql")
    catalogue = sql.SqlCatalog("c", uri=f"sqlite:///{tmp_path}/c", warehouse=tmp_path.as_uri())
    catalogue.create_namespace("lake")
    table = catalogue.create_table("lake.book", BOOKS.schema)
    table.append(BOOKS)
    table.delete("id = 2")
    check_refused(tmp_path / "lake" / "book", "Iceberg")
    with pytest.raises(cnsearch.Error, match="part of the Iceberg table"):
        cnsearch.connect(tmp_path / "lake" / "book" / "data")


def test_a_hudi_table_is_refused(tmp_path):
    write(tmp_path / "lake" / "book" / "1a_0-1-1_2024.parquet", id=[1], title=["Hunger"])
    (tmp_path / "lake" / "book" / ".hoodie").mkdir()
    check_refused(tmp_path / "lake" / "book", "Hudi")
