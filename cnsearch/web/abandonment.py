"""Ending the work for a client that has gone, so that its turn passes to one that waits."""

from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

import anyio
from fastapi import Request, Response
from fastapi.routing import APIRoute

from cnsearch.runtime.deadline import Cancellation

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

_POLL_SECONDS = 0.01
"""A server's `receive` waits for the disconnect, but some adapters repeat the request at once."""


class CancellableRoute(APIRoute):
    """A route whose deadlines all expire when its client disconnects."""

    def get_route_handler(self) -> Handler:
        return partial(_handle, super().get_route_handler())


async def _handle(handler: Handler, request: Request) -> Response:
    cancellation = Cancellation()
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(_cancel_when_gone, request, cancellation)
        try:
            with cancellation.applied():  # the route's worker thread inherits this context
                return await handler(request)
        except Exception as error:
            failure = error  # raised in here, it would be wrapped in an ExceptionGroup
        finally:
            tasks.cancel_scope.cancel()
    raise failure


async def _cancel_when_gone(request: Request, cancellation: Cancellation) -> None:
    """It also cancels if this task is, as when the surrounding application gives up."""
    try:
        while (await request.receive())["type"] != "http.disconnect":
            await anyio.sleep(_POLL_SECONDS)
    finally:
        cancellation.cancel()
