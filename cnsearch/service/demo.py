"""A made-up bookshop to try cnsearch on."""

import hashlib
import tempfile
from pathlib import Path

from cnsearch.runtime.resources import cache_folder, shipped


def demo_file() -> Path:
    """The demo database, made in the cache folder the first time."""
    import duckdb

    script = (shipped("schemas") / "demo.sql").read_text(encoding="utf-8")
    path = cache_folder() / f"demo-{hashlib.sha256(script.encode()).hexdigest()[:8]}.duckdb"
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            with duckdb.connect(draft) as connection:
                connection.execute(script)
            draft.replace(path)
    return path
