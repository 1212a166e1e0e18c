"""National ids and card numbers. They are searched and returned, but drawn only when asked for."""

import re
from functools import lru_cache

from cnsearch.engines.catalogue import NUMBERS, Column, Kind
from cnsearch.schema.model import Table
from cnsearch.schema.naming import name_parts, vocabulary

_KINDS = {Kind.TEXT, *NUMBERS}
_NUMBER = "(number|num|nbr|nr|no|id|code)"
_ACRONYMS = vocabulary("ssn nino itin aadhaar aadhar cpf curp dni bsn pesel nric ccn personnummer")
_DOCUMENTS = (
    "social(security|insurance)|nationalinsurance|passport|(credit|debit|payment)card|codicefiscale"
    "|driv(ers?|ing)licen[cs]e|nationalid(entity|entification|entifier)?(card)?|id(entity)?card"
)
_BY_ITSELF = re.compile(
    f"({_DOCUMENTS}){_NUMBER}?$|(tax|taxpayer|government|citizen|nhs)(id|number|no)$"
    "|(card|^cc|licen[cs]e)(number|num|nbr|nr|no)$"
)
_BESIDE_ANOTHER = vocabulary("drivers licence license sin tin nin pan")
"""These mean other things too, so they count only in a table that has a sure one."""
_TABLE_OF_NUMBERS = re.compile("(card|passport|licen[cs]e)s?$")
_CUES = _ACRONYMS | _BESIDE_ANOTHER | vocabulary("card passport social national tax identity")

_SSN = r"(?!000|666)\d{3}-(?!00)\d\d-(?!0000)\d{4}"
_CARD = (
    r"(?:4\d{3}|5[1-5]\d\d|2[2-7]\d\d|6011|65\d\d|35\d\d)(?:[ -]?\d{4}){3}"
    r"|3[47]\d\d[ -]?\d{6}[ -]?\d{5}"
)
"""The large issuers' first digits, with their lengths and groups."""
_PRIVATE_NUMBER = re.compile(rf"(?<![\w.-])(?:(?P<ssn>{_SSN})|{_CARD})(?![\w-]|\.\d)", re.ASCII)


def is_private_column(table: Table, column: Column) -> bool:
    """Told by its name. A column that is configured as the label is meant to be seen."""
    return column in _private_columns(table)


def is_private_word(word: str) -> bool:
    """Whether someone who types this word of a private column's name is asking for the column."""
    return word in _CUES or word.removesuffix("s") in _CUES


@lru_cache(maxsize=4096)
def _private_columns(table: Table) -> frozenset[Column]:
    names = {c: "".join(name_parts(c.name)) for c in table.columns if c.kind in _KINDS}
    found = {column for column, name in names.items() if _is_surely_private(table, column, name)}
    found |= {column for column, name in names.items() if found and name in _BESIDE_ANOTHER}
    return frozenset(column for column in found if column.name not in table.hints.label)


def _is_surely_private(table: Table, column: Column, name: str) -> bool:
    """`name` is the column's, as one word."""
    if name in ("number", "pan") and column.kind is Kind.TEXT:
        return bool(_TABLE_OF_NUMBERS.search("".join(name_parts(table.path[1]))))
    if column.kind is Kind.INTEGER and name.endswith("id") and column in table.key + table.joined:
        return False  # `credit_card_id` numbers a row, not a card
    return bool(_ACRONYMS.intersection(name_parts(column.name)) or _BY_ITSELF.search(name))


def private_spans(text: str) -> list[tuple[int, int]]:
    """Where the text has what looks like a US social security number or a payment card's.

    >>> private_spans("paid with 4111 1111 1111 1111, order 4111111111111112")
    [(10, 29)]
    """
    return [
        found.span() for found in _PRIVATE_NUMBER.finditer(text) if found["ssn"] or _luhn(found[0])
    ]


def _luhn(number: str) -> bool:
    """Whether the last digit is the right check digit."""
    digits = [int(each) for each in reversed(number) if each.isdigit()]
    return (sum(digits[::2]) + sum(sum(divmod(2 * each, 10)) for each in digits[1::2])) % 10 == 0
