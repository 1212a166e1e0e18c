"""A logical replication slot that the user made, read for the keys of the rows that changed.

The slot is peeked at after the session's snapshot is taken, and advanced only past commits which
that snapshot sees. So a change that is logged but not yet visible comes again at the next read.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from cnsearch.engines.base import Engine, Session, Statement
from cnsearch.engines.catalogue import TablePath
from cnsearch.engines.postgres.decoding import PgOutput, Written, read_text_change
from cnsearch.engines.postgres.dialect import PostgresDialect
from cnsearch.engines.postgres.outline import TYPES_STAMP
from cnsearch.errors import Ended, Error, unknown

MAX_KEYS = 100_000
"""With more changed rows than this, a table is read whole."""

# A standby's snapshot does not list the running transactions. So on a standby the snapshot is
# narrowed to the commits before the oldest running one, and later commits are read again until that
# transaction has ended.
_SLOTS = """
SELECT slot_name, plugin, confirmed_flush_lsn::text, wal_status = 'lost',
       CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn()
            ELSE pg_current_wal_flush_lsn() END::text,
       CASE WHEN pg_is_in_recovery()
            THEN format('%1$s:%1$s:', pg_snapshot_xmin(pg_current_snapshot()))
            ELSE pg_current_snapshot()::text END,
       (SELECT rolsuper OR rolreplication FROM pg_roles WHERE rolname = current_user)
FROM pg_replication_slots WHERE database = current_database()
"""
_PUBLICATIONS = "SELECT pubname, quote_ident(pubname) FROM pg_publication ORDER BY 1"
_PUBLISHED = """
SELECT schemaname, tablename FROM pg_publication_tables t JOIN pg_publication p USING (pubname)
WHERE pubname = ANY ($1::text[]) AND pubinsert AND pubupdate AND pubdelete AND pubtruncate
  AND to_jsonb(t) ->> 'rowfilter' IS NULL
  AND coalesce(jsonb_array_length(nullif(to_jsonb(t) -> 'attnames', 'null')), 1600) >= (
      SELECT count(*) FROM pg_attribute
      WHERE attrelid = format('%I.%I', schemaname, tablename)::regclass
        AND attnum > 0 AND NOT attisdropped AND attgenerated = '')
"""
# A part is a table or one of its partitions. A rewrite, a new partition, a relabelled enum and
# commits lost in a crash all change rows with no entry in the log. A part that was renamed or
# unpublished for a while has entries under another name, or none. Each of these events changes the
# part's stamp. The last column lists the replica identity, and is NULL for REPLICA IDENTITY FULL.
_PARTS = f"""
WITH RECURSIVE parts(number, part) AS (
    SELECT number, c.oid FROM unnest($1::text[], $2::text[], $3::int[]) AS t(schema, name, number)
    JOIN pg_namespace n ON n.nspname = schema
    JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = name
    UNION SELECT number, inhrelid FROM parts JOIN pg_inherits ON inhparent = part
)
SELECT number, n.nspname, c.relname, c.relkind = 'p',
       c.relkind IN ('r', 'p') AND c.relpersistence = 'p',
       concat_ws('/', c.oid, c.xmin, n.xmin, pg_postmaster_start_time(), {TYPES_STAMP},
                 (SELECT sum(xmin::text::bigint) FROM (
                      SELECT xmin FROM pg_attribute WHERE attrelid = c.oid
                      UNION ALL SELECT xmin FROM pg_attrdef WHERE adrelid = c.oid
                      UNION ALL SELECT xmin FROM pg_publication_rel WHERE prrelid = c.oid
                      UNION ALL SELECT xmin FROM pg_publication) AS definitions)),
       CASE WHEN c.relreplident <> 'f' THEN ARRAY(
           SELECT a.attname::text FROM pg_index i
           JOIN pg_attribute a ON a.attrelid = c.oid
            AND a.attnum = ANY ((i.indkey::int2[])[0:i.indnkeyatts - 1])
           WHERE i.indrelid = c.oid AND i.indimmediate
             AND CASE c.relreplident WHEN 'd' THEN i.indisprimary WHEN 'i' THEN i.indisreplident END
       ) END
