"""Conditions and `or` in the calls in which nothing is a syntax error."""

import pickle

import pytest

import cnsearch
from cnsearch.graph.materialize import materialize
from cnsearch.runtime.deadline import Deadline
from tests.support.engines import execute

MUSIC = """
CREATE TABLE artist (id INTEGER PRIMARY KEY, name TEXT, born DATE, password_hash TEXT, pay INTEGER);
CREATE TABLE album (id INTEGER PRIMARY KEY, title TEXT, price DECIMAL(6, 2),
    artist_id INTEGER REFERENCES artist (id));
CREATE TABLE song (id INTEGER PRIMARY KEY, name TEXT, genre TEXT, price DECIMAL(6, 2),
    run_time INTEGER, is_live BOOLEAN, album_id INTEGER REFERENCES album (id));
INSERT INTO artist VALUES (1, 'Iron Maiden', '1975-12-25', 'x', 5), (2, 'Bon Jovi', NULL, 'y', 6);
INSERT INTO album VALUES (1, 'Killers', 5, 1), (2, 'Slippery', 12, 2), (3, 'Rarities', 7, NULL);
INSERT INTO song VALUES
    (1, 'Iron Man', 'Heavy Metal', 9, 300, TRUE, 1), (2, 'Wrathchild', 'Metal', 1, 170, FALSE, 1),
    (3, 'Dead or Alive', 'Rock', 1, 310, NULL, 2), (4, 'Alive Again', 'Rock', 2, NULL, FALSE, 2),
    (5, 'failed with genre=polka', 'Noise', 2, 10, FALSE, 3);
"""


@pytest.fixture
def music(connect):
    return connect(MUSIC, config={"tables": {"artist": {"exclude_columns": ["pay"]}}})


def rows(results):
    return sorted(" ".join(sorted(f"{r.table}{r.key['id']}" for r in a.rows)) for a in results)


def test_what_conditions_and_or_find(music):
    expected = {
        "run_time<200": ["song2", "song5"],
        "maiden run_time<200": ["album1 artist1 song2"],
        "wrathchild run_time>200": [],  # and not that song beside a longer one
        "run_time>200 run_time<305": ["song1"],
        "genre=metal": ["song2"],
        "genre:metal": ["song1", "song2"],
        'genre=metal genre="heavy metal"': ["album1 song1 song2"],
        "rock -run_time>300": ["song4"],
        "-is_live:false": ["song1", "song3"],
        "born:null": ["artist2"],
        "album.artist:null": ["album3"],
        'artist="bon jovi" born:null': ["artist2"],
        "price>8": ["album2", "song1"],
        "killers songs price>4": ["album1 song1"],
        "wrathchild or slippery": ["album2", "song2"],
        "wrathchild or run_time>305": ["song2", "song3"],
        'genre:noise or "iron man" or wrath*': ["song1", "song2", "song5"],
        '<p id=1 class="x">Wrathchild</p>': ["song2"],
        "dead or alive": ["song3"],
        "alive or dead": ["song3", "song4"],
    }
    found = {query: music.search(query, k=None, max_size=3) for query in expected}
    assert {query: rows(results) for query, results in found.items()} == expected
    assert not any(results.warnings for results in found.values() if results)


@pytest.mark.parametrize("engine", ["sqlite"])
def test_what_is_not_read_as_it_is_written_is_named(music):
    expected = {
        "price<cheap": ("bad-condition", "holds numbers (type DECIMAL(6, 2))"),
        "born:2021-13": ("bad-condition", "holds dates"),
        "born<03/04/2021": ("bad-condition", "could be swapped"),
        "run_time:9..1": ("bad-condition", "lower end"),
        "genre<5": ("bad-condition", "holds text"),
        "pay>5": ("bad-condition", "secret or excluded"),
        "password_hash=x": ("bad-condition", "secret or excluded"),
        "iron -has:album": ("bad-condition", "only in find"),
        "iron or -rock": ("bad-condition", "cannot be a side"),
        "genre=polka": ("bad-condition", "read as words"),
        "run_tme<3": ("unknown-column", "nearest column is run_time"),
        "x<3": ("unknown-column", "nearest column"),
        "iron -albums": ("table-excluded", "-has:albums"),
        "run_time>999": ("no-match", "No row meets"),
        "killers or wrathchlid": ("corrected", "'wrathchild' instead"),
    }
    for query, (code, words) in expected.items():
        warning = music.search(query).warnings[0]
        assert warning.code == code and words in warning, (query, warning)
    assert rows(music.search("genre=polka")) == ["song5"]
    assert rows(music.search("killers or wrathchlid")) == ["album1", "song2"]
    assert "unknown-column" not in [each.code for each in music.search("error:404").warnings]
    assert music.networks("x<3").warnings[-1].code == "unknown-column"


