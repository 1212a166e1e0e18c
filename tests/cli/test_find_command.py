import csv
import json

import pytest

from cnsearch.source.snapshot import RowSnapshot
from tests.support.orders import Orders

DATA = Orders(1)
PAID = [sale for sale in DATA.sale if sale["state"] == "paid"]


@pytest.fixture
def source(create):
    return create(DATA.script)


@pytest.mark.parametrize("engine", ["duckdb"])
def test_a_table_has_the_total_names_facets_and_sql(cli, source):
    status, output, _ = cli("find", source, "sales", "state=paid", "--facets", "tag", "--sql")
    heading, names, *lines = output.splitlines()
    assert status == 0 and heading.endswith(f": 20 of {len(PAID)} rows")
    assert names.split()[:4] == ["id", "buyer_id", "buyer", "state"]
    assert lines[21].startswith("tag: ") and lines[23].startswith("SELECT ")


def test_an_export_has_every_row(cli, source):
    arguments = "find", source, "sale", "state=paid", "--columns", "id,land.name", "--format"
    expected = [{"id": sale["id"], "land.name": DATA.value(sale, "land.name")} for sale in PAID]
    status, output, error = cli(*arguments, "csv")
    texts = [{name: str(value or "") for name, value in row.items()} for row in expected]
    assert (status, list(csv.DictReader(output.splitlines()))) == (0, texts)
    assert error.rstrip().endswith(f": {len(PAID)} rows")
    lines = cli(*arguments, "jsonl")[1].splitlines()
    assert [json.loads(line)["values"] for line in lines] == expected
    whole = json.loads(cli(*arguments, "json", "--limit", 3, "--facets", "is_gift")[1])
    assert [row["values"] for row in whole["rows"]] == expected[:3]
    assert whole["total"] == len(PAID) == sum(n for _, n in whole["facets"]["is_gift"]["counts"])


def test_a_long_export_is_sorted_only_on_request(cli, source, tune, monkeypatch):
    def ids(*options):
        output = cli("find", source, "sale", "--format", "csv", *options)[1]
        return [int(row["id"]) for row in csv.DictReader(output.splitlines())]

    def stream(snapshot, statement):
        sent.append(statement.sql)
        return real(snapshot, statement)

    cli("index", source)
    sent, real, every = [], RowSnapshot.stream, sorted(sale["id"] for sale in DATA.sale)
    monkeypatch.setattr(RowSnapshot, "stream", stream)
    tune(sorted_export_rows=5)
    assert sorted(ids()) == every and "ORDER BY" not in sent[-1]
    assert ids("--order-by", "-id") == every[::-1] and "ORDER BY" in sent[-1]
    assert ids("--offset", 3) == every[3:]


@pytest.mark.parametrize("engine", ["duckdb"])
def test_an_export_keeps_no_rows(cli, source, tune):
    cli("index", source)
    tune(max_rows_read=5)
    status, output, _ = cli("find", source, "sale", "--format", "csv")
    assert (status, len(output.splitlines())) == (0, 1 + len(DATA.sale))


@pytest.mark.parametrize("engine", ["duckdb"])
def test_the_status_tells_no_rows_from_an_error_and_from_a_cut_export(cli, source):
    assert cli("find", source, "sale", "units>99")[0] == 1
    status, _, error = cli("find", source, "sale", "units<cheap")
    assert status == 2 and "units" in error
    status, output, _ = cli("find", source, "sale", "--format", "json", "--timeout", 1e-9)
    assert (status, json.loads(output)["complete"]) == (2, False)
