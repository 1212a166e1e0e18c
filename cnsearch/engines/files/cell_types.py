"""The types of columns that come as text. A column gets one only if no value in it is in doubt."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from sqlglot import exp

from cnsearch.engines.dialect import call, cast
from cnsearch.engines.files.csv_cells import MISSING

_CLOCK = r"[ T]\d\d?:\d\d(:\d\d(\.\d+)?)?"
_LOCAL_CLOCK = ",? \\d\\d?:\\d\\d(:\\d\\d(\\.\\d{1,6})?|(:\\d\\d)?[ \u202f]?[AaPp][Mm])?"
_PLAIN_CLOCK = (r",( \d\d?:)", r"\1"), ("(:\\d\\d)[ \u202f]?([AaPp])", r"\1 \2")
"""Replacements that turn each `_LOCAL_CLOCK` into one of `_CLOCK_SPELLINGS`."""
_CLOCK_SPELLINGS = " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p"
_DAY_AND_MONTH = r"\d\d?-[A-Za-z]{3}-"
_SHORT_YEAR = r"[0-35-9]\d"
_CENTURIES = ("0-3", "20"), ("5-9", "19")
"""The century of a year of two digits, by its first digit."""


@dataclass(frozen=True)
class ValueFormat:
    """One way in which a column's values may be written, and the type that they then have."""

    pattern: str
    type: str
    replaced: tuple[tuple[str, str], ...] = ()
    """Regular expressions, each with what replaces it before the value is read."""
    date_formats: tuple[str, ...] = ()
    doubtful: str | None = None
    """If every value matches this pattern, locales would disagree, so the format is not used."""

    def value(self, text: exp.Expr) -> exp.Expr:
        for old, new in self.replaced:
            text = call("REGEXP_REPLACE", text, *map(exp.convert, (old, new, "g")))
        if self.date_formats:
            return cast(call("TRY_STRPTIME", text, exp.convert(list(self.date_formats))), self.type)
        if self.type == "DOUBLE":
            text = call("NULLIF", text, exp.convert("NaN"))
        return exp.TryCast(this=text, to=cast(text, self.type).args["to"])

    def is_refuted_by(self, text: exp.Expr) -> exp.Expr:
        """A condition for the values that are not in this format."""
        is_unread = self.value(text.copy()).is_(exp.Null())
        is_unfit = exp.or_(exp.not_(matches_whole(text, self.pattern)), is_unread)
        return exp.and_(is_unfit, exp.not_(matches_whole(text, MISSING)))

    @property
    def inconclusive(self) -> str:
        """Matches the values that are no evidence for this format, even if they fit it."""
        return f"{self.doubtful}|{MISSING}" if self.doubtful else MISSING


def _dates(
    pattern: str, spelling: str, doubtful: str | None = None, century_at: str | None = None
) -> list[ValueFormat]:
    """A date in `strptime`'s `spelling`, alone or with a time of day.

    If its year has two digits, `century_at` matches the text before them.
    """
    centuries: tuple[tuple[str, str], ...] = ()
    if century_at:  # 40 to 49 may be a birth as well as a due date, so they fit no pattern
        short = ((rf"^({century_at})([{tens}]\d\b)", century) for tens, century in _CENTURIES)
        centuries = tuple((old, rf"\1{century}\2") for old, century in short)
    timed = tuple(spelling + clock for clock in ("", *_CLOCK_SPELLINGS))
    return [
        ValueFormat(pattern, "DATE", centuries, (spelling,), doubtful),
        ValueFormat(
            f"{pattern}({_LOCAL_CLOCK})?",
            "TIMESTAMP",
            (*centuries, *_PLAIN_CLOCK),
            timed,
            doubtful,
        ),
    ]


def _numeric_dates(separator: str) -> Iterator[ValueFormat]:
    """Day or month first, if some value shows which."""
    mark = f"[{separator}]"
    start, either = rf"\d\d?{mark}\d\d?{mark}", rf"((0?\d|1[0-2]){mark}){{2}}.*"
    for order in (("%d", "%m", "%Y"), ("%m", "%d", "%Y")):
        spelling = separator.join(order)
        yield from _dates(rf"{start}\d{{4}}", spelling, either)
        # 1.2.10 is as often a version, and 20-03-18 may start with its year.
        if separator == "/":
            yield from _dates(start + _SHORT_YEAR, spelling, either, start)
        elif spelling == "%d.%m.%Y":
            yield from _dates(rf"\d\d\.\d\d\.{_SHORT_YEAR}", spelling, either, start)


