"""Keeping the words of a query, and a token, out of traces and logs. Both travel in the URL."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from starlette.exceptions import HTTPException
from starlette.types import Scope

_URL_ATTRIBUTES = ("url.full", "http.url", "http.target")
"""Where OpenTelemetry's conventions, new and old, put a URL with its query."""
_REDACTED = "REDACTED"


def redact_spans(scope: Scope) -> None:
    """Overwrite the URL's query in the spans that have been started for this request."""
    # Whatever traces requests has imported OpenTelemetry, which cnsearch does not depend on.
    trace = sys.modules.get("opentelemetry.trace")
    if trace is None or not scope.get("query_string"):
        return
    # FastAPI's span is not the current one if a middleware has started another within it.
    for span in (trace.get_current_span(), getattr(scope.get("fastapi.telemetry"), "span", None)):
        if span is not None and span.is_recording():
            span.set_attribute("url.query", _REDACTED)
            attributes = getattr(span, "attributes", None) or {}
            for name in _URL_ATTRIBUTES:
                address, separator, _ = str(attributes.get(name, "")).partition("?")
                if separator:
                    span.set_attribute(name, f"{address}?{_REDACTED}")


def withhold_from_access_log(scope: Scope) -> None:
    """Blanks the query in the scope, from which a server writes its access log."""
    scope["query_string"] = b""


@contextmanager
def withholding_messages() -> Iterator[None]:
    """Strips the message of an unexpected exception, as it is logged and may quote the query."""
    try:
        yield
    except HTTPException:
        raise
    except Exception as error:
        withheld = RuntimeError(
            f"{type(error).__name__}, whose message is withheld as it may quote the query. "
            "The same call from Python shows it."
        )
        raise withheld.with_traceback(error.__traceback__) from None
