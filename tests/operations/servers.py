"""Debian's Postgres and PgBouncer, started on sockets in a temporary folder."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import psycopg

from benchmarks.engines import PostgresServer

POSTGRES = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
PASSWORD = "s3cret-otter"

_OWNER = "nobody" if os.geteuid() == 0 else None  # neither program runs as root
_QUIET = {"user": _OWNER, "cwd": "/", "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Server(PostgresServer):
    """The role `locked` needs `PASSWORD`, and every other role is trusted."""

    def __init__(self, folder):
        super().__init__(str(folder))
        self.folder, self._data = folder, folder / "data"
        if _OWNER:
            shutil.chown(folder, _OWNER)

    def initialize(self):
        options = ["--no-sync", "--username=postgres", "--encoding=UTF8", "--locale=C"]
        subprocess.run([POSTGRES, *options, self._data], check=True, **_QUIET)
        rules = "local all locked scram-sha-256\nlocal all all trust\nlocal replication all trust\n"
        (self._data / "pg_hba.conf").write_text(rules)

    def follow(self, primary):
        options = ["--no-sync", "--checkpoint=fast", "--write-recovery-conf", "-D", self._data]
        command = [POSTGRES.with_name("pg_basebackup"), "-d", primary.url(), *options]
        subprocess.run(command, check=True, **_QUIET)

    def start(self):
        options = ["-D", self._data, "-k", self.folder, "-h", "", "-F", "-c", "autovacuum=off"]
        self._run([POSTGRES.with_name("postgres"), *options, "-c", "wal_level=logical"])

    def pool(self, primary):
        """Become a PgBouncer in transaction mode, with one server connection for each database."""
        (self.folder / "users").write_text('"postgres" ""\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={primary.folder}\n[pgbouncer]\nlisten_port = 5432\n"
            f"unix_socket_dir = {self.folder}\nauth_type = trust\nauth_file = {self.folder}/users\n"
            "pool_mode = transaction\ndefault_pool_size = 1\n"
        )
        self._run([PGBOUNCER, self.folder / "pgbouncer.ini"])

    def stop(self):
        self._process.send_signal(3)  # SIGQUIT ends either at once, as a crash would
        self._process.wait(30)

    def _run(self, command):
        self._process = subprocess.Popen(command, **_QUIET)
        try:
            wait_until(self._answers)
        except BaseException:
            self.stop()
            raise

    def _answers(self):
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True


def wait_until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
