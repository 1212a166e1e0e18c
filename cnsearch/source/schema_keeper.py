"""Keeping the prepared schema in step with the catalogue and with the inferred keys."""

import threading
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from cnsearch.engines.base import Engine, Session
from cnsearch.engines.catalogue import CatalogueTable, TablePath
from cnsearch.errors import restarting
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.waiting import turn
from cnsearch.schema.builder import SchemaBuilder
from cnsearch.schema.config import Config
from cnsearch.schema.generic.memory import GenericInference
from cnsearch.schema.inference.memory import Inference
from cnsearch.source.prepared import PreparedSchema
from cnsearch.source.where import configured_where
from cnsearch.text.language import Language


class SchemaKeeper:
    """Threads may share it."""

    prepared: PreparedSchema
    _catalogue: list[CatalogueTable]
    _version: str | None
    """Of the data when `prepared` was last found to hold, or None if it has to be checked."""

    def __init__(
        self, engine: Engine, builder: SchemaBuilder, config: Config, index_file: Path | None
    ) -> None:
        self._engine = engine
        self._builder = builder
        self._prepare = partial(PreparedSchema, config, Language(config.language), engine.dialect)
        self._has_index = index_file is not None
        self._inference = Inference(engine.identity, index_file and Path(f"{index_file}.keys"))
        generic_file = index_file and Path(f"{index_file}.generic")
        self._generic = GenericInference(engine.identity, generic_file, infers=config.infer_keys)
        self._lock = threading.Lock()
        self._unlocked: tuple[PreparedSchema, frozenset[TablePath], PreparedSchema] | None = None
        """The last schema that had locked tables, those tables, and the schema without them."""
        restarting(self._read)

    def follow(self, session: Session) -> None:
        """Make `prepared` that of the session's catalogue."""
        if (version := session.version()) is not None and version == self._version:
            return
        catalogue = session.catalogue()
        with self._turn(session):
            is_new = catalogue != self._catalogue or self._inference.can_be_completed(session)
            # A cluster would take jobs to look for new generic keys, so that is left to `refresh`.
            if is_new or (not self._engine.is_cluster and self._generic.revise(session)):
                self.prepared = self._prepared_from(session, catalogue)
                self._catalogue = catalogue
        # A scan meets a repeated key too late to start again, so its keys are checked now.
        # A cluster would take a job a key. Its scan proves all of them at its start.
        if not self._engine.is_cluster:
            self.revise_keys(session, verify=not self._has_index)
        self._version = None if _locked(session, self.prepared) else version

    def revise_keys(self, session: Session, *, always: bool = False, verify: bool = False) -> None:
        """See `Inference.revise`."""
        with self._turn(session):
            has_changed = self._inference.revise(session, always=always, verify=verify)
            if (always and self._generic.revise(session, always=True)) or has_changed:
                self.prepared = self._prepared_from(session, self._catalogue)

    def readable(self, session: Session) -> PreparedSchema:
        """`prepared`, without the tables that other clients have locked."""
        if not (locked := _locked(session, whole := self.prepared)):
            return whole
        # It is kept, since what searches cache belongs to one prepared schema.
        if (kept := self._unlocked) is None or kept[0] is not whole or kept[1] != locked:
            kept = self._unlocked = whole, locked, self._prepare(whole.schema.without(locked))
        return kept[2]

    def _read(self) -> None:
        with self._engine.session(Deadline()) as session:
            self._catalogue = session.catalogue()
            self.prepared = self._prepared_from(session, self._catalogue)
            self._version = None if _locked(session, self.prepared) else session.version()

    def _prepared_from(self, session: Session, catalogue: list[CatalogueTable]) -> PreparedSchema:
        infer = partial(self._inference.keys, session)
        generic = partial(self._generic.keys, session)
        make_filter = partial(configured_where, self._engine.dialect)
        return self._prepare(self._builder.build(catalogue, infer, generic, make_filter))

    def _turn(self, session: Session) -> AbstractContextManager[None]:
        return turn(self._lock, session.deadline, "another search was reading the schema")


def _locked(session: Session, prepared: PreparedSchema) -> frozenset[TablePath]:
    return session.locked(table.path for table in prepared.schema)
