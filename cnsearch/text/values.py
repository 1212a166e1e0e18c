"""Values that are one word despite their punctuation: numbers, versions, addresses and times.

Each has one form for its usual spellings, and may have aliases. Its stem drops the zeros that
change nothing.
"""

import ipaddress
import re
from collections.abc import Callable, Iterator

from cnsearch.text.parts import NETWORK, PART

ENDING = "^"
"""Begins the stem of a code. That stem is written backwards, so that an index finds its end."""
SHORTEST_IDENTIFIER = 7
"""From this many characters on, the gaps between groups of digits are taken to mean nothing."""

_SHORTEST_CODE, _SHORTEST_NUMERIC_CODE = 6, 9
"""A word of letters and digits, or of digits alone, can be found by its end from this length on."""

_HEX = "[0-9A-Fa-f]"
_GROUPS = f"{_HEX}{{1,4}}(?::{_HEX}{{1,4}}){{0,6}}"
_OCTET = "(?:25[0-5]|2[0-4][0-9]|[01]?[0-9]?[0-9])"
_IPV4 = rf"{_OCTET}(?:\.{_OCTET}){{3}}"
LETTER = r"[^\W_]"
"""Stands in `PATTERNS` for a character that would go on with a word."""
_NOT_A_LETTER = f"(?!{LETTER})"

PATTERNS = {
    "uuid": f"{_HEX}{{8}}(?:-{_HEX}{{4}}){{3}}-{_HEX}{{12}}{_NOT_A_LETTER}",
    "date": "[0-9]{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12][0-9]|3[01])(?![0-9])(?:[Tt](?=[0-9]{2}:))?",
    "time": (
        f"(?<!{_HEX}:)(?:[01]?[0-9]|2[0-4]):[0-5][0-9]:[0-5][0-9](?![0-9]|:{_HEX})"
        rf"(?:\.[0-9]++)?(?:[Zz]{_NOT_A_LETTER}|[+-][0-9]{{2}}(?::?[0-9]{{2}})?+(?!:?[0-9]))?"
    ),
    "hardware": rf"{_HEX}{{4}}(?:\.{_HEX}{{4}}){{2}}(?!\.?{LETTER})",
    "ipv6": (
        rf"(?<!:)(?<!{LETTER})(?=[A-Fa-f:]{{0,38}}[0-9])"
        f"(?:(?:{_HEX}{{1,4}}:){{7}}{_HEX}{{1,4}}|(?:{_GROUPS})?::(?:{_GROUPS})?)"
        rf"(?:/(?:12[0-8]|1[01][0-9]|[0-9]?[0-9]))?(?!{LETTER}|[:.]{_HEX})"
    ),
    "ipv4": rf"{_IPV4}(?!\.?[0-9])(?:/(?:3[0-2]|[12]?[0-9])(?!\.?[0-9]))?",
    "thousands": (
        "(?<![0-9],)[1-9][0-9]{0,2}(?:(?:,[0-9]{2})*(?:,[0-9]{3})+|(?:['’][0-9]{3})+)"
        r"(?:\.[0-9]++)?(?![.,]?[0-9])"
    ),
    "decimal_comma": (
        r"(?<![0-9],)(?:[1-9][0-9]{0,2}(?:\.[0-9]{3})++|[0-9]++),[0-9]{1,2}(?![.,]?[0-9])"
    ),
    "dotted": r"[Vv]?[0-9]++(?:\.[0-9]++)++",
}
"""By kind of value, in the order in which they are tried."""
BEGINNING = rf"(?=[Vv]?[0-9]|::|{_HEX}{{1,8}}+[-.:])"
"""A quick test that every value passes, and nearly no plain word."""

DECIMAL = re.compile(r"[0-9]+\.[0-9]+")
DOTTED_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+")
_DOTTED_IDENTIFIER = re.compile(r"[0-9]+(?:\.[0-9]{2,}){2,}")
_DOTTED = re.compile(r"[0-9]+(?:\.[0-9]+)+")
_PADDING = re.compile("(?<![0-9])0+(?=[0-9])")
_PADDED_CODE = re.compile("[a-z]*0[0-9]+")
_SIGNIFICANT_DIGITS = 4
"""A later group of a dotted number is a part from this length on, as the year in 09.03.2024."""


def value_forms(kind: str, text: str) -> Iterator[str]:
    """The form of a text that matches `PATTERNS[kind]`, and then its aliases.

    >>> list(value_forms("thousands", "1,043.50"))
    ['1043.50', '1043~']
    >>> list(value_forms("ipv4", "10.1.2.0/24"))
    ['10.1.2.0/24', '10.1.2.0', '@10.1.2.0/24~', '10~', '10.1.~', '10.1.2.~']
    """
    return _FORMS[kind](text.lower())


