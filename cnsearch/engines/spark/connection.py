"""Getting a Spark session from a Spark Connect URL or from a builder."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cnsearch.errors import Error, first_line
from cnsearch.runtime.tuning import TUNING

_CONNECT_SECONDS = 5
_RETRIES = 4
"""Retries of a failed call: about four seconds in all. Spark's own policy takes ten minutes."""


def remote_session(url: str) -> tuple[Any, str]:
    """A new session that is not the program's default one, and the server's host and port."""
    try:
        import grpc
        from pyspark.errors import PySparkException
        from pyspark.sql.connect.client.core import DefaultChannelBuilder
        from pyspark.sql.connect.client.retries import DefaultPolicy
        from pyspark.sql.connect.session import SparkSession
    except ImportError:
        raise Error(
            "Searching Spark needs pyspark. Install cnsearch with its extra `spark`, "
            "or run: pip install 'pyspark[connect]'"
        ) from None
    try:
        address = DefaultChannelBuilder(url)
        endpoint = address.endpoint
    except (PySparkException, ValueError):
        # Spark's own message would repeat a token.
        raise Error("The Spark Connect URL is malformed. Write it as sc://host:port.") from None
    with address.toChannel() as channel:
        ready = grpc.channel_ready_future(channel)
        try:
            ready.result(TUNING.wait(_CONNECT_SECONDS))
        except grpc.FutureTimeoutError:
            ready.cancel()
            raise Error(
                f"No Spark Connect server answers at {endpoint}. Check the address, or start one "
                f"with start-connect-server.sh{'' if _has_java() else ', which needs Java 17'}."
            ) from None
    spark = SparkSession(address)
    spark.client.set_retry_policies([DefaultPolicy(max_retries=_RETRIES)])
    return spark, endpoint


@contextmanager
def as_active(remote: Any) -> Iterator[None]:
    """Make `remote` the thread's active session, to which pyspark assigns every checkpoint."""
    local = remote._active_session
    before, local.session = getattr(local, "session", None), remote
    try:
        yield
    finally:
        local.session = before


def built_session(builder: Any) -> Any:
    from pyspark.errors import PySparkException

    try:
        return builder.getOrCreate()
    except (PySparkException, OSError) as cause:
        if not _has_java():
            raise Error(
                "Spark needs Java, and none was found. Install Java 17 and set JAVA_HOME, "
                "or give the sc:// URL of a Spark Connect server."
            ) from None
        raise Error(
            f"Spark did not start: {first_line(cause)}. "
            "Check its settings, and that `java -version` says 17 or later."
        ) from None


def _has_java() -> bool:
    """Whether Java is where Spark's launcher looks for it."""
    home = os.environ.get("JAVA_HOME")
    return shutil.which("java", path=Path(home, "bin") if home else None) is not None
