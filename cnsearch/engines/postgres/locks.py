"""The table locks of one transaction: holding few at a time, and noticing replaced tables.

Reading a table locks it, its partitions and their indexes until the transaction ends. All clients
share the server's lock table, and their statements fail when it is full. So a session frees its
locks before it would hold many. A single statement that needs many locks first takes *shares*:
advisory locks that each stand for a part of the lock table, so that the limit holds across
processes.

TRUNCATE and most of ALTER TABLE are not MVCC-safe: to an earlier snapshot, the table looks empty.
So each table that was read is checked for having been replaced, while it is still locked.
"""

import random
from collections.abc import Collection, Iterable, Iterator
from time import sleep

import psycopg

from cnsearch.engines.base import Rows, Statement
from cnsearch.engines.catalogue import TablePath
from cnsearch.engines.names import table_at
from cnsearch.engines.postgres.dialect import PostgresDialect
from cnsearch.engines.postgres.outline import Outline
from cnsearch.engines.postgres.transaction import Transaction, lock_timeout
from cnsearch.errors import Lost
from cnsearch.runtime.waiting import STEP_SECONDS, check_waiting

_SHARES_KEY = int.from_bytes(b"cnse")

_TAKE_SHARES = """
SELECT count(*) FROM (
    SELECT FROM generate_series(1, {total:d}) AS share
    WHERE pg_try_advisory_xact_lock({key:d}, share) LIMIT {wanted:d}) AS taken
"""

# pg_class shows a table as the snapshot sees it, while pg_relation_filenode and to_regclass show it
# as it is now. A difference means that the table was replaced.
_REPLACED = """
SELECT relname::text FROM pg_class
WHERE oid = ANY ($1::oid[]) AND relfilenode <> coalesce(pg_relation_filenode(oid), 0)
UNION ALL
SELECT name FROM unnest($2::text[], $3::text[], $4::oid[]) AS named(schema, name, oid)
WHERE to_regclass(format('%I.%I', schema, name))::oid IS DISTINCT FROM oid
"""


class MaybeLocked:
    """The tables that other clients may have locked, as the sessions of one engine have found."""

    def __init__(self) -> None:
        self.paths: frozenset[TablePath] | None = frozenset()
        """None stands for every table, after a statement has given up on a lock."""


class Locks:
    def __init__(self, transaction: Transaction, outline: Outline) -> None:
        self._transaction = transaction
        self._outline = outline
        self._held: set[TablePath] = set()
        self._count = 0
        self._shares = 0
        self._unchecked: set[TablePath] = set()

    def would_be_too_many(self, tables: Iterable[TablePath]) -> bool:
        """Whether the session should free its locks, by a rewind, before it reads these tables."""
        added = self._cost(set(tables) - self._held)
        allowed = self._outline.locks_a_share * max(1, self._shares)
        return bool(added and self._held) and self._count + added > allowed

    def take(self, tables: Iterable[TablePath]) -> None:
        """Count the locks of a statement that will read these tables. May wait for shares."""
        known = self._outline.footprints.keys() & tables
        self._unchecked |= known
        if not (new := known - self._held):
            return
        count = self._count + self._cost(new)
        wanted = min(-(-count // self._outline.locks_a_share), self._outline.shares)
        # A session that has shares waits for no more, since two such sessions could deadlock.
        if wanted > 1 and not self._shares:
            self._take_shares(wanted)
        self._held |= new
        self._count = count

    def forget(self) -> None:
        """Note that the transaction was rewound, which freed every lock."""
        self._held.clear()
        self._count = self._shares = 0

    def batches(self, tables: Iterable[TablePath]) -> Iterator[list[TablePath]]:
        """Runs of tables that one statement can read without shares, or else single tables."""
        batch, count = list[TablePath](), 0
        for table in tables:
            cost = self._cost([table])
            if batch and count + cost > self._outline.locks_a_share:
                yield batch
                batch, count = [], 0
            batch.append(table)
            count += cost
        if batch:
            yield batch

    def check_statement(self) -> Statement | None:
        """A statement that lists the replaced tables among those read since the last check."""
        paths, self._unchecked = list(self._unchecked), set()
        footprints = [self._outline.footprints[path] for path in paths]
        parts = [part for footprint in footprints for part in footprint.parts]
        names = [path[0] for path in paths], [path[1] for path in paths]
        identifiers = [footprint.identifier for footprint in footprints]
        return Statement(_REPLACED, (parts, *names, identifiers)) if paths else None

    def find_locked(self, tables: Collection[TablePath]) -> Iterator[TablePath]:
        """The tables that cannot be read now. The session must hold no locks, and ends with none.

        Trying to read is surer than `pg_locks`, as it covers whatever a view or a policy reads.
        """
        for batch in self.batches(tables):
            yield from self._bisect(batch)
        self._unchecked.clear()

    def _bisect(self, tables: list[TablePath]) -> Iterator[TablePath]:
        selects = (f"(SELECT 1 FROM {table_at(path).sql()} LIMIT 0)" for path in tables)
        probe = PostgresDialect().union_all(selects)
        link, failure = self._transaction.link, None
        link.deadline.check()
        self.take(tables)
        link.control(lock_timeout(1))
        try:
            link.fetch(Statement(probe))
        except psycopg.Error as cause:
            failure = cause
        self._transaction.rewind()
        self.forget()
        if failure and len(tables) > 1:
            yield from self._bisect(tables[: len(tables) // 2])
            yield from self._bisect(tables[len(tables) // 2 :])
        elif isinstance(failure, psycopg.errors.LockNotAvailable):
            yield from tables

    def _cost(self, tables: Iterable[TablePath]) -> int:
        """The number of locks that reading the tables takes."""
        footprints = self._outline.footprints
        return sum(footprints[table].locks for table in tables if table in footprints)

    def _take_shares(self, wanted: int) -> None:
        """Take `wanted` shares or none. Only a rollback frees such locks, hence the savepoint."""
        link = self._transaction.link
        take = _TAKE_SHARES.format(total=self._outline.shares, key=_SHARES_KEY, wanted=wanted)
        while True:
            [(taken,)] = link.control(Statement("SAVEPOINT cnsearch_shares"), Statement(take))
            if taken == wanted:
                self._shares = wanted
                return
            link.control(
                Statement("ROLLBACK TO SAVEPOINT cnsearch_shares"),
                Statement("RELEASE SAVEPOINT cnsearch_shares"),
            )
            check_waiting(link.deadline, "other searches held many locks")
            sleep(random.uniform(0, 2 * STEP_SECONDS))  # at random, or two sessions collide again


def replaced(rows: Rows) -> Lost | None:
    """The error for the rows of `Locks.check_statement`."""
    if not rows:
        return None
    return Lost(
        f"The table {rows[0][0]} was emptied or rewritten while it was being read. "
        "Try again, in a new transaction if you lent the connection."
    )
