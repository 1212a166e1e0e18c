"""On Spark, an interpretation has the rows that its label tells."""

import pytest

from tests.support.interpreted import every_interpretation, fits
from tests.support.list_queries import counted, random_query, with_sizes


@pytest.mark.parametrize("seed", [11])
def test_rows_are_those_of_plain_python(both, tune, seed):
    data = with_sizes(seed)
    spark, _ = both(data.script, data.config)
    tables = {table.name: table.rows for table in data.tables}
    for large_input in (10**9, 10**9, 10**9, 1):
        tune(large_input=large_input)
        table = data.random.choice(data.tables)
        query = random_query(data, table)
        for each in every_interpretation(spark, table.name, query, table.types):
            rows = [row for row in table.rows if fits(each.filter, row, tables)]
            assert each.rows == counted(rows, table), (table.name, query, each.to_paste)
