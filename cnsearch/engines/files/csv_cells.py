"""What the first cells of a CSV file look like: values of some type, or names of columns."""

import re
from collections.abc import Iterable

_FORMS = {
    "date": r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([ T]\d\d?:\d\d.*)?",
    "year": r"(19|20)\d\d",
    "number": r"[-+]?\d[\d.,]*",
    "email": r"[^@\s]+@[^@\s]+\.\w+",
    "uuid": r"(?i)[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}",
}
NUMERIC = frozenset({"year", "number"})
MISSING = (
    "(?i:NA|N/A|NULL|NaN|None|\\\\N|-|0000-00-00( 00:00:00)?"
    "|#(N/A|DIV/0!|VALUE!|REF!|NUM!|NAME[?]))"
)
"""Matches the cells that stand for NULL among numbers and dates. Among texts, NA may be Namibia."""

_NAME_WORDS = re.compile(
    "id|key|code|no|nr|number|sku|name|first|last|full|(first|last|sur|user)name|title|label"
    "|description|notes?|comment|text|subject|field|column|type|kind|category|status|role|value"
    "|user|login|account|customer|client|company|employee|department|product|item|order|author"
    "|e|e?mail|phone|url|address|street|city|town|state|region|country|zip|postcode"
    "|date|time|year|month|day|created|updated|age|gender|price|amount|total|quantity|qty|count"
    "|password|passwd|pwd|pass|pin|hash|secret|token|api"
    "|passwort|kennwort|contraseña|senha|wachtwoord|hasło|пароль"
)


def form_of(cell: str) -> str | None:
    """The name of the cell's form, such as "date", or None for a text of no special form."""
    return next((form for form, pattern in _FORMS.items() if re.fullmatch(pattern, cell)), None)


def forms_of(cells: Iterable[str]) -> set[str | None]:
    return {form_of(cell) for cell in cells if cell and not re.fullmatch(MISSING, cell)}


def is_usual_name(cell: str) -> bool:
    """Whether the cell is a usual name for a column.

    >>> [is_usual_name(cell) for cell in ("First name", "shelf_id", "ShelfID", "Salt Lake City")]
    [True, True, True, False]
    """
    if re.fullmatch(r"\w+(_id|_at|[a-z]I[dD])", cell):
        return True
    words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    telling = words[-1:] if re.fullmatch(r"\w+_\w+", cell) else words
    return bool(words) and all(map(_NAME_WORDS.fullmatch, telling))
