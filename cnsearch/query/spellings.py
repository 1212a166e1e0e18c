"""The other ways in which a cell may spell what was typed."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from uuid import UUID

from cnsearch.engines.catalogue import AMOUNTS, Kind
from cnsearch.query.tokens import Phrase, Scope, Token
from cnsearch.schema.model import Schema
from cnsearch.schema.naming import name_words
from cnsearch.text.folding import fold, spelled_umlauts
from cnsearch.text.language import Language
from cnsearch.text.values import (
    DECIMAL,
    SHORTEST_IDENTIFIER,
    ending_stem,
    holding_networks,
    without_dots,
)
from cnsearch.text.words import Word
from cnsearch.text.zones import zone_named

TIMESTAMP = (
    r"(?P<day>[0-9]{4}-[0-9]{2}-[0-9]{2})[ Tt](?P<minute>[0-9]{1,2}:[0-9]{2})"
    r"(?:(?P<second>:[0-9]{2})(?:[.,][0-9]+)?)?"
    r"(?: ?(?P<offset>[Zz]|UTC|GMT|[+-][0-9]{2}(?::?[0-9]{2})?))?"
)
_TIMESTAMP = re.compile(TIMESTAMP)
_MINUTE = re.compile("[0-9]{1,2}:[0-5][0-9]")
_MONTH = re.compile("[12][0-9]{3}-(?:0[1-9]|1[0-2])")
_HARDWARE_ADDRESS, _BARE_UUID = re.compile("[0-9a-f]{12}"), re.compile("[0-9a-f]{32}")
_LONGEST_IDENTIFIER, _FEWEST_DIGITS = 34, 4
"""The longest is an IBAN's length."""
_SHORTEST_PHONE, _SHORTEST_NATIONAL_PHONE = 10, 8
"""In digits, with and without a country's code or the 0 that stands in for it."""

_SEX_COLUMN = re.compile("sex|gender|geschlecht|geslacht|genero")
SEX_CODES = dict.fromkeys(("female", "females", "woman", "women"), "f")
SEX_CODES |= dict.fromkeys(("male", "males", "man", "men"), "m")


@dataclass(frozen=True)
class ColumnFacts:
    """What the reading of a query depends on, of a schema's columns."""

    amounts: Scope = frozenset()
    sexes: Scope = frozenset()
    """The columns whose names say that F means female and M male."""
    time_zone: str = ""

    @classmethod
    def of(cls, schema: Schema) -> "ColumnFacts":
        columns = {(t.name, column.name): column for t in schema for column in t.searched}
        texts = (at for at, column in columns.items() if column.kind is Kind.TEXT)
        return cls(
            frozenset(at for at, column in columns.items() if column.kind in AMOUNTS),
            frozenset(at for at in texts if _SEX_COLUMN.search("".join(name_words(at[1])))),
            max((column.time_zone for column in columns.values()), default=""),
        )


