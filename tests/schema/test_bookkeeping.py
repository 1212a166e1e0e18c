"""What is taken for bookkeeping, that it ranks last, and that the configuration overrides it."""

import json

import pytest

import cnsearch
from tests.support.engines import execute

TABLES = {
    "migrations (id INT, migration TEXT, batch INT)": "migrations",
    "alembic_version (version_num TEXT)": "migrations",
    '"_prisma_migrations" (id TEXT, logs TEXT)': "migrations",
    "flyway_schema_history (installed_rank INT, script TEXT)": "migrations",
    "sessions (id TEXT, user_agent TEXT, payload TEXT)": "sessions",
    "permissions (id INT PRIMARY KEY, name TEXT, guard_name TEXT)": "permissions",
    "grants (permission_id INT REFERENCES permissions (id), team_id INT REFERENCES team (id))": (
        "permissions"
    ),
    "kinds (id INT, app_label TEXT, model TEXT)": "content types",
    "cache (key TEXT, value TEXT, expiration INT)": "a cache",
    "jobs (id INT, queue TEXT, payload TEXT, attempts INT)": "a job queue",
    "versions (id INT, item_type TEXT, item_id INT, event TEXT, object TEXT)": "a change log",
    "trail (id INT, old_values TEXT, new_values TEXT)": "a change log",
    "historicalteam (history_id INT, name TEXT, town TEXT)": "a change log",
    "audit_log (id INT, message TEXT)": "a change log",
    "team_versions (id INT, name TEXT, town TEXT)": None,
    "bird_migrations (id INT, species TEXT, name TEXT)": None,
    "talk_sessions (session_id INT, title TEXT, room TEXT)": None,
    "building_permissions (id INT, name TEXT, plot TEXT)": None,
    "geocache (id INT, name TEXT, hint TEXT)": None,
    "print_jobs (id INT, queue TEXT, title TEXT)": None,
    "team_history (id INT, season INT, coach TEXT)": None,
    "changelog (id INT, title TEXT)": None,
}


def test_tables_are_told_by_their_shape_or_by_a_frameworks_name(tmp_path, cli):
    script = "CREATE TABLE team (id INT PRIMARY KEY, name TEXT, town TEXT);"
    execute(tmp_path / "app.sqlite", script + "".join(f"CREATE TABLE {t};" for t in TABLES))
    tables = json.loads(cli("schema", tmp_path / "app.sqlite", "--format=json")[1])["tables"]
    expected = {table.split()[0].strip('"'): kind for table, kind in TABLES.items()}
    assert {table["name"]: table["bookkeeping"] for table in tables} == expected | {"team": None}


BLOG = """
CREATE TABLE blog_post (id INTEGER PRIMARY KEY, title TEXT, slug TEXT, comments_count INTEGER,
    deleted_at TIMESTAMP);
CREATE TABLE blog_comment (id INTEGER PRIMARY KEY, body TEXT, word_count INTEGER, ssn TEXT,
    post_id INTEGER REFERENCES blog_post (id), post_title TEXT);
CREATE TABLE django_migrations (id INTEGER PRIMARY KEY, app TEXT, name TEXT);
INSERT INTO blog_post VALUES (1, 'Bread', 'bread', 70, NULL);
INSERT INTO blog_comment VALUES (1, 'I like a long and slow sourdough', 5, NULL, 1, 'Bread'),
    (2, 'More bread', 70, NULL, 1, NULL);
INSERT INTO django_migrations VALUES (1, 'blog', 'sourdough');
"""


def order(database, query, **options):
    answers = database.search(query, **options)
    assert all(sum(p.score for p in a.explain()) == pytest.approx(a.score) for a in answers)
    return [f"{answer.rows[0].table}:{answer.rows[0].key['id']}" for answer in answers]


@pytest.mark.parametrize(
    "index", [{}, pytest.param({"index": False}, marks=pytest.mark.slow)], ids=["index", "scan"]
)
def test_bookkeeping_ranks_last_unless_it_is_named(connect, index):
    database = connect(BLOG, **index)
    assert order(database, "sourdough") == ["blog_comment:1", "django_migrations:1"]
    assert order(database, "bread") == ["blog_post:1", "blog_comment:2", "blog_comment:1"]
    assert order(database, "70") == ["blog_comment:2", "blog_post:1"]
    (named,) = database.search("migrations sourdough")
    assert "bookkeeping" not in [part.reason for part in named.explain()]


def test_the_configuration_overrides_what_was_decided(connect):
    tables = {
        "django_migrations": {"bookkeeping": False},
        "blog_post": {"bookkeeping_columns": []},
        "blog_comment": {"bookkeeping_columns": ["word_count"]},
    }
    database = connect(BLOG, config={"tables": tables})
    assert order(database, "sourdough")[0] == "django_migrations:1"
    assert order(database, "70")[0] == "blog_post:1"
    database = connect(BLOG, config={"tables": {"blog_post": {"bookkeeping": True}}})
    assert order(database, "bread")[-1] == "blog_post:1"


def test_the_schema_command_says_what_was_decided_and_prints_the_settings_back(tmp_path, cli):
    execute(source := tmp_path / "blog.duckdb", BLOG)
    listing = " ".join(cli("schema", source)[1].split())
    for fact in [
        "called post label title",
        "last slug (bookkeeping: repeats)",
        "last comments_count (bookkeeping: counts)",
        "last rows that deleted_at marks as deleted",
        "last the table is bookkeeping (migrations)",
        "private ssn",
    ]:
        assert fact in listing
    (config := tmp_path / "blog.toml").write_text(
        '[tables.blog_post]\nlabel = "slug"\naliases = ["story", { title = "heading" }]\n'
        "bookkeeping = true\nbookkeeping_columns = []\nsoft_delete = false\n"
    )
    before = cli("schema", source, "--config", config)[1]
    assert "called post, story label slug last the table is bookkeeping (configured)" in " ".join(
        before.split()
    )
    config.write_text(cli("schema", source, "--config", config, "--format=toml")[1])
    assert cli("schema", source, "--config", config)[1] == before


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"label": ["titel"]}, "'titel'.*'title'"),
        ({"aliases": {"slugg": ["link"]}}, "'slugg'.*'slug'"),
        ({"bookkeeping_columns": ["coments_count"]}, "'comments_count'"),
        ({"soft_delete": "deleted"}, "'deleted_at'"),
        ({"label": "title", "exclude_columns": ["title"]}, "label of blog_post .* hidden"),
        ({"aliases": [7]}, "aliases must be names"),
        ({"aliases": {"title": [""]}}, "aliases.title must be"),
        ({"soft_delete": True}, "the name of a column, or false"),
        ({"bookkeeping": "yes"}, "true or false"),
    ],
)
def test_a_wrong_setting_is_an_error_with_the_nearest_name(tmp_path, settings, message):
    execute(tmp_path / "blog.sqlite", BLOG)
    with pytest.raises(cnsearch.Error, match=message):
        cnsearch.connect(tmp_path / "blog.sqlite", config={"tables": {"blog_post": settings}})
