"""What an application keeps for its own sake, and people seldom look for. It ranks last.

Only names, types and keys are read. A table's name alone never decides, unless it is a framework's:
a conference has sessions, and birds have migrations.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.frameworks import framework_table
from cnsearch.schema.model import Schema, Table
from cnsearch.schema.naming import name_parts, vocabulary

CONFIGURED = "configured"

_WHEN = "(created|inserted|updated|applied|executed|installed|run)(at|on)?|(time)?stamp|time|date"
_SHAPES = [
    # What it holds; how its name ends; and patterns that each fit one of its columns.
    ("content types", "", ["applabel", "model"]),
    ("permissions", "permissions?", ["codename|guardname|actions|(content|object)typeid"]),
    ("sessions", "sessions?", ["session(key|token|data)|sess|payload|useragent|expire[sd]?(at)?"]),
    (
        "a cache",
        "cache|cache(entry|entries|items?)|cached.*",
        ["(cache)?(key|value)|objectid|expir.*"],
    ),
    ("sessions", "sessions?", ["sessionid|sid", "data"]),
    ("a change log", "audit(log|logentry|logentrie|trail)s?", []),
    ("a change log", "changelogs?", ["changed(at|on|by).*|tablename|action|operation"]),
    ("a job queue", "jobs?", ["queue(name)?", "attempts?", "payload|handler|args"]),
    ("a change log", "", ["(old|prechange|before)_", "(new|postchange|after)_"]),
    (
        "a change log",
        "(log|logentry|logentrie|change|audit|audittrail|version|revision|history|activitie)s?",
        [
            "action(flag|type)?|event(type)?|operation|op|changetype|changes|changedfields|diff|logname",
            "(content|object|item|entity|auditable|trackable|subject|record)type(id)?|tablename"
            "|(object|entity|record|row)(id|pk)|model",
        ],
    ),
]
_SNAPSHOT = "(value|data|row|record|state|json|object)s?"
_SHAPE_PATTERNS = [
    (kind, re.compile(f"({name})$"), [re.compile(c.replace("_", _SNAPSHOT)) for c in columns])
    for kind, name, columns in _SHAPES
]
_OF_A_MIGRATION = re.compile(
    f"id|app|name|migration(name|id)?|version|batch|checksum|hash|dirty|description|{_WHEN}"
)
_HISTORY = re.compile(
    r"(?P<before>.*?)(historical(?P<after>.+)|history|hist|audit|aud|log|versions?|revisions?)"
)
_COUNT = re.compile(r"(?:num|number of|nb|n|count) (.+)|(.+) (?:count|counter|cnt)")
_INTERNAL = re.compile(
    r"(lock|row) version|lft|rght|rgt|tree id|(search|ts) (vector|text|index)|tsv|concurrency stamp"
    r"|cached .+|.+ cached?"
)
_STAMP = re.compile("(date|time|last)?(created?|inserted|updated|modified|write)(at|on|date|time)?")
_COPY_MARKS = vocabulary(
    "normalized normalised lower lowercase upper uppercase canonical sort sortable sorted search "
    "folded ascii slug html rendered"
)
_NAMES_OF_A_ROW = vocabulary("name title")


@lru_cache(maxsize=64)
def bookkeeping_tables(schema: Schema) -> Mapping[Table, str]:
    """Each with what it holds, such as "sessions"."""
    by_name = {_squashed(table.path[1]).removesuffix("s"): table for table in schema}
    found = {
        table: kind
        for table in schema
        if (kind := CONFIGURED if table.hints.bookkeeping else _kind(schema, table, by_name))
        and table.hints.bookkeeping is not False
    }
    for table in schema:
        targets = [step.target for step in schema.steps(table) if step.upward]
        only_links = all(column in table.joined + table.key for column in table.columns)
        grants = only_links and "permissions" in map(found.get, targets)
        if grants and table.hints.bookkeeping is None:
            found.setdefault(table, "permissions")
    return found


def kind_by_names(table: str, columns: Iterable[str]) -> str | None:
    """What a table holds, as far as its own name and its columns' tell."""
    if kind := framework_table(table):
        return kind
    name, names = _squashed(table), list(map(_squashed, columns))
    for kind, ending, needed in _SHAPE_PATTERNS:
        if ending.search(name) and all(any(map(each.fullmatch, names)) for each in needed):
            return kind
    return None


