"""A relay in front of a Postgres of the tests, which can go silent as a failing network does."""

import socket
import tempfile
import threading
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict

SOCKET = ".s.PGSQL.5432"


class Relay:
    """While it is silent, it accepts connections and holds back every byte."""

    def __init__(self, url, folder):
        self._server = conninfo_to_dict(url)["host"]
        self.url, self.socket = url.replace(self._server, folder), str(Path(folder, SOCKET))
        self.requests = 0
        """How many times a client has sent something."""
        self._silent_at = inf
        self._is_open = threading.Event()
        self._is_open.set()
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(self.socket)
        self._listener.listen(64)
        threading.Thread(target=self._accept, daemon=True).start()

    def go_silent(self, after_requests=0):
        self._silent_at = self.requests + after_requests

    def mend(self):
        self._silent_at = inf
        self._is_open.set()

    def close(self):
        self.mend()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                server = socket.socket(socket.AF_UNIX)
                server.connect(str(Path(self._server, SOCKET)))
                for ends in [(client, server, True), (server, client, False)]:
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target, is_request):
        with source, suppress(OSError):
            while data := source.recv(1 << 16):
                if is_request:
                    if self.requests >= self._silent_at:
                        self._is_open.clear()
                    self.requests += 1
                self._is_open.wait()
                target.sendall(data)
            self._is_open.wait()
            target.shutdown(socket.SHUT_RDWR)


@contextmanager
def relayed(url):
    with tempfile.TemporaryDirectory(prefix="cnsearch-relay-") as folder:
        relay = Relay(url, folder)
        try:
            yield relay
        finally:
            relay.close()
