"""Says what a long wait is for, on a terminal or in a notebook. Short ones stay silent."""

import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

_PATIENCE, _BETWEEN_UPDATES, _SAME_WAIT = 1.5, 0.5, 0.05  # seconds
_thread = threading.local()


@contextmanager
def doing(work: str) -> Iterator[None]:
    """Where these nest, the innermost is shown. Work that follows at once is the same wait."""
    own = vars(_thread)
    stack: list[str] = own.setdefault("stack", [])
    if not stack and time.monotonic() - own.get("ended", -math.inf) > _SAME_WAIT:
        own["began"] = time.monotonic()
    stack.append(work)
    done = threading.Event()
    line = threading.Thread(target=_show, args=(stack, own["began"], done, sys.stderr), daemon=True)
    try:
        if len(stack) == 1 and _is_watched():
            with suppress(RuntimeError):  # the system has no more threads to give
                line.start()
        yield
    finally:
        done.set()
        if line.ident:
            line.join()
        stack.pop()
        own["ended"] = time.monotonic()


def _is_watched() -> bool:
    try:
        return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


def _show(stack: list[str], began: float, done: threading.Event, stream: TextIO) -> None:
    shown, delay = "", max(began + _PATIENCE - time.monotonic(), 2 * _SAME_WAIT)
    with suppress(OSError, ValueError):
        while not done.wait(_BETWEEN_UPDATES if shown else delay):
            text = f"momentc: {stack[-1]} ({time.monotonic() - began:.0f} s)"
            shown = text.ljust(len(shown))[: _columns(stream) - 1]
            print(f"\r{shown}", end="", file=stream, flush=True)
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=stream, flush=True)


def _columns(stream: TextIO) -> int:
    """A line that wraps cannot be overwritten."""
    try:
        return os.get_terminal_size(stream.fileno()).columns or 80
    except (OSError, ValueError):
        return 120
