import json
import signal
import subprocess
import sys
import threading

import duckdb
import pytest

from cnsearch import Watch
from tests.support.postgres_server import wait_until
from tests.watch.conftest import write


def test_lines_come_at_once_a_duckdb_file_stays_writable_and_ctrl_c_is_quiet(make):
    source = make("duckdb")
    command = [sys.executable, "-m", "cnsearch", "watch", source, "acme overdue"]
    command += ["--interval", "0.05", "--format", "jsonl", "--no-index"]
    command += ["--algorithm", "demand-driven-mesh"]

    def has_written():
        try:
            write(source, "UPDATE invoice SET status = 'paid'")
        except duckdb.Error:  # a poll was under way
            return False
        return True

    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        guard = threading.Timer(90, process.kill)
        guard.start()
        try:
            added = json.loads(process.stdout.readline())
            wait_until(has_written)
            removed = json.loads(process.stdout.readline())
        finally:
            process.send_signal(signal.SIGINT)
            rest, errors = process.communicate()
            guard.cancel()
    assert [row["key"] for row in added["answer"]["rows"]] == [{"id": 1}, {"id": 11}]
    assert (added["change"], removed) == ("added", added | {"change": "removed"})
    assert (process.returncode, rest, errors) == (0, b"", b"")


def test_trees_are_signed_and_warnings_go_to_standard_error(cli, make, monkeypatch):
    source, catch_up = make("sqlite"), Watch._catch_up
    scripts = iter(["SELECT 1", "DROP TABLE invoice"])

    def meddle(watch):
        if script := next(scripts, None):
            write(source, script)
            return catch_up(watch)
        return signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Watch, "_catch_up", meddle)
    status, out, errors = cli("watch", source, "acme overdue", "--interval", 0.01, "--no-index")
    assert (status, [line[0] for line in out.splitlines()]) == (0, ["+", " ", "-", " "])
    assert errors.startswith("warning: The schema has changed")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--window", "soon"], "takes seconds"),
        (["--window", "bill=5"], "Unknown table 'bill'"),
        (["--algorithm", "auto"], "Choose from: lattice, mesh, demand-driven-mesh"),
    ],
)
def test_bad_options(cli, make, options, message):
    status, out, errors = cli("watch", make("sqlite"), "acme", *options)
    assert (status, out, message in errors) == (2, "", True)
