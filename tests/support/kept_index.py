"""An index of each format is kept in `tests/index/kept`. Run this to write today's.

Do so after adding a migration or raising `words.VERSION`. A file that was released must not change,
and neither must `SOURCE`.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import cnsearch
from cnsearch.index.store.revisions import REVISIONS
from cnsearch.runtime.tuning import TUNING
from cnsearch.text import words

FOLDER = Path(__file__).parents[1] / "index" / "kept"
CURRENT = FOLDER / f"{REVISIONS[-1]}-words{words.VERSION}.index"

# It has short and long lists of postings, several blocks of keys, a composite key and no key.
SOURCE = """
create table grower(id int primary key, name text);
create table tree(plot text, number int, grower int references grower, kind text,
                  primary key (plot, number));
create table note(grower int references grower, body text);
insert into grower values (1, 'Marta Øvrebø'), (2, 'Osip Øvrebø');
with recursive numbers(n) as (select 0 union all select n + 1 from numbers where n < 299)
insert into tree select char(65 + n / 20), n % 20, 2, 'quince' from numbers;
insert into tree values ('Z', 1, 1, 'black medlars');
insert into note values (2, '図書館 pruning'), (null, null);
"""


def source():
    """In memory, so that the index names no path."""
    connection = sqlite3.connect(":memory:")
    connection.executescript(SOURCE)
    return closing(connection)


def main():
    TUNING.frequent_word = 100  # so that the small source has a bitmap
    CURRENT.unlink(missing_ok=True)
    with (
        source() as connection,
        cnsearch.connect(connection, config={"infer_keys": False}, index=CURRENT) as database,
    ):
        database.refresh()
    print(f"Wrote {CURRENT.name}")


if __name__ == "__main__":
    main()