@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_reference_stands_for_the_label_of_another_row(connect):
    staff = connect(
        """CREATE TABLE staff (id INTEGER PRIMARY KEY, name TEXT, age INTEGER,
            boss_id INTEGER REFERENCES staff (id));
        INSERT INTO staff VALUES (1, 'Jane', 60, NULL), (2, 'Ravi', 30, 1), (3, 'Ines', 50, 1)"""
    )
    assert rows(staff.search("boss=jane age<40")) == ["staff1 staff2"]
    assert rows(staff.search("boss:null")) == ["staff1"]
    assert staff.suggest("boss=ja") == ["boss=Jane"]


@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_condition_may_ask_for_soft_deleted_rows(connect):
    notes = connect(
        """CREATE TABLE note (id INTEGER PRIMARY KEY, deleted_at DATE);
        INSERT INTO note VALUES (1, NULL), (2, '2021-01-01')"""
    )
    assert notes.search("-deleted_at:null")[0].score == notes.search("deleted_at:null")[0].score


@pytest.mark.parametrize("engine", ["sqlite"])
def test_an_answer_shows_the_cell_that_met_the_condition(music):
    results = music.search("maiden run_time<200")
    assert "170" in str(results[0]) and '"run_time" < 200' in results[0].sql
    assert [row.matches for row in results[0].rows if row.table == "song"] == [
        {"run_time": ["run_time<200"]}
    ]
    assert results.groups()[0].label == 'artist "maiden" and song "run_time<200", through album'
    assert str(pickle.loads(pickle.dumps(results))[0]) == str(results[0])
    assert all("run_time<200" in str(each) for each in music.networks("maiden run_time<200"))


def test_completion_of_columns_operators_and_values(music):
    expected = {
        "artist:iron m": ['artist:"Iron Maiden"'],
        "genre=heavy m": ['genre="Heavy Metal"'],
        "genre=": ["genre=Rock", 'genre="Heavy Metal"'],
        "genre=rock,me": ["genre=rock,Metal"],
        'artist="bon': ['artist="Bon Jovi"'],
        "iron run_t": ["iron run_time<"],
        "run_time": ["run_time<", "run_time>", "run_time="],
        "song.g": ["song.genre:"],
        "run_time>3": ["run_time>300", "run_time>310"],
        "is_live:": ["is_live:true", "is_live:false", "is_live:null"],
        "born>19": ["born>1975"],
        "born:last": ["born:last-7d"],
        "-has:al": ["-has:album"],
        "run_time<200 wra": ["run_time<200 Wrathchild"],
    }
    assert {p: music.suggest(p)[: len(first)] for p, first in expected.items()} == expected
    assert "artist:Iron Man" not in music.suggest("artist:iron m")
    assert music.suggest("pay=") == music.suggest("password_") == []


WHERE = {
    "song": {"where": "-is_live:true run_time>100 or run_time:null"},
    "artist": {"where": ["pay<6"], "exclude_columns": ["pay"]},
}


