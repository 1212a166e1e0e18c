"""Listening on a socket."""

import ipaddress
import socket

import uvicorn
from fastapi import FastAPI

from cnsearch.errors import Error


def bind(host: str, port: int, *, has_token: bool) -> socket.socket:
    """Takes the port at once, so that a clash is reported before the index is built."""
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    except (OSError, UnicodeError):
        raise Error(f"{host!r} is not an address. Give one of this machine's to --host.") from None
    if not has_token and not ipaddress.ip_address(address[0]).is_loopback:
        raise Error(
            f"Listening on {host} would open the database to the network, so it needs a token. "
            "Set CNSEARCH_TOKEN, for example to the output of `openssl rand -hex 16`."
        )
    try:
        return socket.create_server(address, family=family)
    except OSError as cause:
        reason = (cause.strerror or str(cause)).partition(" (")[0]
        raise Error(
            f"Cannot listen on {host}:{port}: {reason}. Give another --port or --host."
        ) from None


def url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


def server(app: FastAPI) -> uvicorn.Server:
    # An access log would record what people search for, and a token in an address.
    config = uvicorn.Config(
        app, log_level="warning", access_log=False, server_header=False, ws="none"
    )
    return uvicorn.Server(config)
