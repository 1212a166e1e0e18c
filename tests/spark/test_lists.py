from tests.support.orders import Orders
from tests.support.parquet import configuration, foreign_key

KEYS = configuration(
    {
        "land": ("id",),
        "buyer": ("id", foreign_key("land_id", "land", "id")),
        "sale": ("id", foreign_key("buyer_id", "buyer", "id")),
    }
)


def test_a_page_its_total_and_its_facets_are_those_of_duckdb(spark, both):
    """The lists of DuckDB are checked against plain Python."""
    settings = {
        "columns": ["id", "buyer", "land.name", "amount"],
        "order_by": ["is_gift", "-amount"],
        "facets": ["buyer", "amount", "sold"],
        "limit": 7,
        "offset": 3,
        "timeout": None,
    }
    databases = both(Orders(1).script, KEYS)
    found, expected = (each.find("sale", "units<11", **settings) for each in databases)
    assert len(found) == 7 and found.facets["amount"].by == "range"
    assert (list(found), found.total) == (list(expected), expected.total)
    assert found.facets == expected.facets
    assert len(spark.sql(found.sql).collect()) == found.total