def _kind(schema: Schema, table: Table, by_name: Mapping[str, Table]) -> str | None:
    names = [*(column.name for column in table.columns), *table.secrets]
    if kind := kind_by_names(table.path[1], names):
        return kind
    name, columns = _squashed(table.path[1]), map(_squashed, names)
    neighbours = " ".join(step.target.path[1].lower() for step in schema.steps(table))
    if name in ("permission", "permissions") and re.search("role|group", neighbours):
        return "permissions"
    is_migrations = name.removesuffix("s").endswith("migration") and not schema.steps(table)
    if is_migrations and all(map(_OF_A_MIGRATION.fullmatch, columns)):
        return "migrations"
    return "a change log" if _repeats_a_table(table, name, by_name) else None


def _repeats_a_table(table: Table, name: str, by_name: Mapping[str, Table]) -> bool:
    """Whether it is named as the history of another table, and has nearly all its columns."""
    if not (found := _HISTORY.fullmatch(name)):
        return False
    original = by_name.get((found["before"] + (found["after"] or "")).removesuffix("s"))
    theirs = {c.name for c in original.columns if c not in original.key} if original else set()
    # A `software_version` has a name and a description too, and is no copy.
    is_telling = len(theirs) >= (2 if re.search("hist|aud", name) else 4)
    return is_telling and len(theirs & {c.name for c in table.columns}) >= 0.8 * len(theirs)


@lru_cache(maxsize=4096)
def bookkeeping_columns(schema: Schema, table: Table) -> Mapping[Column, str]:
    """Each with what it does: it "counts" a table's rows, "repeats" a column, or is "internal"."""
    if (configured := table.hints.bookkeeping_columns) is not None:
        return {column: CONFIGURED for column in table.columns if column.name in configured}
    found = {
        column: "counts" if _counts_rows(schema, table, column) else derivation(table, column)
        for column in table.columns
        if column not in table.joined and column not in table.key
    }
    return {column: reason for column, reason in found.items() if reason}


@lru_cache(maxsize=16_384)
def derivation(table: Table, column: Column) -> str | None:
    """Whether the column "repeats" another or is "internal", as far as its own table tells."""
    words = name_parts(column.name)
    if _INTERNAL.fullmatch(" ".join(words)):
        return "internal"
    others = _squashed_columns(table)
    plain = "".join([word for word in words if word not in _COPY_MARKS])
    # `normalized_email` beside `email`, `slug` beside `name`
    if column.kind is Kind.TEXT and not _COPY_MARKS.isdisjoint(words):
        is_copy = plain in others or (words == ("slug",) and _NAMES_OF_A_ROW & others)
        return "repeats" if is_copy else None
    # A leading underscore marks what the application works out, unless it is the table's habit.
    if column.name.startswith("_") and not _has_mostly_underscores(table):
        return "internal"
    # `customer_name` beside the reference `customer_id`
    references = (_squashed(c.name) for c in table.joined if c not in (*table.key, *table.searched))
    is_name = len(words) > 1 and words[-1] in _NAMES_OF_A_ROW
    return "repeats" if is_name and "".join(words[:-1]) + "id" in references else None


def is_stamp(column: Column) -> bool:
    """Whether the column says when the row was written, which tells nobody what it is."""
    return bool(_STAMP.fullmatch(_squashed(column.name)))


def _counts_rows(schema: Schema, table: Table, column: Column) -> bool:
    """`comments_count` does if comments refer to this table. `seat_count` may be a measure."""
    found = column.kind is Kind.INTEGER and _COUNT.fullmatch(" ".join(name_parts(column.name)))
    if not found:
        return False
    counted = _singular((found[1] or found[2]).replace(" ", ""))
    children = [step.target for step in schema.steps(table) if not step.upward]
    return any(_singular(_squashed(child.path[1])).endswith(counted) for child in children)


@lru_cache(maxsize=4096)
def _squashed_columns(table: Table) -> frozenset[str]:
    return frozenset(_squashed(column.name) for column in table.columns)


def _has_mostly_underscores(table: Table) -> bool:
    return 2 * sum(column.name.startswith("_") for column in table.columns) > len(table.columns)


def _squashed(name: str) -> str:
    return "".join(name_parts(name))


def _singular(word: str) -> str:
    """The same for a word and its English plural, though it may be neither."""
    return re.sub("(ies|y|e?s*(es)?)$", "", word) or word
