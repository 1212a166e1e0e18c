"""The types of a CSV file's columns. A column gets one only if no value in it is in doubt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sqlglot import exp

from cnsearch.engines.dialect import call, cast
from cnsearch.engines.files.csv_cells import MISSING

_WHOLE = r"[-+]?(0|[1-9]\d{0,17})"
_CLOCK = r"[ T]\d\d:\d\d(:\d\d(\.\d+)?)?"


@dataclass(frozen=True)
class ValueFormat:
    """One way in which a column's values may be written, and the type that they then have."""

    pattern: str
    type: str
    replaced: tuple[tuple[str, str], ...] = ()
    date_format: str | None = None
    doubtful: str | None = None
    """If every value matches this pattern, locales would disagree, so the format is not used."""

    def value(self, text: exp.Expr) -> exp.Expr:
        for old, new in self.replaced:
            text = call("REPLACE", text, exp.convert(old), exp.convert(new))
        if self.date_format:
            return cast(call("TRY_STRPTIME", text, exp.convert(self.date_format)), self.type)
        if self.type == "DOUBLE":
            text = call("NULLIF", text, exp.convert("NaN"))
        return exp.TryCast(this=text, to=cast(text, self.type).args["to"])

    def fits(self, text: exp.Expr) -> exp.Expr:
        """An aggregate that is true if the column has this format, and NULL if it has no values."""
        is_read = exp.not_(self.value(text.copy()).is_(exp.Null()))
        fits = _always(exp.and_(matches_whole(text, self.pattern), is_read), text)
        if self.doubtful:
            return exp.and_(fits, exp.not_(_always(matches_whole(text, self.doubtful), text)))
        return fits


def _dates(separator: str) -> list[ValueFormat]:
    pattern = rf"\d\d?[{separator}]\d\d?[{separator}]\d{{4}}"
    either = rf"(0?\d|1[0-2])[{separator}](0?\d|1[0-2])[{separator}]\d+"
    return [
        ValueFormat(pattern, "DATE", date_format=separator.join(order), doubtful=either)
        for order in (("%d", "%m", "%Y"), ("%m", "%d", "%Y"))
    ]


_THOUSANDS = r"-?\d{1,3}([.,]\d{3})?"
_FORMATS = [
    ValueFormat(_WHOLE, "BIGINT"),
    ValueFormat(_WHOLE + r"(\.0)?", "BIGINT"),  # a data frame writes 7.0 where another row has none
    ValueFormat(r"[-+]?(0|[1-9]\d{0,14})?(\.\d+([eE][-+]?\d+)?)?", "DOUBLE"),
    ValueFormat(r"-?(0|[1-9]\d{0,14})(,\d+)?", "DOUBLE", ((",", "."),), doubtful=_THOUSANDS),
    ValueFormat(r"-?[1-9]\d{0,2}(,\d{3})*", "BIGINT", ((",", ""),), doubtful=_THOUSANDS),
    ValueFormat(r"-?\d{1,3}(,\d{3})*(\.\d+)?", "DOUBLE", ((",", ""),), doubtful=_THOUSANDS),
    ValueFormat(r"-?\d{1,3}(\.\d{3})*,\d+", "DOUBLE", ((".", ""), (",", ".")), doubtful=_THOUSANDS),
    ValueFormat(
        "-?\\d{1,3}([\u00a0\u202f]\\d{3})*(,\\d+)?",
        "DOUBLE",
        (("\u00a0", ""), ("\u202f", ""), (",", ".")),
        doubtful=_THOUSANDS,
    ),
    ValueFormat("(?i)true|false", "BOOLEAN"),
    ValueFormat(r"\d{4}[-/]\d\d?[-/]\d\d?", "DATE"),
    ValueFormat(rf"\d{{4}}-\d\d-\d\d({_CLOCK})?", "TIMESTAMP"),
    ValueFormat(rf"\d{{4}}-\d\d-\d\d{_CLOCK}(Z|[-+]\d\d(:?\d\d)?)", "TIMESTAMPTZ"),
    ValueFormat(r"\d\d? [A-Za-z]{3} \d{4}", "DATE", date_format="%d %b %Y"),
    *(each for separator in "/.-" for each in _dates(separator)),
]


def possible_formats(first_values: Sequence[str | None]) -> list[ValueFormat]:
    """The formats that the first values allow. The engine then checks each on the whole column."""
    texts = {text for text in first_values if text and not re.fullmatch(MISSING, text)}
    return [f for f in _FORMATS if all(re.fullmatch(f.pattern, text) for text in texts)]


def _always(condition: exp.Expr, text: exp.Expr) -> exp.Expr:
    is_present = exp.not_(matches_whole(text, MISSING))
    return call("BOOL_AND", exp.Case(ifs=[exp.If(this=is_present, true=condition)]))


def matches_whole(text: exp.Expr, pattern: str) -> exp.Expr:
    return call("REGEXP_FULL_MATCH", text.copy(), exp.convert(pattern))