FROM parts JOIN pg_class c ON c.oid = part JOIN pg_namespace n ON n.oid = c.relnamespace
ORDER BY number, c.oid
"""
_PEEK_TEXT = """
SELECT lsn::text, xid::text, data
FROM pg_logical_slot_peek_changes(($1::text[])[1], NULL, NULL, 'skip-empty-xacts', 'on')
"""
_PEEK_BINARY = """
SELECT lsn::text, xid::text, encode(data, 'hex')
FROM pg_logical_slot_peek_binary_changes(($1::text[])[1], NULL, NULL, 'proto_version', '1',
                                         'publication_names', ($1::text[])[2])
"""
_ADVANCE = """
SELECT end_lsn::text FROM pg_replication_slot_advance(($1::text[])[1], ($1::text[])[2]::pg_lsn)
"""

LoggedKey = tuple[str | None, ...]


@dataclass
class SlotLog:
    has_gap: bool
    """Something else has advanced the slot, so changes may be missing."""
    stamps: dict[TablePath, str] = field(default_factory=dict)
    """For each table that the slot covers, a stamp of the changes that the log does not show."""
    keys: dict[TablePath, set[LoggedKey] | None] = field(default_factory=dict)
    """The keys of each table's written rows, or None where the log does not tell which they are."""

    def note(self, path: TablePath, keys: Sequence[LoggedKey] | None) -> None:
        if (known := self.keys.setdefault(path, set())) is not None:
            known.update(keys or ())
            if keys is None or len(known) > MAX_KEYS:
                self.keys[path] = None


class _Owner(NamedTuple):
    """A table that has the rows of some relation: the relation itself, or one above it."""

    path: TablePath
    key: Sequence[str]
    logs_old_key: bool

    def keys(self, change: Written) -> list[LoggedKey] | None:
        keys = [tuple(row.get(column) for column in self.key) for row in change.rows]
        is_told = self.key and keys and (change.is_insert or self.logs_old_key)
        return keys if is_told and not any(None in key for key in keys) else None


