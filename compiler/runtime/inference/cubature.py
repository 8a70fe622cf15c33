"""Signed points that have a state's moments, and stand in for its rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..shared.types import _Parameters
from ..spec.constants import (
    _EXPONENTS,
    _FEATURE_COLUMNS,
    _NODES,
    _ONE_LOWER,
    _VARIANCES,
    _WIDTH,
    _Real,
)
from ..spec.routines import _inverse
from ..spec.switches import BACKEND
from .moments import _SHIFT_STEPS, _Moments, _monomials
from .units import _row_vectors, _Units, _Vector

if BACKEND != "python":
    from ..numpy.factors import _each_point
else:
    from ..python.factors import _each_point


def _cubature_weights(m: _Moments, spreads: Sequence[_Real]) -> list[_Real]:
    """With these, the points of the grid `_NODES[_EXPONENTS[k]]` have every moment of m.

    They integrate Newton's interpolating polynomial: the first sweep finds the means of its basis,
    and the second is the transpose of its divided differences.
    """
    units = _monomials([_inverse(spread) for spread in spreads], len(m.moment))
    weights = [moment * unit for moment, unit in zip(m.moment, units)]
    for f, sweep, k in _SHIFT_STEPS:
        weights[k] = weights[k] - _NODES[sweep] * weights[_ONE_LOWER[f][k]]
    for f, sweep, k in reversed(_SHIFT_STEPS):
        power, lower = _EXPONENTS[k][f], _ONE_LOWER[f][k]
        weights[k] = weights[k] / (_NODES[power] - _NODES[power - sweep - 1])
        weights[lower] = weights[lower] - weights[k]
    return weights


def _units_of_moments(m: Sequence[_Moments], p: _Parameters, sample: int) -> _Units:
    """Where the rows are gone, points that have their moments stand in for them."""
    own, zeros = m[sample], [0.0] * _WIDTH
    spreads = [abs(own.moment[k]) ** 0.5 for k in _VARIANCES]
    weights = _cubature_weights(own, spreads)
    centred = own._replace(mean=zeros, tail=zeros, scale=[1.0 * (s > 0) for s in own.scale])
    vector_of = _row_vectors([*m[:sample], centred, *m[sample + 1 :]], p, sample)

    def batches() -> Iterator[tuple[_Vector, _Real]]:
        for nodes, weight in _each_point(weights):
            row = [0.0] * (1 + max(_FEATURE_COLUMNS[sample]))
            for f in reversed(range(_WIDTH)):  # the first last, since others may repeat it
                row[_FEATURE_COLUMNS[sample][f]] = nodes[f] * spreads[f]
            yield vector_of(row), weight * own.n

    return _Units(own.n, batches(), sum(map(abs, weights)))
