"""The algebra of central moments, on floats or on arrays: moving their centre, and merging."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..spec.constants import (
    _DEGREE,
    _EXPONENTS,
    _HALVES,
    _MEAN,
    _MOMENT,
    _ONE_LOWER,
    _SCALE,
    _TAIL,
    _WIDTH,
    _Real,
)
from ..spec.routines import _merge_step
from ..spec.switches import BACKEND


class _Moments(NamedTuple):
    """One sample. Each mean is carried in two parts, so that data far from zero lose nothing."""

    n: _Real
    fault: _Real  # the status of the worst row
    mean: Sequence[_Real]
    tail: Sequence[_Real]  # what rounding took off the mean
    scale: Sequence[_Real]  # a power of two near the spread; 0 for a constant
    moment: Sequence[_Real]  # central, in units of the scales, in the order of _EXPONENTS


# Pascal's triangle as steps (feature, sweep, moment).
_SHIFT_STEPS = [
    (f, sweep, k)
    for f in range(_WIDTH)
    for sweep in range(_DEGREE)
    for k in reversed(range(len(_EXPONENTS)))
    if _EXPONENTS[k][f] > sweep
]


def _monomials(values: Sequence[_Real], count: int) -> list[_Real]:
    products = [1.0, *values]
    for left, right in _HALVES[: count - len(products)]:
        products.append(products[left] * products[right])
    return products


def _shifted(moments: Sequence[_Real], offsets: Sequence[_Real]) -> list[_Real]:
    """The moments of h + offset, from those of h: the binomial theorem."""
    shifted = list(moments)
    for f, _, k in _SHIFT_STEPS:
        if k < len(shifted):
            shifted[k] = shifted[k] + offsets[f] * shifted[_ONE_LOWER[f][k]]
    return shifted


def _moved(own: _Moments, other: _Moments) -> _Moments:
    """One side of a merge: its moments about the joint mean, times its weight."""
    steps = (_merge_step(own, other, f) for f in range(_WIDTH))
    statuses, weights, mean, tail, scale, ratios, offsets = zip(*steps)
    rescaled = [m * ratio for m, ratio in zip(own.moment, _monomials(ratios, len(own.moment)))]
    moment = [weights[0] * each for each in _shifted(rescaled, offsets)]
    fault = max(statuses) if BACKEND == "python" else np.max(statuses, axis=0)
    return _Moments(own.n + other.n, fault, mean, tail, scale, moment)


def _merged(a: _Moments, b: _Moments) -> _Moments:
    left, right = _moved(a, b), _moved(b, a)
    higher = [x + y for x, y in zip(left.moment, right.moment)][1 + _WIDTH :]
    return left._replace(moment=[1.0, *[0.0] * _WIDTH, *higher])


def _unpacked(fields: Sequence[_Real]) -> _Moments:
    mean, tail, scale = (fields[start : start + _WIDTH] for start in (_MEAN, _TAIL, _SCALE))
    return _Moments(fields[0], fields[1], mean, tail, scale, fields[_MOMENT:])
