"""The independent units whose sums are brackets."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..shared.types import _Parameters
from ..spec.constants import _STARTS, _Real
from ..spec.routines import _MONOMIALS_OF, _inverse
from .moments import _Moments

_Vector = Sequence[_Real]  # a unit, or a direction: its coordinates lie as _STARTS says


class _Units(NamedTuple):
    """Those of one sample, in batches, each with how many times it counts."""

    number: _Real
    batches: Iterable[tuple[_Vector, _Real]]
    magnification: _Real | None = None  # of the rounding, if some count negatively


def _whole_vector(sample: int, vector: _Vector) -> list[_Real]:
    return [*[0.0] * _STARTS[sample], *vector, *[0.0] * (_STARTS[-1] - _STARTS[sample + 1])]


def _row_vectors(
    m: Sequence[_Moments], p: _Parameters, sample: int
) -> Callable[[Sequence[_Real]], _Vector]:
    """A function from a row's columns to its vector."""
    monomials, inverse_n = _MONOMIALS_OF[sample](m, p), _inverse(m[sample].n)
    return lambda row: [*(each * inverse_n for each in monomials(row)), 0.0]
