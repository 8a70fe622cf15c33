"""Signed points that have a state's moments, and stand in for its rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..printed.constants import _Real
from ..printed.rules import _inverse
from ..printed.switches import BACKEND
from ..shared.records import _Statistic
from ..shared.types import _Parameters
from .moments import _Moments, _monomials, _shift_steps
from .units import _Coordinates, _row_vectors, _Units

if BACKEND != "python":
    from ..numpy.factors import _each_point
else:
    from ..python.factors import _each_point


def _cubature_weights(stat: _Statistic, m: _Moments, spreads: Sequence[_Real]) -> list[_Real]:
    """With these, the points of the grid of `nodes` at the `exponents` have every moment of m.

    They integrate Newton's interpolating polynomial: the first sweep finds the means of its basis,
    and the second is the transpose of its divided differences.
    """
    units = _monomials(stat, [_inverse(spread) for spread in spreads], len(m.moment))
    weights = [moment * unit for moment, unit in zip(m.moment, units)]
    for _, sweep, k, lower in _shift_steps(stat):
        weights[k] = weights[k] - stat.nodes[sweep] * weights[lower]
    for f, sweep, k, lower in reversed(_shift_steps(stat)):
        power = stat.exponents[k][f]
        weights[k] = weights[k] / (stat.nodes[power] - stat.nodes[power - sweep - 1])
        weights[lower] = weights[lower] - weights[k]
    return weights


def _units_of_moments(
    stat: _Statistic, m: Sequence[_Moments], p: _Parameters, sample: int
) -> _Units:
    """Where the rows are gone, points that have their moments stand in for them."""
    own, zeros = m[sample], [0.0] * stat.width
    spreads = [abs(own.moment[k]) ** 0.5 for k in stat.variances]
    weights = _cubature_weights(stat, own, spreads)
    centred = own._replace(mean=zeros, tail=zeros, scale=[1.0 * (s > 0) for s in own.scale])
    vector_of = _row_vectors(stat, [*m[:sample], centred, *m[sample + 1 :]], p, sample)

    def batches() -> Iterator[tuple[_Coordinates, _Real]]:
        for nodes, weight in _each_point(stat, weights):
            row = [0.0] * (1 + max(stat.feature_columns[sample]))
            for f in reversed(range(stat.width)):  # the first last, since others may repeat it
                row[stat.feature_columns[sample][f]] = nodes[f] * spreads[f]
            yield vector_of(row), weight * own.n

    return _Units(own.n, batches(), sum(map(abs, weights)))