class Spellings:
    def __init__(self, language: Language, columns: ColumnFacts) -> None:
        self._language = language
        self._columns = columns

    def of(self, text: str, words: Sequence[Word], *, is_amount: bool = False) -> list[Phrase]:
        """The phrases for some neighbouring words of `text`. Only the first counts as exact.

        >>> from cnsearch.text.words import proper_words
        >>> spellings = Spellings(Language("english"), ColumnFacts())
        >>> [[t.form for t in phrase] for phrase in spellings.of("B-52", proper_words("B-52"))]
        [['b', '52'], ['b52']]
        """
        typed, forms = text[words[0].start : words[-1].end], [word.form for word in words]
        if len(forms) == 1 and forms[0].isalpha() and not _HARDWARE_ADDRESS.fullmatch(forms[0]):
            phrases = [self.phrase(forms), *self._of_letters(text, words)]
        elif len(words) == 1 and (words[0].kind == "thousands" or is_amount) and forms[0].isdigit():
            phrases = [_literal(forms[0]), self.amount(forms[0])]
        elif moment := _TIMESTAMP.fullmatch(typed):
            phrases = [*self._of_moment(moment), self.phrase(forms)]
        else:
            phrases = [self.phrase(forms), *self._of_letters(text, words)]
            phrases += self._of_value(words[0], typed) if len(words) == 1 else ()
            phrases += self._of_identifier(text, words)
            phrases += [(_minute(typed),)] if _MINUTE.fullmatch(typed) else []
            phrases += [(Token(f"{typed}-", "", "beginning"),)] if _MONTH.fullmatch(typed) else []
        return list(dict.fromkeys(phrases))

    def phrase(self, forms: Sequence[str]) -> Phrase:
        return tuple(Token(form, self._language.stem(form)) for form in forms)

    def amount(self, whole_number: str) -> Phrase:
        return self.phrase([f"{whole_number}.0"])

    def _of_letters(self, text: str, words: Sequence[Word]) -> Iterator[Phrase]:
        if not text.isascii():
            spelled = (fold(spelled_umlauts(text[w.start : w.end])) or w.form for w in words)
            yield self.phrase(list(spelled))
        if len(words) == 1 and self._columns.sexes and words[0].form in SEX_CODES:
            yield (Token(SEX_CODES[words[0].form], "", "form", self._columns.sexes),)

    def _of_value(self, word: Word, typed: str) -> Iterator[Phrase]:
        form = word.form
        if word.kind in ("ipv4", "ipv6"):
            with suppress(ValueError):  # an IPv6 address may have too many groups
                yield from map(_literal, _other_addresses(form))
        elif word.kind == "time":  # or the beginning of a hardware address
            yield self.phrase(form.split(":"))
        elif word.kind == "uuid":
            yield self.phrase([form.replace("-", "")])
        elif _BARE_UUID.fullmatch(form):
            yield self.phrase([str(UUID(form))])
        elif word.kind == "dotted":
            yield self.phrase([f"{form}."])
            if digits := without_dots(form):
                yield _literal(digits)
        if DECIMAL.fullmatch(form) and not typed[0].isalpha():
            whole, fraction = form.split(".")
            if not fraction.strip("0") and len(fraction) > 1:  # 2.0 is more often a version
                yield _literal(whole)

    def _of_identifier(self, text: str, words: Sequence[Word]) -> Iterator[Phrase]:
        """The words run together, and cut up in other ways."""
        if any(word.kind not in (None, "hardware", "dotted") for word in words):
            return
        forms = [without_dots(w.form) if w.kind == "dotted" else w.form for w in words]
        joined = "".join(form or "." for form in forms)
        if not (joined.isascii() and joined.isalnum()):
            return
        if _is_identifier(joined):
            yield from self._in_any_groups(joined)
            is_international = text[: words[0].start].rstrip("( ").endswith("+")
            is_grouped = len(words) > 1 or words[0].kind == "dotted"
            if joined.isdigit():
                yield from self._of_phone(joined, is_international, is_grouped)
        elif len(words) > 1 and not joined.isalpha():
            edges = (left.form[-1] + right.form[0] for left, right in pairwise(words))
            if not any(map(str.isdigit, edges)):  # 1-23 is not 12-3
                yield self.phrase([joined])

    def _in_any_groups(self, joined: str) -> Iterator[Phrase]:
        yield self.phrase([joined])
        yield (Token(joined, "", "pieces"),)

    def _of_phone(self, digits: str, is_international: bool, is_grouped: bool) -> Iterator[Phrase]:
        """With and without the country's code, and the 0 that is dialled in its place."""
        if len(digits) < _SHORTEST_PHONE or not (
            is_international or is_grouped or digits[0] == "0"
        ):
            return
        if is_international or re.fullmatch("00[1-9][0-9]{9,}|1[0-9]{10}", digits):
            digits = digits.lstrip("0") or digits
            yield from self._in_any_groups(digits)
            nationals = [digits[1:]] if digits[0] in "17" else [digits[2:], digits[3:]]
        else:
            nationals = [digits.removeprefix("0")]
        for national in (each.removeprefix("0") for each in nationals):
            if len(national) >= _SHORTEST_NATIONAL_PHONE and national[0] != "0":
                yield from self._in_any_groups(national)
                yield (Token(f"0{national}", "", "pieces"),)
                if national == digits.removeprefix("0"):
                    yield ending(national)

    def _of_moment(self, found: re.Match[str]) -> Iterator[Phrase]:
        """With an offset: in the database's zone, as typed, and in UTC. A cell may have any."""
        offset = (found["offset"] or "").upper().replace("UTC", "Z").replace("GMT", "Z")
        with suppress(ValueError, OverflowError):
            clock = found["minute"].zfill(5) + (found["second"] or "")
            moments = [typed := datetime.fromisoformat(f"{found['day']}T{clock}{offset}")]
            if offset:
                local = typed.astimezone(zone_named(self._columns.time_zone or "UTC"))
                moments = [local, typed, typed.astimezone(UTC)]
            for moment in moments:
                day, time = self.phrase([f"{moment.date()}", f"{moment:%H:%M:%S}"])
                yield day, time if found["second"] else _minute(time.form[:5])


def ending(text: str) -> Phrase:
    """Matches the codes that end in `text`."""
    return (Token(text, ending_stem(text), "ending"),)


def _literal(form: str) -> Phrase:
    return (Token(form, "", "form"),)


def _minute(text: str) -> Token:
    return Token(f"{text.zfill(5)}:", "", "beginning")


def _is_identifier(joined: str) -> bool:
    has_digits = sum(map(str.isdigit, joined)) >= _FEWEST_DIGITS
    fits = SHORTEST_IDENTIFIER <= len(joined) <= _LONGEST_IDENTIFIER
    return (fits and has_digits) or bool(_HARDWARE_ADDRESS.fullmatch(joined))


def _other_addresses(form: str) -> Iterator[str]:
    """An address without its mask, and the networks that hold it. A network is only itself."""
    address, _, mask = form.partition("/")
    networks = list(holding_networks(address))
    if not any(form == network[1:-1] for network in networks) and mask != "0":
        yield from [address] * bool(mask) + networks