def value_stem(form: str) -> str:
    """The stem of a form that is not all letters.

    >>> list(map(value_stem, ["000482", "149.90", "150.00", "22.04.1", "inv0482", "x0ab99"]))
    ['482', '149.9', '150.0', '22.4.1', '^284vni', '^99ba0x']
    """
    if form.isdigit():
        form = form.lstrip("0") or "0"
        return form if len(form) < _SHORTEST_NUMERIC_CODE else ending_stem(form)
    if form.isalnum():
        form = _PADDING.sub("", form) if _PADDED_CODE.fullmatch(form) else form
        is_code = len(form) >= _SHORTEST_CODE and form.isascii()
        return ending_stem(form) if is_code else form
    if DECIMAL.fullmatch(form):
        whole, _, fraction = form.partition(".")
        return f"{whole.lstrip('0') or 0}.{fraction.rstrip('0') or 0}"
    return _PADDING.sub("", form) if _DOTTED.fullmatch(form) else form


def ending_stem(ending: str) -> str:
    """What the stem of every code with this ending begins with."""
    return ENDING + ending[::-1]


def without_dots(form: str) -> str | None:
    """The digits of a dotted number that may be a phone number or have thousands, such as 1.043."""
    digits = form.replace(".", "")
    is_identifier = len(digits) >= SHORTEST_IDENTIFIER and _DOTTED_IDENTIFIER.fullmatch(form)
    return digits if is_identifier or DOTTED_THOUSANDS.fullmatch(form) else None


def holding_networks(address: str) -> Iterator[str]:
    """The aliases of the networks that hold an address. The default route is not among them."""
    host = ipaddress.ip_address(address)
    for open_bits in range(1, host.max_prefixlen):
        first = type(host)(int(host) >> open_bits << open_bits)
        yield f"{NETWORK}{first}/{host.max_prefixlen - open_bits}{PART}"


def _date(text: str) -> Iterator[str]:
    yield from (text[:10], text[:4])


def _time(text: str) -> Iterator[str]:
    yield text[: text.index(":") + 6].zfill(8)


def _ipv4(text: str) -> Iterator[str]:
    address, _, mask = _PADDING.sub("", text).partition("/")
    yield from _address(ipaddress.IPv4Address(address), mask)
    yield from _beginnings(address.split("."))


def _ipv6(text: str) -> Iterator[str]:
    address, _, mask = text.partition("/")
    try:
        yield from _address(ipaddress.IPv6Address(address), mask)
    except ValueError:  # it has too many groups
        yield text
    yield from dict.fromkeys(group + PART for group in address.split(":") if group.strip("0"))


def _address(host: ipaddress.IPv4Address | ipaddress.IPv6Address, mask: str) -> Iterator[str]:
    open_bits = host.max_prefixlen - int(mask or host.max_prefixlen)
    if open_bits:
        yield f"{host}/{int(mask)}"
    yield str(host)
    if open_bits and not int(host) % 2**open_bits:
        yield f"{NETWORK}{host}/{int(mask)}{PART}"


def _thousands(text: str) -> Iterator[str]:
    whole, point, fraction = re.sub("[,'’]", "", text).partition(".")
    yield whole + point + fraction
    if point:
        yield whole + PART
    elif text[3] == ",":  # 101,205 may also be a list
        yield from dict.fromkeys(item + PART for item in text.split(","))


def _decimal_comma(text: str) -> Iterator[str]:
    whole, fraction = text.replace(".", "").split(",")
    yield f"{whole}.{fraction}"
    yield from dict.fromkeys([whole + PART, fraction + PART])  # 12,14 may also be a list


def _dotted(text: str) -> Iterator[str]:
    groups = (form := text.removeprefix("v")).split(".")
    yield form
    yield from _beginnings(groups)
    if digits := without_dots(form):
        yield digits
    if len(groups) > 2:
        yield from (group + PART for group in groups[1:] if len(group) >= _SIGNIFICANT_DIGITS)


def _beginnings(groups: list[str]) -> Iterator[str]:
    """3 and 3.10 find 3.10.2. The second keeps its last dot, so that it is not read as 3.1."""
    yield groups[0] + PART
    for count in range(2, min(len(groups), 4)):
        yield f"{'.'.join(groups[:count])}.{PART}"


_FORMS: dict[str, Callable[[str], Iterator[str]]] = {
    "uuid": lambda text: iter([text]),
    "date": _date,
    "time": _time,
    "hardware": lambda text: iter([text.replace(".", "")]),
    "ipv6": _ipv6,
    "ipv4": _ipv4,
    "thousands": _thousands,
    "decimal_comma": _decimal_comma,
    "dotted": _dotted,
}
