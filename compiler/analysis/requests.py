"""Checks on what a user asks for, and the limit on the work that answers it."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

from ..graph.budget import TooLarge, budget
from ..progress import doing

STEPS = 2_000_000
HIGHEST_ORDER = 24


class TooLong(ValueError):
    """A formula would take too long to work out."""


@contextmanager
def limited(what: str, steps: int = STEPS) -> Iterator[None]:
    try:
        with budget(steps), doing(f"deriving {what}"):
            yield
    except (TooLarge, RecursionError):
        raise TooLong(
            f"{what} is too large to work out within the limit of {steps:,} steps; "
            "lower its order, or the number and order of the moments"
        ) from None


def whole(name: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least or (most is not None and int(value) > most):
        allowed = f"{least} or more" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return int(value)


def text(name: str, value: object, example: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} is a string such as {example!r}, not {value!r}")
    return value
