"""The schema as a picture, for notebooks and the web page."""

from cnsearch.drawing.svg import Arrow, Box, draw
from cnsearch.schema.model import ForeignKey, Schema, Table


def schema_svg(schema: Schema) -> str:
    """An arrow leads to the table that is referred to, and is dashed if its key was inferred.

    Pointing at a table or an arrow shows its columns. A table is a `g.box` with a `data-name`.
    """
    place = {table: number for number, table in enumerate(schema)}
    between: dict[tuple[int, int], list[ForeignKey]] = {}
    for key in schema.foreign_keys:
        between.setdefault((place[key.parent], place[key.child]), []).append(key)
    arrows = [
        Arrow(*ends, tip="\n".join(map(repr, keys)), is_dashed=all(k.is_inferred for k in keys))
        for ends, keys in between.items()
    ]
    boxes = [Box(table.name, tip=_columns(table)) for table in schema]
    return draw(boxes, arrows, repr(schema).strip("<>"), gap=88)


def _columns(table: Table) -> str:
    names = (f"  {column.name}{' (key)' * (column in table.key)}" for column in table.columns)
    return "\n".join([table.name, *names])
