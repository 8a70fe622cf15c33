"""How much rarer a miss must be in each line of a table, for none to miss.

The lines are taken for normal variables with their correlation. The chance that any passes z is
the sum of their own chances, times the mean of one over the number that pass, given that one does.
That mean is sampled (Owen, Maximov and Chertkov, 2019), from a fixed seed.
"""

from collections.abc import Iterable
from math import erfc, sqrt
from statistics import NormalDist

import numpy as np

from .frames import Array, keys_of
from .rows import Rows

MOST_CORRELATED = 400  # lines; more are taken to be independent, which errs on the safe side
_DRAWS, _MOST_VALUES = 8192, 1 << 24
_Z = np.r_[np.linspace(0, 5, 21), 6, 7, 9, 13, 20, 37]
_TAILS = np.array([erfc(z / sqrt(2)) for z in _Z])


def correlation(scores: Iterable[Array], count: int, rows: Rows) -> Array:
    """Of `count` lines, given the scores of each output and arm, in all its groups."""
    unit, groups = rows.unit, rows.cells.groups
    if rows.question.part == "timeseries":  # long blocks are nearly independent
        unit = unit * max(int(0.4 * rows.length ** (2 / 3)), 8) // max(rows.length, 1)
    # Of very many units, some are enough.
    units = int(unit.max(initial=0)) + 1
    stride = -(-units * count // _MOST_VALUES)
    kept = np.flatnonzero((unit % stride == 0) & ~rows.unusable)
    unit, units = unit[kept] // stride, units // stride + 1
    places = rows.cells.group[kept].astype(np.int64) * units + unit
    totals: Array = np.vstack(
        [np.bincount(places, s[kept], groups * units).reshape(groups, units) for s in scores]
    )
    if "fweights" in rows.roles and "cluster" not in rows.roles:  # each row is so many units
        totals[:, unit] /= np.sqrt(np.maximum(rows.roles["fweights"][kept], 1))
    if "strata" in rows.roles:
        stratum = np.full(units, -1)
        stratum[unit] = rows.roles["strata"][kept]
        own = keys_of(stratum).codes
        totals -= np.array([np.bincount(own, each) / np.bincount(own) for each in totals])[:, own]
    sizes = np.abs(totals).max(axis=1, keepdims=True)
    totals /= np.where(sizes > 0, sizes, 1)
    products = totals @ totals.T
    lengths = np.sqrt(np.where(sizes[:, 0] > 0, products.diagonal(), 1))
    found = products / np.outer(lengths, lengths)
    np.fill_diagonal(found, 1)
    return np.asarray(found)


class Family:
    """The chance of a miss in any line, as one increasing function of that in each.

    So a p-value and its interval agree.
    """

    def __init__(self, count: int, correlation: Array | None = None) -> None:
        with np.errstate(divide="ignore"):
            chances = -np.expm1(count * np.log1p(-_TAILS))  # Šidák's, which bounds any other
        if correlation is not None and count > 1:
            chances = np.minimum(chances, count * _TAILS * _shares(correlation))
        chances = np.minimum.accumulate(np.r_[1, np.maximum(chances, _TAILS)[1:]])
        # In logs, and rising strictly even where the chances round to 1.
        self._each, self._any = np.log(_TAILS[::-1]), np.log(chances[::-1]) - 1e-9 * _Z[::-1]

    def level_of_each(self, level: float) -> float:
        return float(-np.expm1(np.interp(np.log1p(-level), self._any, self._each)))

    def adjusted(self, pvalues: Array) -> Array:
        with np.errstate(divide="ignore"):
            found = np.exp(np.interp(np.log(pvalues), self._each, self._any))
        far = pvalues * np.exp(self._any[0] - self._each[0])
        return np.asarray(np.where(pvalues < _TAILS[-1], far, found))


def _shares(correlation: Array) -> Array:
    """At each z, the mean of one over the number of lines beyond it, given that one line is."""
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T  # which rounding hardly moves
    random, count = np.random.RandomState(0), len(correlation)
    draws = count * -(-_DRAWS // count)
    free, chosen = random.normal(size=(draws, count)) @ root, np.arange(draws) % count
    loadings = correlation[chosen]
    rest = free - loadings * free[np.arange(draws), chosen, None]
    quantiles, found = (random.permutation(draws) % 256 + 0.5) / 256, []
    levels, places = np.unique(quantiles, return_inverse=True)
    for z, tail in zip(_Z, _TAILS, strict=True):
        beyond = np.array([-NormalDist().inv_cdf(tail / 2 * each) for each in levels])[places]
        passing = (np.abs(rest + loadings * beyond[:, None]) >= z).sum(axis=1)
        found.append(np.mean(1 / np.maximum(passing, 1)))
    return np.array(found)
