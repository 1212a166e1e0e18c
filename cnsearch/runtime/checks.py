"""Checks of the numbers that a user gives as settings."""

import math
from numbers import Integral, Real
from typing import TypeGuard

from cnsearch.errors import Error


def is_number(value: object) -> TypeGuard[float]:
    """True and False are not numbers here."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_whole(value: object, least: int, most: float = math.inf) -> bool:
    return is_number(value) and isinstance(value, Integral) and least <= value <= most


def check_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    if not is_whole(value, least, most):
        span = f"of {least} or more" if math.isinf(most) else f"from {least} to {most:,}"
        raise Error(f"{name} must be a whole number {span}, not {value!r}.")


def check_number(name: str, value: object, least: float, below: float = math.inf) -> None:
    if not (is_number(value) and least <= value < below):
        limit = f" and below {below:g}" if below < math.inf else ""
        raise Error(f"{name} must be a number of at least {least:g}{limit}, not {value!r}.")


def check_share(name: str, value: object) -> None:
    if not (is_number(value) and 0 <= value <= 1):
        raise Error(f"{name} must be a number from 0 to 1, not {value!r}.")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise Error(f"{name} must be True or False, not {value!r}.")


def check_seconds(name: str, value: object) -> None:
    if not (is_number(value) and 0 < value < math.inf):
        raise Error(f"The {name} must be a number of seconds above 0, not {value!r}.")