@pytest.mark.parametrize("index", [None, False])
def test_the_configured_where_holds_in_every_call(create, index):
    source = create(MUSIC)
    with cnsearch.connect(source, index=index) as unfiltered:  # it leaves an index of every row
        assert rows(unfiltered.search("iron")) == ["artist1", "song1"]
    with cnsearch.connect(source, config={"tables": WHERE}, index=index) as music:
        assert rows(music.search("iron")) == ["artist1"]
        assert rows(music.search("price<10 songs", max_size=1)) == ["song2", "song3", "song4"]
        for algorithm in ("auto", "naive"):
            results = music.search("slippery artist", algorithm=algorithm)
            assert not results and results.complete
        assert music.suggest("jov") == music.suggest("genre=n")[1:] == []
        assert music.search("jovy").warnings == ["Nothing matches 'jovy'."]
        assert music.find("song", "").total == 3
        assert sorted(each.total for each in music.neighbours("album", {"id": 1})) == [1, 1]
        statement = music.search("killers song").groups()[0].sql
        music._source.engine.release()
        assert len(execute(source, statement)) == 1
        execute(source, "UPDATE artist SET pay = 11 - pay")
        music.refresh()
        assert rows(music.search("maiden or jovi")) == ["artist2"]


@pytest.mark.parametrize("engine", ["sqlite"])
def test_the_configured_where_holds_for_rows_that_are_fed(connect):
    with connect(MUSIC, config={"tables": WHERE}).watch("rock") as watch:
        watch.poll()
        watch.feed([("update", "song", {"id": 3, "is_live": True})])
        watch.feed([("insert", "song", {"id": 9, "genre": "Rock", "run_time": 5})])
        assert rows(watch.answers) == ["song4"]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("rock", "'rock' is no condition"),
        ("genre:rock", "searches for words"),
        ("price<cheap", "holds numbers"),
        ("price<1 or", "'or' is no condition"),
        ("prise<1", "Did you mean 'price'"),
        ("", "empty"),
        (5, "must be conditions"),
    ],
)
@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_bad_where_is_refused(connect, where, message):
    with pytest.raises(cnsearch.Error, match=message):
        connect(MUSIC, config={"tables": {"song": {"where": where}}})


@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_where_that_cannot_be_kept_never_shows_every_row(create):
    source = create(MUSIC)
    with pytest.raises(cnsearch.Error, match="depends on the present"):
        cnsearch.connect(source, config={"tables": {"artist": {"where": "born<today"}}})
    with cnsearch.connect(source, config={"tables": WHERE}) as music:
        execute(source, "ALTER TABLE song RENAME TO track")
        assert rows(music.search("iron")) == ["artist1"]
        execute(source, "ALTER TABLE artist DROP COLUMN pay")
        with pytest.raises(cnsearch.Error, match="Unknown column 'pay'"):
            music.search("jovi")


@pytest.mark.parametrize("engine", ["sqlite"])
def test_the_graph_is_built_again_when_where_or_its_column_changes(create):
    source = create(MUSIC)

    def songs(tables):
        music = cnsearch.connect(source, config={"tables": tables})
        with music, music._source.snapshot(Deadline()) as snapshot:
            return len(materialize(snapshot).nodes[snapshot.schema.tables["song"]])

    assert (songs({}), songs(WHERE)) == (5, 3)
    execute(source, "UPDATE song SET is_live = FALSE")
    assert songs(WHERE) == 4


def test_the_configured_where_holds_across_generic_keys(connect):
    blog = connect(
        """CREATE TABLE post (id INTEGER PRIMARY KEY, title TEXT, draft BOOLEAN);
        CREATE TABLE note (id INTEGER PRIMARY KEY, body TEXT, kind TEXT, target INTEGER, old INT);
        INSERT INTO post VALUES (1, 'bread', FALSE), (2, 'bread', TRUE);
        INSERT INTO note VALUES (1, 'crusty', 'Post', 1, 0), (2, 'crusty', 'Post', 2, 0),
            (3, 'crusty', 'Post', 1, 1)""",
        config={
            "tables": {
                "post": {"where": "draft:false"},
                "note": {
                    "where": "old=0",
                    "generic_keys": [
                        {"type": "kind", "id": "target", "references": {"Post": "post"}}
                    ],
                },
            }
        },
    )
    for algorithm in ("auto", "naive", "sparse"):
        assert rows(blog.search("bread crusty", algorithm=algorithm)) == ["note1 post1"]
