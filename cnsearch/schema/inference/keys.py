"""Which columns identify the rows of a table.

Any column of a small table may be unique by chance, so a key must also look like one.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import takewhile

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.inference.evidence import Evidence
from cnsearch.schema.inference.names import SURROGATES, abbreviates
from cnsearch.schema.inference.profiles import Columns, Profile
from cnsearch.schema.naming import name_parts, vocabulary

NATURAL = vocabulary("name slug sku isbn email username login handle symbol ticker abbreviation")
ORDINALS = vocabulary("line item seq sequence position pos ordering version revision step")
_MEASURES = vocabulary(
    "amount count price total quantity qty cost value score rating salary size weight age "
    "note notes comment comments description text body message title"
)
_WIDEST_KEY = 6
FEWEST_COMPOSITE_VALUES = 2
"""In one row any columns are unique, and agree with some row of a table that has like columns."""


def own_identifiers(table: Profile) -> list[Column]:
    """The columns whose names say that they identify this table's rows, the surest first."""
    names, first = table.names, next(iter(table.names), None)
    full = {*table.aliases, *name_parts(table.path[1])[-1:]}
    own = [
        column
        for column, name in names.items()
        if (name.marker and (not name.stem or name.stem in table.aliases))
        or (column == first and name.marker and any(abbreviates(name.stem, f) for f in full))
        or (column == first and name.stem in table.aliases)
    ]
    return sorted(own, key=lambda column: names[column].marker not in SURROGATES)


def leading_identifier(table: Profile) -> Column | None:
    """The first column, or the one after a bare `id`, if its name marks it as an identifier."""
    for column, name in list(table.names.items())[:2]:
        if name.stem and name.words[0] not in ("index", "unnamed"):
            return column if name.marker else None
    return None


def single_key(table: Profile, referred_to: Counter[Column], evidence: Evidence) -> Columns:
    own = [column for column in own_identifiers(table) if column not in table.referring]
    candidates = sorted({*own, *referred_to}, key=lambda c: (-referred_to[c], _rank(c, own)))
    leading = list(table.names)[:2]
    is_link_table = len(leading) == 2 and table.referring.issuperset(leading)
    if leading and not is_link_table:
        first, name = leading[0], table.names[leading[0]]
        is_code = first.kind is Kind.UUID or (
            first.kind is Kind.TEXT and _are_codes(table, evidence)
        )
        if name.marker or name.stem in NATURAL or first in table.referring or is_code:
            candidates.append(first)
    return next(((c,) for c in candidates if evidence.is_unique(table, (c,))), ())


def composite_key(
    table: Profile, holders: Mapping[str, set[Profile]], evidence: Evidence
) -> Columns:
    """`holders` has, for each stem, the tables with a column of that stem."""
    if evidence.sample(table).rows < FEWEST_COMPOSITE_VALUES:
        return ()
    first = tuple(table.names)[:2]
    names = [table.names[column] for column in first]
    is_recurring = (
        len(first) == 2
        and len(holders[names[0].stem] & holders[names[1].stem]) > 1
        and not any((NATURAL | _MEASURES).intersection(name.words) for name in names)
    )
    candidates = _composites(table, first if is_recurring else (), evidence)
    return next((key for key in candidates if evidence.is_unique(table, key)), ())


def _rank(column: Column, own: list[Column]) -> tuple[int, str]:
    return own.index(column) if column in own else len(own), column.name


def _are_codes(table: Profile, evidence: Evidence) -> bool:
    """Whether the first column holds such texts as LIS or A-17."""
    texts = [text for (text,) in evidence.values(table, tuple(table.names)[:1])]
    return len(texts) > 1 and all(
        " " not in text and (text.isupper() or any(map(str.isdigit, text))) for text in texts
    )


def _composites(table: Profile, recurring: Columns, evidence: Evidence) -> Iterator[Columns]:
    """Candidate keys: a parent's id with a line number, or the first few columns."""
    referring, sample = table.referring, evidence.sample(table)
    columns = [c for c in table.draft.shown[: 2 * _WIDEST_KEY] if c in table.names]
    identifying = {c for c in columns if c in referring or c in recurring or table.names[c].marker}
    if columns and columns[0] in identifying:
        yield from ((columns[0], c) for c in columns[1:] if table.names[c].stem in ORDINALS)
    leading = [
        column
        for column in takewhile(table.names.__contains__, table.draft.shown[:_WIDEST_KEY])
        if None not in sample.cells.get(column, ())
    ]
    plain_numbers = 0
    for width, column in enumerate(leading, 1):
        if column not in identifying:
            plain_numbers += column.kind is Kind.INTEGER
            if plain_numbers > 1 or _MEASURES.intersection(table.names[column].words):
                return
        key = tuple(leading[:width])
        # A town is known by its name, country and county, even if the first two happen to do.
        is_cut_short = width == 2 and _is_placed_twice(table, leading)
        if width > 1 and identifying.intersection(key) and not is_cut_short:
            yield key


def _is_placed_twice(table: Profile, leading: list[Column]) -> bool:
    is_named = table.names[leading[0]].stem in NATURAL
    return is_named and len(leading) > 2 and leading[2] in table.referring
