"""The moments of a sample, their algebra, and the vectors of its units."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..printed.constants import _Real
from ..printed.rules import _inverse, _merge_step
from ..printed.switches import BACKEND
from ..shared.records import _MEAN, _Statistic
from ..shared.types import _Parameters


class _Moments(NamedTuple):
    """One sample. Each mean is carried in two parts, so that data far from zero lose nothing."""

    n: _Real
    fault: _Real  # the status of the worst row
    mean: Sequence[_Real]
    tail: Sequence[_Real]  # what rounding took off the mean
    scale: Sequence[_Real]  # a power of two near the spread; 0 for a constant
    moment: Sequence[_Real]  # central, in units of the scales, by degree


@cache
def _shift_steps(stat: _Statistic) -> list[tuple[int, int, int, int]]:
    """Pascal's triangle as steps: feature, sweep, moment, and the moment with one power less."""
    place = {powers: k for k, powers in enumerate(stat.exponents)}
    return [
        (f, sweep, place[powers], place[(*powers[:f], powers[f] - 1, *powers[f + 1 :])])
        for f in range(stat.width)
        for sweep in range(stat.degree)
        for powers in reversed(stat.exponents)
        if powers[f] > sweep
    ]


def _monomials(stat: _Statistic, values: Sequence[_Real], count: int) -> list[_Real]:
    products = [1.0, *values]
    for left, right in stat.halves[: count - len(products)]:
        products.append(products[left] * products[right])
    return products


def _shifted(stat: _Statistic, moments: Sequence[_Real], offsets: Sequence[_Real]) -> list[_Real]:
    """The moments of h + offset, from those of h: the binomial theorem."""
    shifted = list(moments)
    for f, _, k, lower in _shift_steps(stat):
        if k < len(shifted):
            shifted[k] = shifted[k] + offsets[f] * shifted[lower]
    return shifted


def _moved(stat: _Statistic, own: _Moments, other: _Moments) -> _Moments:
    """One side of a merge: its moments about the joint mean, times its weight."""
    steps = (_merge_step(own, other, f) for f in range(stat.width))
    statuses, weights, mean, tail, scale, ratios, offsets = zip(*steps)
    rescaled = [
        m * ratio for m, ratio in zip(own.moment, _monomials(stat, ratios, len(own.moment)))
    ]
    moment = [weights[0] * each for each in _shifted(stat, rescaled, offsets)]
    fault = max(statuses) if BACKEND == "python" else np.max(statuses, axis=0)
    return _Moments(own.n + other.n, fault, mean, tail, scale, moment)


def _merged(stat: _Statistic, a: _Moments, b: _Moments) -> _Moments:
    left, right = _moved(stat, a, b), _moved(stat, b, a)
    higher = [x + y for x, y in zip(left.moment, right.moment)][1 + stat.width :]
    return left._replace(moment=[1.0, *[0.0] * stat.width, *higher])


def _unpacked(stat: _Statistic, fields: Sequence[_Real]) -> _Moments:
    mean, tail, scale = (fields[k : k + stat.width] for k in (_MEAN, stat.tail_at, stat.scale_at))
    return _Moments(fields[0], fields[1], mean, tail, scale, fields[stat.moment_at :])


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
