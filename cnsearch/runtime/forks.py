"""Telling open databases when the process forks, as a web server or `multiprocessing` does."""

import os
from typing import Protocol
from weakref import WeakSet


class Forkable(Protocol):
    def before_fork(self) -> None: ...

    def in_child(self) -> None: ...


_followers: WeakSet[Forkable] = WeakSet()


def follow_forks(follower: Forkable) -> None:
    _followers.add(follower)


def abandon(inherited: object) -> None:
    """Keep an object alive for ever. Freeing it would wait for threads that only the parent has."""
    import ctypes

    ctypes.pythonapi.Py_IncRef(ctypes.py_object(inherited))


def _before() -> None:
    for follower in list(_followers):
        follower.before_fork()


def _in_child() -> None:
    for follower in list(_followers):
        follower.in_child()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before, after_in_child=_in_child)
