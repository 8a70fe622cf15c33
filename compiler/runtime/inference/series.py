"""The arithmetic of truncated Taylor series, in which `_series_of` is printed."""

from collections.abc import Sequence

from ..numpy.arithmetic import _where
from ..printed.constants import _Real
from ..printed.switches import BACKEND

# A series is a value, and then its Taylor coefficients of degree 1 to 4.
_Series = tuple[_Real, ...]


def _series_input(direction: Sequence[_Real], k: int, weight: int, value: _Real) -> _Series:
    """A mean, as its total moves by coordinate k and its total weight by another."""
    c1, w = direction[k], -direction[weight]
    if isinstance(w, float) and not w:
        return value, c1, 0.0, 0.0, 0.0
    return value, c1, c1 * w, c1 * w * w, c1 * w * w * w


def _series_value(a: _Series) -> _Real:
    return a[0]


def _series_affine(a: _Series, weight: _Real, offset: _Real) -> _Series:
    return weight * a[0] + offset, weight * a[1], weight * a[2], weight * a[3], weight * a[4]


def _series_add(a: _Series, weight: _Real, b: _Series) -> _Series:
    if isinstance(weight, float) and weight == -1:  # as all through an elimination
        return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4]
    c0, c1, c2, c3, c4 = (x + weight * y for x, y in zip(a, b))
    return c0, c1, c2, c3, c4


def _series_product(a: _Series, b: _Series) -> _Series:
    return (
        a[0] * b[0],
        a[0] * b[1] + a[1] * b[0],
        a[0] * b[2] + a[1] * b[1] + a[2] * b[0],
        a[0] * b[3] + a[1] * b[2] + a[2] * b[1] + a[3] * b[0],
        a[0] * b[4] + a[1] * b[3] + a[2] * b[2] + a[3] * b[1] + a[4] * b[0],
    )


def _series_add_product(total: _Series, weight: _Real, a: _Series, b: _Series) -> _Series:
    return _series_add(total, weight, _series_product(a, b))


def _series_pair(a: _Series, leverage: _Series) -> _Series:
    """The first, and after it the value and c2 of the second."""
    return *a, leverage[0], leverage[2]


def _series_compose(
    a: _Series, unit: _Real, f0: _Real, f1: _Real, f2: _Real, f3: _Real, f4: _Real
) -> _Series:
    """f(a), given the coefficients of f in the change of a times `unit`, which may be infinite."""
    if BACKEND == "python":
        d1, d2, d3, d4 = (c and c * unit for c in a[1:])
    else:
        d1, d2, d3, d4 = (_where(c == 0, 0.0, c * unit) for c in a[1:])
    square = d1 * d1
    return (
        f0,
        f1 * d1,
        f1 * d2 + f2 * square,
        f1 * d3 + d1 * (2 * f2 * d2 + f3 * square),
        f1 * d4 + f2 * (d2 * d2 + 2 * d1 * d3) + square * (3 * f3 * d2 + f4 * square),
    )
