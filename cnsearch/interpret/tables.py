"""Finding the table that a person means."""

from cnsearch.errors import Error, unknown
from cnsearch.schema.bookkeeping import bookkeeping_tables
from cnsearch.schema.model import Table
from cnsearch.source.prepared import PreparedSchema
from cnsearch.text.wording import enumerated
from cnsearch.text.words import proper_words


def table_called(prepared: PreparedSchema, name: object) -> Table:
    """By its own name, or as a person would say it: "power feeds" is `dcim_powerfeed`."""
    schema = prepared.schema
    if isinstance(name, str) and name in schema.tables:
        return schema.tables[name]
    found = _tables_like(prepared, name) if isinstance(name, str) else []
    found = [table for table in found if table not in bookkeeping_tables(schema)] or found
    if not found:
        raise unknown("table", name, schema.tables)
    if found[1:]:
        names = enumerated(sorted(table.name for table in found), "or")
        raise Error(f"{name!r} could be the table {names}. Give one of those names.")
    return found[0]


def _tables_like(prepared: PreparedSchema, name: str) -> list[Table]:
    alike = [table for table in prepared.schema if table.name.casefold() == name.casefold()]
    if alike or not proper_words(name):
        return alike
    return list(dict.fromkeys(prepared.names.tables_named(prepared.parser.term(name))))
