"""Servers as they are in production: with passwords, standbys and PgBouncer."""

import os
import shutil

import pytest

from tests.support.postgres_server import PostgresServer

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
PASSWORD = "s3cret-otter"


class Server(PostgresServer):
    """The role `locked` needs `PASSWORD`, and every other role is trusted."""

    def initialize(self):
        super().initialize("--locale=C")
        rules = "local all locked scram-sha-256\nlocal all all trust\nlocal replication all trust\n"
        (self.data / "pg_hba.conf").write_text(rules)

    @property
    def version(self):
        return int((self.data / "PG_VERSION").read_text())

    def require(self, version):
        """Skip a test of what this server lacks. `make test-newest-postgres` runs it."""
        if self.version < version:
            pytest.skip(f"it needs Postgres {version}")

    def follow(self, primary):
        options = "--checkpoint=fast", "--write-recovery-conf"
        self.prepare("pg_basebackup", "-d", primary.url(), *options)

    def start(self):
        super().start(autovacuum="off", wal_level="logical")

    def pool(self, primary):
        """Become a PgBouncer in transaction mode, with one server connection for each database."""
        (self.folder / "users").write_text('"postgres" ""\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={primary.folder}\n[pgbouncer]\nlisten_port = 5432\n"
            f"unix_socket_dir = {self.folder}\nauth_type = trust\nauth_file = {self.folder}/users\n"
            "pool_mode = transaction\ndefault_pool_size = 1\n"
        )
        self.serve([PGBOUNCER, self.folder / "pgbouncer.ini"])