class Slot:
    def __init__(self, name: str, engine: Engine) -> None:
        if not isinstance(engine.dialect, PostgresDialect):
            raise Error("Only Postgres has replication slots. Leave the slot out, to poll.")
        self.name = name
        self._publications: dict[str, str] = {}
        self._allowed: int | None = None
        """The furthest log position to which this object has advanced the slot."""
        self._confirmed = 0
        self._target: str | None = None

    def peek(self, session: Session, keys: Mapping[TablePath, Sequence[str]]) -> SlotLog:
        """What was written since the last `advance`, given the key columns of each table."""
        plugin, confirmed, end, snapshot = self._describe(session)
        log = SlotLog(self._allowed is not None and _position(confirmed) > self._allowed)
        if plugin == "pgoutput":
            publications = self._find_publications(session)
            published = set(session.fetch(Statement(_PUBLISHED, (list(publications),))))
            peek = Statement(_PEEK_BINARY, ([self.name, ",".join(publications.values())],))
        else:
            published, peek = None, Statement(_PEEK_TEXT, ([self.name],))
        owners = _owners(session, keys, published, log)
        decode = PgOutput().read if plugin == "pgoutput" else read_text_change
        reached, seen, writer, is_visible = confirmed, confirmed, None, True
        with self._explained():
            for position, transaction, line in chain.from_iterable(session.stream(peek)):
                if transaction != writer and is_visible:
                    # The last line of a transaction has the position just after its commit.
                    seen, writer = reached, transaction
                    is_visible = _sees(snapshot, int(transaction))
                if transaction != "0":
                    reached = position
                for change in decode(line):
                    for owner in owners.get(change.path, ()):
                        log.note(owner.path, owner.keys(change))
        target = max(reached, end, key=_position) if is_visible else seen
        self._confirmed = _position(confirmed)
        self._target = target if _position(target) > self._confirmed else None
        return log

    def advance(self, session: Session) -> None:
        """Let the server discard what the last `peek` has dealt with."""
        self._allowed = max(self._allowed or 0, self._confirmed)
        if self._target:
            [(reached,)] = session.fetch(Statement(_ADVANCE, ([self.name, self._target],)))
            self._allowed = max(self._allowed, _position(reached))

    def _describe(self, session: Session) -> tuple[str, str, str, str]:
        slots = {row[0]: row[1:] for row in session.fetch(Statement(_SLOTS))}
        if not isinstance(self.name, str) or self.name not in slots:
            raise Ended(
                f"{unknown('logical replication slot', self.name, slots, 'this database')} "
                "Its owner can make one with pg_create_logical_replication_slot."
            )
        plugin, confirmed, is_lost, end, snapshot, may_replicate = slots[self.name]
        if plugin not in ("pgoutput", "test_decoding"):
            raise Ended(f"The slot {self.name!r} uses {plugin}. Use pgoutput or test_decoding.")
        if is_lost or confirmed is None:
            raise Ended(f"The slot {self.name!r} has no log to give. Drop it and make it again.")
        if not may_replicate:
            raise Ended(
                "Reading a slot takes a role with REPLICATION. Ask for that, or leave the slot out."
            )
        return plugin, confirmed, end, snapshot

    def _find_publications(self, session: Session) -> dict[str, str]:
        """The publication named as the slot, or else all of them, fixed at the first call.

        A publication that is made later could not decode earlier changes.
        """
        found = {row[0]: row[1] for row in session.fetch(Statement(_PUBLICATIONS))}
        if not self._publications:
            self._publications = {self.name: found[self.name]} if self.name in found else found
        if not self._publications or self._publications.keys() - found.keys():
            raise Ended(
                f"The slot {self.name!r} uses pgoutput, and its publication is missing. "
                "Run CREATE PUBLICATION, and then make the slot again."
            )
        return self._publications

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Error as error:
            if any(f'publication "{name}"' in str(error) for name in self._publications):
                raise Ended(
                    f"The slot {self.name!r} has changes from before its publication was made. "
                    "Drop the slot and make it again."
                ) from None
            raise


def _owners(
    session: Session,
    keys: Mapping[TablePath, Sequence[str]],
    published: set[tuple[str, ...]] | None,
    log: SlotLog,
) -> dict[TablePath, list[_Owner]]:
    """The tables that own each relation that the log may name. Also fills in `log.stamps`."""
    paths = list(keys)
    arrays = [path[0] for path in paths], [path[1] for path in paths], range(len(paths))
    owners: dict[TablePath, list[_Owner]] = {}
    uncovered, told = set(session.guarded()), dict.fromkeys(paths, True)
    parts = session.fetch(Statement(_PARTS, arrays))
    via_root = {paths[row[0]] for row in parts if row[3] and row[1:3] in (published or ())}
    for number, schema, name, is_partitioned, is_logged, stamp, identity in parts:
        path = paths[number]
        is_published = published is None or (schema, name) in published or path in via_root
        if not is_logged or not (is_published or is_partitioned):
            uncovered.add(path)
        told[path] &= is_partitioned or identity is None or set(keys[path]) <= set(identity)
        log.stamps[path] = f"{log.stamps.get(path, '')} {stamp}"
    for number, schema, name, *_ in parts:
        path = paths[number]
        owners.setdefault((schema, name), []).append(_Owner(path, keys[path], told[path]))
    for path in uncovered:
        log.stamps.pop(path, None)
    return owners


def _position(text: str) -> int:
    high, low = text.split("/")
    return int(high, 16) << 32 | int(low, 16)


def _sees(snapshot: str, transaction: int) -> bool:
    """Whether the snapshot sees a transaction, of whose id the log has the low 32 bits (0: none).

    >>> [_sees("4294967290:4294967300:4294967297", low) for low in (2**32 - 9, 1, 3, 4)]
    [True, False, True, False]
    """
    _, following, running = snapshot.split(":")
    is_earlier = (transaction - int(following)) % 2**32 >= 2**31
    is_running = any(int(each) % 2**32 == transaction for each in running.split(",") if each)
    return not transaction or (is_earlier and not is_running)