def _with_other_minus(plain: ValueFormat) -> ValueFormat:
    """The format with negative numbers as accounts and typesetters write them: (5), 5- and −5."""
    number = plain.pattern.partition("?")[2]  # what follows the optional sign
    # A column with only such cells may as well hold footnotes or area codes.
    doubtful = rf"\(\d+\)|\d+-|[(−]?({plain.doubtful})[-)]?" if plain.doubtful else r"\(\d+\)|\d+-"
    return replace(
        plain,
        pattern=rf"[-−]?{number}|\({number}\)|{number}-",
        replaced=((r"^[(−]([^)]+)\)?$|^(.+)-$", r"-\1\2"), *plain.replaced),
        doubtful=doubtful,
    )


_THOUSANDS = r"-?\d{1,3}([.,]\d{3})?"
_UNSIGNED = r"(0|[1-9]\d{0,17})"
_NEVER_NEGATIVE = r"\+?\d+(\.0)?"
"""With no negative number beside it, a plus is that of a phone number or of a country's code."""
DATE_FORMATS = [
    ValueFormat(r"\d{4}[-/]\d\d?[-/]\d\d?", "DATE"),
    ValueFormat(rf"\d{{4}}[-/]\d\d?[-/]\d\d?({_CLOCK})?", "TIMESTAMP"),
    ValueFormat(
        rf"\d{{4}}-\d\d-\d\d{_CLOCK}(Z| UTC| ?[-+]\d\d(:?\d\d)?)",
        "TIMESTAMPTZ",
        ((" ([-+])", r"\1"),),
    ),
    *_dates(r"\d\d? [A-Za-z]{3} \d{4}", "%d %b %Y"),
    *_dates(r"\d\d? [A-Za-z]{3,9} \d{4}", "%d %B %Y"),
    *_dates(r"[A-Za-z]{3} \d\d?, \d{4}", "%b %d, %Y"),
    *_dates(r"[A-Za-z]{3,9} \d\d?, \d{4}", "%B %d, %Y"),
    *_dates(_DAY_AND_MONTH + r"\d{4}", "%d-%b-%Y"),
    *_dates(_DAY_AND_MONTH + _SHORT_YEAR, "%d-%b-%Y", century_at=_DAY_AND_MONTH),
    *(each for separator in "/.-" for each in _numeric_dates(separator)),
]
_NUMBERS = [
    # A data frame writes 7.0 where another row has no value.
    ValueFormat(rf"-?{_UNSIGNED}(\.0)?", "BIGINT"),
    ValueFormat(rf"[-+]?{_UNSIGNED}(\.0)?", "BIGINT", doubtful=_NEVER_NEGATIVE),
    ValueFormat(
        r"[-+]?(0|[1-9]\d{0,14})?(\.\d+([eE][-+]?\d+)?)?", "DOUBLE", doubtful=_NEVER_NEGATIVE
    ),
    ValueFormat(r"-?(0|[1-9]\d{0,14})(,\d+)?", "DOUBLE", ((",", "."),), doubtful=_THOUSANDS),
    ValueFormat(r"-?[1-9]\d{0,2}(,\d{3})*", "BIGINT", ((",", ""),), doubtful=_THOUSANDS),
    ValueFormat(r"-?\d{1,3}(,\d{3})*(\.\d+)?", "DOUBLE", ((",", ""),), doubtful=_THOUSANDS),
    ValueFormat(
        r"-?\d{1,3}(\.\d{3})*,\d+", "DOUBLE", ((r"\.", ""), (",", ".")), doubtful=_THOUSANDS
    ),
    ValueFormat(
        "-?\\d{1,3}([\u00a0\u202f]\\d{3})*(,\\d+)?",
        "DOUBLE",
        (("[\u00a0\u202f]", ""), (",", ".")),
        doubtful=_THOUSANDS,
    ),
]
FORMATS = [
    *_NUMBERS,
    *map(_with_other_minus, _NUMBERS),
    ValueFormat("(?i)true|false", "BOOLEAN"),
    *DATE_FORMATS,
]


def possible_formats(
    first_values: Sequence[str], formats: Sequence[ValueFormat]
) -> list[ValueFormat]:
    """The formats that the first values allow. The engine then checks each on the whole column."""
    texts = {text for text in first_values if not re.fullmatch(MISSING, text)}
    possible = (f for f in formats if all(re.fullmatch(f.pattern, text) for text in texts))
    return list(possible) if first_values else []


def matches_whole(text: exp.Expr, pattern: str) -> exp.Expr:
    return call("REGEXP_FULL_MATCH", text.copy(), exp.convert(pattern))
