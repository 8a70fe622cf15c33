"""A cap on symbolic work, so that an oversized spec is refused and not left to fill memory.

Work is counted, not timed: the same spec is accepted or refused on every machine. The count
also decides which moments a state holds, so work that is made faster must spend what it did.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class TooLarge(Exception):
    """The work allowed by the enclosing `budget` is used up, or a number has grown too long."""


_remaining: ContextVar[list[int] | None] = ContextVar("remaining", default=None)


@contextmanager
def budget(steps: int) -> Iterator[None]:
    token = _remaining.set([steps])
    try:
        yield
    finally:
        _remaining.reset(token)


def spend(steps: int) -> None:
    remaining = _remaining.get()
    if remaining is not None:
        remaining[0] -= steps
        if remaining[0] < 0:
            raise TooLarge


def afford(steps: int) -> None:
    """Refuse at once what is bound to need more than is left. Nothing is spent."""
    remaining = _remaining.get()
    if remaining is not None and steps > remaining[0]:
        raise TooLarge
