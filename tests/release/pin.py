"""What a release offered and stored, kept in a folder named after its commit.

To pin a release, run `python -m tests.release.pin COMMIT` with that commit installed. A folder that
exists must not change, and neither must `SOURCE`, `CONFIG` or `QUERIES`.
"""

import inspect
import json
import pickle
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from dataclasses import fields, is_dataclass
from pathlib import Path

import typer

import cnsearch
import cnsearch.settings
import cnsearch.web
from cnsearch.cli.app import app

FOLDER = Path(__file__).parent

# No key is declared, so the keys file has something to keep.
SOURCE = """
create table grower(id int, name text, password text, since date);
create table tree(id int, grower_id int, kind text, height real, remark text);
create table visit(grower_id int, tree_id int);
create table draft(id int, body text);
with recursive numbers(n) as (select 3 union all select n + 1 from numbers where n < 130)
insert into grower select n, 'Grower ' || n, null, null from numbers;
insert into tree select id + 10, id, 'apple', 2, null from grower;
insert into visit select grower_id, id from tree;
insert into grower values (1, 'Marta Øvrebø', 'x', '2019-03-01'), (2, 'Osip', 'y', null);
insert into tree values (1, 1, 'quince', 3.5, 'private'), (2, 2, 'black medlar', 4, null),
                        (3, 2, 'quince', null, null);
insert into visit values (1, 2);
"""

CONFIG = """
language = "english"
correct_spelling = true
infer_keys = true
include_views = false
memory_limit_mb = 512
csv_encoding = "utf-8"
exclude_tables = ["dra*"]

[synonyms]
mespilus = ["medlar"]

[tables.tree]
exclude_columns = ["remark"]
weights = { kind = 2.0 }

[tables.visit]
primary_key = ["grower_id", "tree_id"]
foreign_keys = [
  { columns = ["grower_id"], references = "grower", to = ["id"] },
  { columns = ["tree_id"], references = "tree", to = ["id"] },
]
"""

QUERIES = {
    "plain": ("marta quince", {}),
    "corrected": ("osip quinse", {}),
    "named": ("marta tree kind", {"k": 3}),
    "operators": ('"black medlar" name:mar* -osip', {}),
    "synonym": ("mespilus osip", {"ranking": "spark", "algorithm": "skyline-sweeping"}),
    "graph": ("marta medlar", {"algorithm": "gtf"}),
    "nothing": ("zzzzzz", {}),
}


def source():
    """In memory, so that nothing stored names a path."""
    connection = sqlite3.connect(":memory:")
    connection.executescript(SOURCE)
    return closing(connection)


def search_all(database):
    return {name: database.search(query, **options) for name, (query, options) in QUERIES.items()}


def shown(results):
    """All that a program can get from results with no database, as JSON."""
    answers = [
        {
            "score": answer.score,
            "rows": [[row.table, row.key, row.values, row.matches] for row in answer.rows],
            "joins": [[join.child, join.parent] for join in answer.joins],
            "sql": answer.sql,
            "explain": [[part.reason, part.score] for part in answer.explain()],
            "text": str(answer),
        }
        for answer in results
    ]
    whole = {
        "query": results.query,
        "complete": results.complete,
        "warnings": results.warnings,
        "answers": answers,
        "groups": [[group.label, len(group.answers)] for group in results.groups()],
        "stats": {name: results.stats[name] for name in ("networks", "statements", "stages")},
    }
    return json.loads(json.dumps(whole, default=repr))


def interface(database):
    """A line for each name, argument, flag and route. Later releases may only add lines."""
    results = database.search("marta quince")
    returned = {
        "Results": results,
        "Answer": results[0],
        "Row": results[0].rows[0],
        "stats": results.stats,
        "group": results.groups()[0],
        "part": results[0].explain()[0],
        "networks": database.networks("marta quince"),
        "network": database.networks("marta quince")[0],
        "refreshed": database.refresh(),
        "Watch": database.watch("marta"),
        "event": database.watch("marta").poll()[0],
        "Comparison": database.compare(["marta"], ["auto"], progress=False),
    }
    lines = [*_commands(), *_routes(cnsearch.web.create_app(database))]
    for module in (cnsearch, cnsearch.settings, cnsearch.web):
        for name in module.__all__:
            lines += _described(f"{module.__name__}.{name}", getattr(module, name))
    for name, value in {**returned, "Database": database}.items():
        for member in _members(value):
            lines += _described(f"{name}.{member}", getattr(value, member))
    return sorted(set(lines))


def _members(value):
    inherited = {*dir(list), *dir(tuple)}
    return [name for name in dir(value) if not name.startswith("_") and name not in inherited]


def _described(name, value):
    yield name
    is_made_by_us = name.removeprefix("cnsearch.") in cnsearch.__all__ and inspect.isclass(value)
    if is_made_by_us or not (inspect.isroutine(value) or inspect.isclass(value)):
        return
    defaults = {each.name: each.default for each in fields(value)} if is_dataclass(value) else {}
    for place, parameter in enumerate(inspect.signature(value).parameters.values()):
        is_positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        yield f"{name}({parameter.name}){f' at {place}' * is_positional}"
        default = defaults.get(parameter.name, parameter.default)
        if isinstance(default, str | int | float | tuple | None):
            yield f"{name}({parameter.name}={default!r})"


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        for place, parameter in enumerate(command.params):
            is_flag = parameter.param_type_name == "option"
            for spelling in (*parameter.opts, *parameter.secondary_opts) if is_flag else [place]:
                yield f"command {name} {spelling}"
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"command {name} {spelling} {choice}"


def _routes(application):
    for path, methods in application.openapi()["paths"].items():
        for method, route in methods.items():
            yield f"route {method} {path}"
            yield from (f"route {method} {path} {p['name']}" for p in route.get("parameters", ()))


def main(commit):
    (folder := FOLDER / commit).mkdir()
    (folder / "config.toml").write_text(CONFIG.lstrip(), encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch, source() as connection:
        index = Path(scratch, "kept.index")
        with cnsearch.connect(connection, config=folder / "config.toml", index=index) as database:
            searches = search_all(database)
            for results in searches.values():
                results.stats.sent.clear()
            (folder / "results.pickle").write_bytes(pickle.dumps(searches))
            expected = {name: shown(results) for name, results in searches.items()}
            (folder / "results.json").write_text(json.dumps(expected, indent=1) + "\n")
            (folder / "interface.txt").write_text("\n".join(interface(database)) + "\n")
        for suffix in ("keys", "graph"):
            shutil.copy(f"{index}.{suffix}", folder)


if __name__ == "__main__":
    main(sys.argv[1])
