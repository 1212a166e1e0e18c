"""A made-up helpdesk, whose words are as unevenly frequent as those of real text (Zipf's law).

Companies have users, who open tickets about products and write comments on them. Most comments
have a few dozen words, and a few have many hundreds. One is `MESSAGE`.
"""

from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute, parquet

from tests.support.parquet import configuration, foreign_key

CONFIG = configuration(
    {
        "company": ("id",),
        "product": ("id",),
        "users": ("id", foreign_key("company_id", "company", "id")),
        "ticket": (
            "id",
            foreign_key("product_id", "product", "id"),
            foreign_key("reporter_id", "users", "id"),
        ),
        "comment": (
            "id",
            foreign_key("ticket_id", "ticket", "id"),
            foreign_key("author_id", "users", "id"),
        ),
    }
)

_SEEDED = np.random.default_rng(0)
_SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprtvz" for vowel in "aiou"]
_EVERY_WORD = ["".join(syllables) for syllables in product(_SYLLABLES, repeat=3)]
WORDS: list[str] = _SEEDED.permutation(_EVERY_WORD)[:50_000].tolist()
"""The most frequent first. None is a stop word, and no two have the same stem."""

MESSAGE = " ".join(_SEEDED.permutation(WORDS[:40])[:30])
"""Thirty of the forty most frequent words, as in an error message that someone would paste."""


def message_id(comments: int) -> int:
    """Of the comment that is `MESSAGE`."""
    return comments * 7 // 9


def generate(comments: int, folder: Path) -> list[Path]:
    """The Parquet files. They are made once for a folder."""
    output = folder / f"helpdesk-{comments}"
    files = [output / f"{table}.parquet" for table in CONFIG["tables"]]
    if not all(file.exists() for file in files):
        output.mkdir(parents=True, exist_ok=True)
        for name, columns in _tables(comments).items():
            parquet.write_table(pa.table(columns), output / f"{name}.parquet")
    return files


def _tables(comments: int) -> dict[str, dict[str, object]]:
    rng, vocabulary = np.random.default_rng(1), pa.array(WORDS)
    shares = 1 / np.arange(1, len(WORDS) + 1)
    products, companies, users, tickets = 40, 1 + comments // 500, comments // 20, comments // 5

    def joined(words: np.ndarray, lengths: np.ndarray) -> pa.Array:
        ends = pa.array(np.append(0, lengths.cumsum()), pa.int32())
        return compute.binary_join(pa.ListArray.from_arrays(ends, vocabulary.take(words)), " ")

    def prose(rows: int, median_words: int, spread: float) -> pa.Array:
        lengths = np.ceil(rng.lognormal(np.log(median_words), spread, rows)).astype(int)
        return joined(rng.choice(len(WORDS), lengths.sum(), p=shares / shares.sum()), lengths)

    def names(rows: int) -> pa.Array:
        return joined(rng.integers(1000, len(WORDS), 2 * rows), np.full(rows, 2))

    bodies = prose(comments, 20, 0.8).to_pylist()
    bodies[message_id(comments)] = MESSAGE
    return {
        "company": {"id": np.arange(companies), "name": names(companies)},
        "product": {"id": np.arange(products), "name": names(products)},
        "users": {
            "id": np.arange(users),
            "name": names(users),
            "company_id": rng.integers(companies, size=users),
        },
        "ticket": {
            "id": np.arange(tickets),
            "title": prose(tickets, 6, 0.3),
            "status": rng.choice(["open", "pending", "closed"], tickets, p=[0.1, 0.1, 0.8]),
            "product_id": rng.integers(products, size=tickets),
            "reporter_id": rng.integers(users, size=tickets),
        },
        "comment": {
            "id": np.arange(comments),
            "body": bodies,
            "ticket_id": np.sort(rng.integers(tickets, size=comments)),
            "author_id": rng.integers(users, size=comments),
        },
    }
