"""What the texts of a column are read as."""

from datetime import UTC, date, datetime

import pytest

import cnsearch
from tests.support.samples import DATA

READ = {
    ("3/25/2022 14:30:00", "5/9/2021"): [datetime(2022, 3, 25, 14, 30), datetime(2021, 5, 9)],
    ("25/03/2022 2:30pm", "9/5/2021, 12:00:05 AM"): [
        datetime(2022, 3, 25, 14, 30),
        datetime(2021, 5, 9, 0, 0, 5),
    ],
    ("27.03.18", "02.01.55"): [date(2018, 3, 27), date(1955, 1, 2)],
    ("27.03.18 09:15", "02.01.39 10:20"): [
        datetime(2018, 3, 27, 9, 15),
        datetime(2039, 1, 2, 10, 20),
    ],
    ("3/27/18", "1/2/99"): [date(2018, 3, 27), date(1999, 1, 2)],
    ("27-Mar-18", "2-JAN-20"): [date(2018, 3, 27), date(2020, 1, 2)],
    ("March 27, 2018", "May 2, 2020"): [date(2018, 3, 27), date(2020, 5, 2)],
    ("2018/03/27 9:15", "2020/01/02"): [datetime(2018, 3, 27, 9, 15), datetime(2020, 1, 2)],
    ("2018-03-27 09:15:00 +0100", "2018-03-27 09:15:00 UTC"): [
        datetime(2018, 3, 27, 8, 15, tzinfo=UTC),
        datetime(2018, 3, 27, 9, 15, tzinfo=UTC),
    ],
    ("2018-03-27", "0000-00-00"): [date(2018, 3, 27), None],
    ("+5", "-3"): [5, -3],
    ("−5", "3"): [-5, 3],
    ("(1,234.50)", "20.00"): [-1234.5, 20],
    ("1.234,50-", "3,00"): [-1234.5, 3],
    ("+5.5", "3"): [5.5, 3],
}
AS_WRITTEN = [
    ("+442079460321", "442079460322"),
    ("+44", "+1"),
    ("(212)", "(415)"),
    ("(1,234)", "5,678"),
    ("1/2/2022 14:30", "3/4/2022 9:00"),
    ("01.02.18", "03.04.18"),
    ("27.03.45", "28.03.18"),
    ("20-03-18", "21-04-19"),
    ("13.1.10", "14.2.11"),
    ("3/25/2022 25:00", "3/25/2022"),
]


def test_a_column_gets_a_type_only_if_no_value_is_in_doubt(tmp_path):
    expected = READ | {texts: list(texts) for texts in AS_WRITTEN}
    lines = [[f"x{n}" for n in range(len(expected))], *zip(*expected, strict=True)]
    (tmp_path / "shop.tsv").write_text(
        "".join(f"{n or 'id'}\t" + "\t".join(line) + "\n" for n, line in enumerate(lines))
    )
    with cnsearch.connect(tmp_path, index=False) as database:
        rows = sorted(list(answer.rows[0].values.values()) for answer in database.search("shop"))
    _, *columns = map(list, zip(*rows, strict=True))
    assert dict(zip(expected, columns, strict=True)) == expected


CASES = DATA.parent / "cases" / "files"


@pytest.mark.slow
@pytest.mark.skipif(not CASES.exists(), reason="the sample files are not there")
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize(
    ("source", "query", "ids"),
    [
        ("csv-parts", "tove apron", [[2, 2]]),
        ("jsonl-beside-csv", "tove apron", [[2, 2]]),
        ("binary-strings.parquet", "apron", [[2]]),
        ("date-with-time.csv", "2022-03-25", [[2]]),
        ("two-digit-year.csv", "2018-03-27", [[2]]),
        ("two-digit-year.csv", "apron 2018", [[2]]),
        ("amount.csv", "149.90", [[2]]),
        ("plus-phone.csv", "+442079460322", [[2]]),
        ("repeated-header.csv", "item", [[1], [2]]),
        ("orders.xlsx", "apron", [[2]]),
    ],
)
def test_the_sample_files(source, query, ids, index):
    with cnsearch.connect(CASES / source, **{} if index else {"index": False}) as database:
        results = database.search(query)
    assert sorted([row.key["id"] for row in answer.rows] for answer in results) == ids
    assert not results.warnings
