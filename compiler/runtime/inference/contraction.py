"""Brackets as sums over units, and over the rows of a factor of their sum of squares."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..printed.constants import _Real
from ..printed.rules import _inverse
from ..printed.switches import BACKEND
from ..shared.records import _Statistic
from ..shared.types import _Parameters
from .moments import (
    _Coordinates,
    _Moments,
    _monomials,
    _row_vectors,
    _shift_steps,
    _Units,
    _whole_vector,
)

if TYPE_CHECKING or BACKEND != "python":
    from ..numpy.factors import (
        _column_lengths,
        _each_axis,
        _each_pair,
        _each_row,
        _Factor,
        _rank_of,
        _sum_of_batch,
        _SumOfSquares,
    )
else:
    from ..python.factors import (
        _column_lengths,
        _each_axis,
        _each_pair,
        _each_row,
        _Factor,
        _rank_of,
        _sum_of_batch,
        _SumOfSquares,
    )
if BACKEND != "python":
    from ..numpy.factors import _each_point
else:
    from ..python.factors import _each_point


def _added(totals: Sequence[_Real], terms: Iterable[_Real], times: _Real = 1.0) -> list[_Real]:
    return [total + _sum_of_batch(times * term) for total, term in zip(totals, terms)]


class _Jets(NamedTuple):
    """The Taylor coefficients of the statistic at these moments, in some unit."""

    stat: _Statistic
    m: Sequence[_Moments]
    p: _Parameters
    unit: _Real = 1.0

    def along(self, direction: _Coordinates) -> Any:
        found = self.stat.series_of(self.m, self.p, direction)
        # A leverage has no units.
        return self.stat.jet(*(c / self.unit for c in found[1:6]), *found[6:])

    def about(self, centre: _Coordinates, step: _Coordinates) -> tuple[Any, Any]:
        plus, minus = ([c + sign * s for c, s in zip(centre, step)] for sign in (1.0, -1.0))
        return self.along(plus), self.along(minus)

    def gradient_size(self, lengths: _Coordinates) -> _Real:
        """The sum of the sizes of the changes, as each coordinate moves by its length."""
        axes = _each_axis(self.stat, lengths)
        return sum(_sum_of_batch(abs(self.along(axis).c1)) for axis in axes)


def _over_units(jets: _Jets, sample: int, units: _Units) -> tuple[Any, ...]:
    """Their factor R; their sums weighted by the influence and by its square; and their terms."""
    stat = jets.stat
    size = stat.starts[sample + 1] - stat.starts[sample]
    squares = _SumOfSquares(size, signed=units.magnification is not None)
    a, b, sums = [0.0] * size, [0.0] * size, [0.0] * stat.summands[0]
    for vector, count in units.batches:
        jet = jets.along(_whole_vector(stat, sample, vector))
        a, b = _added(a, vector, count * jet.c1), _added(b, vector, count * jet.c1 * jet.c1)
        sums = _added(sums, stat.terms_of_unit(jet), count)
        squares.add(vector, count)
    return squares.factor(), a, b, sums


def _over_directions(jets: _Jets, sample: int, factor: _Factor, a: _Coordinates) -> list[_Real]:
    stat, along_a, sums = jets.stat, jets.along(a), [0.0] * jets.stat.summands[1]
    for row in _each_row(stat, factor):
        q = _whole_vector(stat, sample, row)
        sums = _added(sums, stat.terms_of_direction(jets.along(q), along_a, *jets.about(q, a)))
    return sums


def _over_pairs(jets: _Jets, factors: Sequence[_Factor], s: int, t: int) -> list[_Real]:
    stat, sums = jets.stat, [0.0] * jets.stat.summands[2]
    for first, second, times in _each_pair(stat, factors[s], factors[t]):
        plus, minus = jets.about(_whole_vector(stat, s, first), _whole_vector(stat, t, second))
        sums = _added(sums, stat.terms_of_pair(plus, minus), times)
    return sums


def _varying(stat: _Statistic, m: Sequence[_Moments]) -> _Coordinates:
    """1 for each coordinate, but 0 in a constant sample, which may have no derivative."""
    varies = [1.0 * (sum(sample.scale) > 0) for sample in m]
    return [flag for s, flag in enumerate(varies) for _ in range(*stat.starts[s : s + 2])]


def _jets_at(stat: _Statistic, m: Sequence[_Moments], p: _Parameters) -> _Jets:
    """Their unit keeps the powers of a derivative in range."""
    unit = _Jets(stat, m, p).gradient_size(_varying(stat, m))
    return _Jets(stat, m, p, unit + (unit == 0))


def _brackets(
    stat: _Statistic, m: Sequence[_Moments], p: _Parameters, units: Sequence[_Units]
) -> Any:
    samples, jets = range(len(m)), _jets_at(stat, m, p)
    factors, a, b, of_units = zip(*(_over_units(jets, s, units[s]) for s in samples))
    variance = abs(sum(b_1p2 for b_1p2, *_ in of_units))
    inverse_error = _inverse(variance**0.5)
    tilt = [each * inverse_error for vector in a for each in vector]
    by_square = [each * inverse_error * inverse_error for vector in b for each in vector]
    of_directions = [_over_directions(jets, s, factors[s], tilt) for s in samples]
    upper = {(s, t): _over_pairs(jets, factors, s, t) for s in samples for t in samples[s:]}
    of_pairs = [zip(*(upper[min(s, t), max(s, t)] for t in samples)) for s in samples]
    sizes = (stat.starts[s + 1] - stat.starts[s] for s in samples)
    lengths = [length for each in map(_column_lengths, factors, sizes) for length in each]
    fields: list[Any] = [
        jets.unit,
        jets.gradient_size(lengths),
        sum(each.magnification for each in units if each.magnification is not None),
        stat.order,
        [each.number for each in units],
        [0.0] * len(m),
        list(map(_rank_of, factors)),
        tilt,
        *zip(*of_units),
        *zip(*of_directions),
        *zip(*of_pairs),
        *stat.terms_of_tilt(jets.along(tilt), *jets.about(by_square, tilt)),
    ]
    return stat.brackets(*fields)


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
