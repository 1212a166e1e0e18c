"""Pages, orders, columns, totals and facets against plain Python, on seeded random data."""

from collections import Counter
from decimal import Decimal

import pytest

import cnsearch
from tests.support.engines import execute
from tests.support.orders import Orders
from tests.support.seeds import seeds

COLUMNS = ["state", "units", "amount", "sold", "is_gift", "buyer", "buyer.last_name", "land.name"]


def queries(data):
    """Each with the test that it makes of a sale."""
    units = data.random.randint(0, 9)
    return {
        "": lambda sale: True,
        f"units<{units}": lambda sale: sale["units"] is not None and sale["units"] < units,
        "-state=paid": lambda sale: sale["state"] != "paid",
        "holt": lambda sale: data.value(sale, "buyer.last_name") == "holt",
    }


def in_order(data, sales, order_by):
    """NULL is last in both directions, and ties go by key."""
    for name in reversed(order_by):
        column, is_descending = name.lstrip("-"), name.startswith("-")
        known = [sale for sale in sales if data.value(sale, column) is not None]
        known.sort(key=lambda sale: data.value(sale, column), reverse=is_descending)
        sales = known + [sale for sale in sales if data.value(sale, column) is None]
    return sales


@pytest.mark.parametrize("seed", seeds(range(6), quick=2))
def test_pages_are_slices_of_the_sorted_list(create, seed):
    data = Orders(seed)
    rng, source = data.random, create(data.script)
    statements = {}
    with cnsearch.connect(source) as database:
        for query, fits in [*queries(data).items()] * 3:
            columns = rng.sample([*COLUMNS, "buyer.land.name"], rng.randint(1, 4))
            order_by = [rng.choice(["", "-"]) + n for n in rng.sample([*COLUMNS, "id"], 2)]
            limit, offset = rng.choice([None, 0, 1, 7, 2000]), rng.choice([0, 0, 5, 500])
            case = {"columns": columns, "order_by": order_by, "limit": limit, "offset": offset}
            rows = database.find("sale", query, **case)
            every = in_order(data, list(filter(fits, data.sale)), order_by)
            page = every[offset:][:limit]
            assert (rows.total, rows.complete) == (len(every), True), (query, case)
            assert [row.key for row in rows] == [{"id": sale["id"]} for sale in page], (query, case)
            expected = [{name: data.value(sale, name) for name in columns} for sale in page]
            assert [row.values for row in rows] == expected, (query, case)
            to_paste = database.find("sale", query, columns=["id"], order_by=order_by, limit=0).sql
            statements[to_paste] = [(sale["id"],) for sale in every]
    for sql, expected in statements.items():
        assert execute(source, sql, read_only=True) == expected, sql


@pytest.mark.parametrize("seed", seeds(range(10, 13), quick=1))
def test_pages_by_relevance_have_each_row_once(connect, seed):
    data = Orders(seed)
    database = connect(data.script)
    for query, fits in queries(data).items():
        pages = [database.find("sale", query, limit=25, offset=at) for at in range(0, 100, 25)]
        keys = [row.key["id"] for page in pages for row in page]
        assert keys == [row.key["id"] for row in database.find("sale", query, limit=None)]
        assert sorted(keys) == [sale["id"] for sale in data.sale if fits(sale)]


@pytest.mark.parametrize("seed", seeds(range(20, 26), quick=2))
def test_facets_count_the_whole_list(connect, seed):
    data = Orders(seed)
    database = connect(data.script)
    for query, fits in queries(data).items():
        facets = database.find("sale", query, limit=1, facets=[*COLUMNS, "tag"]).facets
        sales = list(filter(fits, data.sale))
        for name in ("state", "units", "is_gift", "buyer.last_name", "land.name"):
            assert dict(facets[name]) == Counter(data.value(sale, name) for sale in sales), name
            counts = [count for _, count in facets[name]]
            assert counts == sorted(counts, reverse=True)
        by_buyer = Counter((data.value(sale, "buyer"), sale["buyer_id"]) for sale in sales)
        assert Counter(facets["buyer"]) == Counter((name, n) for (name, _), n in by_buyer.items())
        ids = {sale["id"] for sale in sales}
        tagged = {(each["sale_id"], each["tag_id"]) for each in data.sale_tag}
        tags = Counter(data.tag[tag - 1]["name"] for sale, tag in tagged if sale in ids)
        assert dict(facets["tag"]) == tags
        for name in ("amount", "sold"):
            values = [sale[name] for sale in sales]
            assert sum(count for _, count in facets[name]) == len(sales)
            for bucket, count in facets[name]:
                assert count == sum(is_in(value, bucket) for value in values), (name, bucket)
        assert facets["sold"].by == "period" and not any(each.is_cut for each in facets.values())
        assert query or facets["amount"].by == "range"


def is_in(value, bucket):
    if value is None or bucket is None or isinstance(bucket, Decimal):
        return value == bucket
    if isinstance(bucket, str):
        return str(value).startswith(bucket)
    return bucket.low <= value < bucket.high
