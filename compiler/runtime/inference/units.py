"""The independent units whose sums are brackets."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..printed.constants import _Real
from ..printed.rules import _inverse
from ..shared.records import _Statistic
from ..shared.types import _Parameters
from .moments import _Moments

_Coordinates = Sequence[_Real]  # a unit, or a direction: its coordinates lie as `starts` says


class _Units(NamedTuple):
    """Those of one sample, in batches, each with how many times it counts."""

    number: _Real
    batches: Iterable[tuple[_Coordinates, _Real]]
    magnification: _Real | None = None  # of the rounding, if some count negatively


def _whole_vector(stat: _Statistic, sample: int, vector: _Coordinates) -> list[_Real]:
    before, after = stat.starts[sample], stat.starts[-1] - stat.starts[sample + 1]
    return [*[0.0] * before, *vector, *[0.0] * after]


def _row_vectors(
    stat: _Statistic, m: Sequence[_Moments], p: _Parameters, sample: int
) -> Callable[[Sequence[_Real]], _Coordinates]:
    """A function from a row's columns to its vector."""
    monomials, inverse_n = stat.monomials[sample](m, p), _inverse(m[sample].n)
    return lambda row: [*(each * inverse_n for each in monomials(row)), 0.0]
