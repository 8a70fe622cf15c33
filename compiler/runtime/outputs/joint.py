"""Statements about all outputs at once, from their correlation. `c/joint.c` is its twin."""

import bisect
import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ..printed.switches import BACKEND
from ..shared.scalars import _normal_quantile

_Matrix = Sequence[Sequence[float]]

_MOST_CORRELATED = 400  # outputs; more are taken to be independent, which errs on the safe side
_DRAWS, _STRATA = 4096, 64
_GRID = (37, 20, 13, 9, 7, 6, *(k / 4 for k in range(20, 0, -1)))  # of normal quantiles
_DEPENDENT = 1e-10  # an output with less of its variance left follows from those before it


def _triangular_root(correlation: _Matrix) -> list[list[float]]:
    """Cholesky's. An output that follows from those before it has a column of zeros."""
    root = [[0.0] * len(correlation) for _ in correlation]
    for j, own in enumerate(root):
        remaining = correlation[j][j] - sum(each * each for each in own)
        for i in range(j, len(root)) if remaining > _DEPENDENT else ():
            known = sum(a * b for a, b in zip(root[i][:j], own))
            root[i][j] = (correlation[i][j] - known) / math.sqrt(remaining)
    return root


def _scrambled(counter: Any) -> Any:
    """A number below _DRAWS that passes for random, and is the same everywhere."""
    for multiplier in (0x7FEB352D, 0x46CA68B5, 0x2C1B3C6D):
        counter = (counter ^ counter >> 15) * multiplier & 0xFFFFFFFF
    return counter >> 20


def _shares(correlation: _Matrix, tails: Sequence[float], sides: int) -> list[float]:
    """For each chance of a miss: given that one output misses, the mean of one over those that do.

    Times the sum of their chances, that is the chance of any miss (Owen, Maximov and Chertkov,
    2019).
    """
    count, root, found = len(correlation), _triangular_root(correlation), []
    draws = count * -(-_DRAWS // count)
    normals = [_normal_quantile((k + 0.5) / _DRAWS) for k in range(_DRAWS)]
    strata = [(k // count + 29 * (k % count)) % _STRATA for k in range(draws)]
    if BACKEND == "python":
        given = []
        for k in range(draws):
            own = [normals[_scrambled(1 + k * count + j)] for j in range(count)]
            free = [sum(a * b for a, b in zip(row, own)) for row in root]
            pairs = zip(free, correlation[k % count])
            given.append([(each - loading * free[k % count], loading) for each, loading in pairs])
    else:
        counters, every = 1 + np.arange(draws * count, dtype=np.int64), np.arange(draws)
        values = np.take(normals, _scrambled(counters)).reshape(draws, count) @ np.transpose(root)
        loadings = np.array(correlation)[every % count]
        rest, places = values - loadings * values[every, every % count, None], np.array(strata)
    for tail in tails:
        z = -_normal_quantile(tail / sides)
        beyond = [-_normal_quantile(tail / sides * (k + 0.5) / _STRATA) for k in range(_STRATA)]
        low = -z if sides == 2 else -math.inf
        if BACKEND == "python":
            each_draw = zip(given, strata)
            misses = (sum(not low < a + b * beyond[s] < z for a, b in g) for g, s in each_draw)
            found.append(sum(1 / max(each, 1) for each in misses) / draws)
        else:
            values = rest + loadings * np.take(beyond, places)[:, None]
            missed = ((values >= z) | (values <= low)).sum(axis=1)
            found.append(float(np.mean(1 / np.maximum(missed, 1))))
    return found


def _interpolated(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """In logs. Below the first point, the two are in proportion."""
    k = min(bisect.bisect_left(xs, logarithm := math.log(x)), len(xs) - 1)
    slope = (ys[k] - ys[k - 1]) / (xs[k] - xs[k - 1]) if k else 1.0
    return math.exp(ys[k] + slope * (logarithm - xs[k]))


class _Family:
    """The chance that any output misses, as one increasing function of that for each.

    So a p-value and its interval agree. An output whose correlation is NaN does not count. A
    number in place of the correlation stands for that many independent outputs.
    """

    def __init__(self, correlation: _Matrix | int, sides: int = 2) -> None:
        tails = [math.erfc(z / math.sqrt(2)) for z in _GRID]
        shares = [1.0] * len(tails)
        if isinstance(correlation, int):
            count = correlation
        else:
            kept = [k for k, row in enumerate(correlation) if row[k] > 0]
            if 1 < (count := len(kept)) <= _MOST_CORRELATED:
                shares = _shares([[correlation[i][j] for j in kept] for i in kept], tails, sides)
        chances = []
        for tail, share in zip(tails, shares):
            # Sidak's bounds any other, if a miss may lie on either side.
            is_bounded = sides == 2 or count > _MOST_CORRELATED
            most = -math.expm1(count * math.log1p(-tail)) if is_bounded else 1.0
            chances.append(max(tail, min(most, count * tail * share)))
        self._each = [*map(math.log, tails), 0.0]
        # It rises strictly, even where the chances round to 1.
        pairs = zip(accumulate([*chances, 1.0], max), self._each)
        self._any = [(1 - 1e-12) * math.log(chance) + 1e-12 * each for chance, each in pairs]

    def level_of_each(self, level: float) -> float:
        return 1 - _interpolated(1 - level, self._any, self._each)

    def adjusted(self, pvalue: float) -> float:
        return _interpolated(pvalue, self._each, self._any) if pvalue > 0 else pvalue


def _chi_square_tail(x: float, freedom: int) -> float:
    total = math.erfc(math.sqrt(x / 2)) if freedom % 2 else 0.0
    for k in range(freedom % 2, freedom, 2):
        total += math.exp(k / 2 * math.log(x / 2) - x / 2 - math.lgamma(k / 2 + 1))
    return total


def _joint_pvalue(
    scores: Sequence[float], pvalues: Sequence[float], correlation: _Matrix, freedom: float
) -> float:
    """Hotelling's test, scaled to agree with each output's own. NaN if there are too few units.

    A score is the distance from the null in standard errors. `freedom` is that of the covariance.
    """
    kept = [k for k, row in enumerate(correlation) if row[k] > 0]
    certain = min((p for k, p in enumerate(pvalues) if k not in kept), default=1.0)
    if any(map(math.isnan, pvalues)):
        return math.nan
    root, whitened = _triangular_root([[correlation[i][j] for j in kept] for i in kept]), [0.0]
    for j, (k, row) in enumerate(zip(kept, root)):
        known = sum(a * b for a, b in zip(row, whitened[1:]))
        whitened.append((scores[k] - known) / row[j] if row[j] else 0.0)
    rank, freedom = sum(row[j] > 0 for j, row in enumerate(root)), min(freedom, 1e15)
    if rank > 1 and not rank + 1 < freedom:
        return math.nan
    # The square of the Student's t that has each p-value, by Wallace's approximation.
    normal = (_normal_quantile(max(pvalues[k], 1e-300) / 2) ** 2 for k in kept)
    own = sum(math.expm1(min(each / (freedom - 0.5), 600)) for each in normal)
    if not (own > 0 and any(whitened)):
        return certain
    spread = (math.hypot(*whitened) / math.hypot(*(scores[k] for k in kept))) ** 2
    # Bartlett's chi-square, with Box's next term.
    size = freedom - rank / 2
    x, weight = size * math.log1p(own * spread), max(rank * (rank**2 - 4), 0) / (48 * size**2)
    first = _chi_square_tail(x, rank)
    return min(first + weight * (_chi_square_tail(x, rank + 4) - first), certain)
