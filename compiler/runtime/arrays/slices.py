"""How work is cut up."""

from ..printed.switches import BACKEND

# How work is cut up depends on the data's shape alone, so the result is the same on any machine
# and with any number of threads.
_LEAST_PART = 1 << 19 if BACKEND == "c" else 1 << 21  # values
_MOST_PARTS = 64


def _slices(total: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def _parts(length: int, least: int = 0) -> list[slice]:
    """Each part has a cost, so their number grows as a root. A power of two divides evenly."""
    count = 1
    while length > max(_LEAST_PART * count**2, 2 * least * count) and count < _MOST_PARTS:
        count *= 2
    return _slices(length, max(1, -(-length // count)))
