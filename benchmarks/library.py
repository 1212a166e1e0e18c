"""A database with long free text: the modules, classes and functions of Python's own library.

It is read from the running interpreter's source files. An id is a hash of the dotted name, so that
topics keep their keys from one Python version to the next.
"""

import ast
import sysconfig
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pyarrow as pa

from tests.support.samples import Loaded

_SKIPPED = {"site-packages", "test", "tests", "idlelib", "lib2to3", "encodings", "turtledemo"}
_COLUMNS = {
    "module": ("id", "name", "doc", "package_id"),
    "class": ("id", "name", "doc", "module_id"),
    "function": ("id", "name", "parameters", "doc", "module_id", "class_id"),
    "import": ("importer_id", "imported_id"),
}
_PARENTS = {"class_id": "class"}


def in_duckdb(folder: Path) -> Loaded:
    tables: dict[str, dict[object, tuple[object, ...]]] = {name: {} for name in _COLUMNS}
    for table, row in _rows():
        tables[table].setdefault(row if table == "import" else row[0], row)
    tables["import"] = {k: row for k, row in tables["import"].items() if row[1] in tables["module"]}
    path, config = folder / "library.duckdb", {}
    with duckdb.connect(path) as connection:
        for name, columns in _COLUMNS.items():
            cells = zip(*tables[name].values(), strict=True)
            connection.register("listed", pa.table(list(map(list, cells)), names=list(columns)))
            connection.execute(f'CREATE OR REPLACE TABLE "{name}" AS FROM listed')
            config[name] = {
                "primary_key": ["id"] if "id" in columns else list(columns),
                "foreign_keys": [
                    {"columns": [column], "references": _PARENTS.get(column, "module")}
                    for column in columns
                    if column.endswith("_id")
                ],
            }
    return Loaded(str(path), folder / "library.index", {"infer_keys": False, "tables": config})


def _id(name: str) -> int:
    return zlib.crc32(name.encode())


def _rows() -> Iterator[tuple[str, tuple[object, ...]]]:
    root = Path(sysconfig.get_path("stdlib"))
    for file in sorted([*root.glob("*.py"), *root.glob("*/*.py"), *root.glob("*/*/*.py")]):
        parts = [p for p in file.relative_to(root).with_suffix("").parts if p != "__init__"]
        if not _SKIPPED.intersection(parts) and not any(p.startswith("_") for p in parts):
            with warnings.catch_warnings(action="ignore"):
                yield from _module(".".join(parts), ast.parse(file.read_bytes()))


def _module(name: str, tree: ast.Module) -> Iterator[tuple[str, tuple[object, ...]]]:
    package = name.rpartition(".")[0]
    yield "module", (_id(name), name, ast.get_docstring(tree), _id(package) if package else None)
    for node in tree.body:
        if isinstance(node, ast.Import):
            yield from (("import", (_id(name), _id(alias.name))) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield "import", (_id(name), _id(node.module))
        elif isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            dotted = f"{name}.{node.name}"
            yield "class", (_id(dotted), node.name, ast.get_docstring(node), _id(name))
            yield from _functions(node.body, dotted, (None, _id(dotted)))
    yield from _functions(tree.body, name, (_id(name), None))


def _functions(
    body: list[ast.stmt], owner: str, parents: tuple[int | None, int | None]
) -> Iterator[tuple[str, tuple[object, ...]]]:
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and node.name[0] != "_":
            cells = node.name, ast.unparse(node.args), ast.get_docstring(node)
            yield "function", (_id(f"{owner}.{node.name}"), *cells, *parents)
