"""What `find` does beside listing the right rows."""

import pickle
from datetime import date

import pytest

import cnsearch
from cnsearch.lists.buckets import periods
from tests.support.orders import Orders


@pytest.fixture
def orders(connect):
    return connect(Orders(1).script)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"columns": ["stat"]}, "Did you mean 'state'"),
        ({"columns": ["buyer.frist_name"]}, "Did you mean 'first_name'"),
        ({"columns": ["tag.name"]}, "may join many of tag"),
        ({"order_by": "tag"}, "may join many of tag"),
        ({"columns": []}, "at least one column"),
        ({"columns": ["buyer.password"]}, "is hidden"),
        ({"order_by": "-buyer.password"}, "is hidden"),
        ({"facets": ["buyer.password"]}, "is hidden"),
        ({"order_by": [1]}, "order_by must be"),
        ({"limit": -1}, "limit must be"),
        ({"offset": 0.5}, "offset must be"),
        ({"timeout": 0}, "timeout must be"),
    ],
)
@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_bad_setting_is_named(orders, settings, message):
    with pytest.raises(cnsearch.Error, match=message):
        orders.find("sale", **settings)


@pytest.mark.parametrize("engine", ["sqlite"])
def test_an_excluded_column_cannot_be_shown_sorted_by_or_counted(connect):
    database = connect(
        Orders(1).script, config={"tables": {"sale": {"exclude_columns": ["amount"]}}}
    )
    for setting in ("columns", "order_by", "facets"):
        with pytest.raises(cnsearch.Error, match="amount"):
            database.find("sale", **{setting: ["amount"]})
    rows = database.find("sale", columns="auto", facets="auto")
    assert "amount" not in f"{rows[0].values} {rows.sql} {rows.facets}"


def test_auto_puts_names_beside_foreign_keys_and_picks_facets_that_split_the_list(orders):
    rows = orders.find("sale", "state=paid", columns="auto", facets="auto")
    assert list(rows[0].values)[:4] == ["id", "buyer_id", "buyer", "state"]
    assert "buyer" in rows.facets and len(rows.facets) == 4
    assert not {"id", "state", "buyer_id"} & set(rows.facets)


def test_a_facet_says_when_it_is_cut(orders, tune):
    whole = orders.find("sale", facets=["state"]).facets["state"]
    tune(largest_batch=2)
    cut = orders.find("sale", facets=["state"]).facets["state"]
    assert (cut, cut.is_cut, whole.is_cut) == (whole[:2], True, False)


def test_periods_reach_the_ends_of_the_calendar():
    buckets = periods(date.min, date.max)
    assert (buckets[0].value, buckets[-1]) == ("0001..0199", ("9800..9999", ""))


def test_a_table_with_no_key_lists_its_repeated_rows(connect):
    database = connect("CREATE TABLE log (note TEXT); INSERT INTO log VALUES ('a'), ('b'), ('a')")
    pages = [database.find("log", limit=2, offset=offset) for offset in (0, 2)]
    assert sorted(row.key["note"] for page in pages for row in page) == ["a", "a", "b"]
    assert [page.total for page in pages] == [3, 3]


def test_a_data_frame_keeps_its_types_with_nulls_and_with_no_rows(orders):
    for limit in (None, 0):
        kinds = {
            name: each.kind
            for name, each in orders.find("sale", limit=limit).to_pandas().dtypes.items()
        }
        assert [kinds[name] for name in ("id", "units", "sold", "is_gift")] == list("iiMb")


@pytest.mark.parametrize("engine", ["duckdb"])
def test_a_notebook_shows_text_as_text_and_hides_a_national_id_unless_asked(connect):
    database = connect("""CREATE TABLE person (id INT PRIMARY KEY, name TEXT, ssn TEXT);
        INSERT INTO person VALUES (1, '<b>Ada</b>', '078-05-1120')""")
    html = database.find("person", facets=["name"])._repr_html_()
    assert html.count("&lt;b&gt;Ada") == 2 and "<b>" not in html and "1120" not in html
    assert "078-05-1120" in database.find("person", columns=["ssn"])._repr_html_()


@pytest.mark.parametrize("engine", ["duckdb"])
def test_a_list_can_be_pickled(orders):
    rows = orders.find("sale", columns=["buyer", "amount"], facets=["amount", "sold"])
    copy = pickle.loads(pickle.dumps(rows))
    assert (list(copy), copy.facets, copy.total) == (list(rows), rows.facets, rows.total)
    assert copy._repr_html_() == rows._repr_html_()


def test_a_limit_leaves_the_rows_so_far_and_says_so(orders, tune):
    orders.refresh()
    late = orders.find("sale", timeout=1e-9)
    assert (len(late), late.total, late.complete) == (0, None, False)
    assert late.warnings[-1].code == "timeout"
    tune(max_rows_read=30)
    cut = orders.find("sale", limit=None)
    assert (len(cut), cut.complete) == (30, False) and "first 30 rows" in cut.warnings[-1]
    assert orders.find("sale").complete


@pytest.mark.parametrize("engine", ["duckdb"])
def test_a_reading_points_to_its_whole_list(connect):
    """One of the band's tracks names the band too, so it is in no minimal tree with the band."""
    database = connect("""
        CREATE TABLE band (id INT PRIMARY KEY, name TEXT);
        CREATE TABLE genre (id INT PRIMARY KEY, name TEXT);
        CREATE TABLE track (id INT PRIMARY KEY, name TEXT,
            band_id INT REFERENCES band (id), genre_id INT REFERENCES genre (id));
        INSERT INTO band VALUES (1, 'Quartz'), (2, 'Flint');
        INSERT INTO genre VALUES (1, 'Polka'), (2, 'Tango');
        INSERT INTO track VALUES (1, 'Dawn', 1, 1), (2, 'Quartz at Dusk', 1, 1),
            (3, 'Noon', 2, 1)""")
    [group] = (each for each in database.search("quartz polka").groups() if "band" in each.label)
    assert len(group.all()) == 1
    assert sorted(row.key["id"] for row in database.find(*group.as_find)) == [1, 2]
