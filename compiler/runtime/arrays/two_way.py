"""Clusters of two kinds that cross, as firms and years do: Cameron, Gelbach and Miller (2011)."""

from typing import Any

import numpy as np

from ..shared.records import _Statistic
from ..shared.types import _Array
from .totals import _Design


def _crossing(keys: _Array) -> list[str]:
    """The columns of a cluster's key cross unless one of them settles the others."""
    is_of_columns = len(keys) and all(isinstance(key, tuple) for key in keys)
    if is_of_columns and all(len(set(column)) < len(keys) for column in zip(*keys)):
        cause = "the columns of cluster cross, and each pair of their keys is taken for a cluster"
        remedy = "if rows that share either key are dependent, give the second as cluster2"
        return [f"{cause}; {remedy}, and if not, join them into one column"]
    return []


def _each_way(design: _Design) -> list[_Design]:
    """By the first kind of cluster, the second, and their intersection."""
    if design.second is None or design.unit is None:
        return [design] * 3
    keys = design.second, design.second * design.units + design.unit
    coded = (np.unique(each, return_inverse=True) for each in keys)
    return [design, *(design._replace(unit=unit, units=len(own)) for own, unit in coded)]


@np.errstate(all="ignore")
def _two_way_variance(first: Any, second: Any, both: Any) -> Any:
    """The sum may be negative, and then the larger way stands for it."""
    return np.where(first + second - both > 0, first + second - both, np.maximum(first, second))


@np.errstate(all="ignore")
def _two_way_products(first: _Array, second: _Array, both: _Array) -> _Array:
    """Gives the outputs' correlation. Where no variables could have it, `both` is not taken off."""
    either = first + second
    sizes = np.sqrt(np.diagonal(either, axis1=-1, axis2=-2))
    scaled = (either - both) / sizes[..., None] / sizes[..., None, :]
    least = np.linalg.eigvalsh(np.nan_to_num(scaled, posinf=0, neginf=0))[..., :1, None]
    return np.where(least > -1e-10, either - both, either)


@np.errstate(all="ignore")
def _two_way(stat: _Statistic, ways: _Array) -> _Array:
    """From the totals of those three. The shape of the limits is that of the larger way."""

    def field(totals: _Array, start: int) -> _Array:
        return totals[..., stat.brackets_at + start :][..., : stat.samples]

    units, signs = field(ways, stat.units_at), np.reshape([1, 1, -1], (3, *[1] * (ways.ndim - 1)))
    variances = field(ways, stat.b_1p2_at) * units / (units - 1)
    found = np.where(np.greater(*variances[1::-1].sum(axis=-1, keepdims=True)), ways[1], ways[0])
    variance, fewest = _two_way_variance(*variances), units[:2].min(axis=0)
    kept = 1 - 1 / field(found, stat.units_at)
    own = field(found, stat.b_1p2_at)
    # All the other sums are in the same unit, so they keep their sizes beside the variance.
    stretch = np.sqrt((variance * kept).sum(axis=-1) / own.sum(axis=-1))[..., None]
    stretch = np.where(stretch > 0, stretch, 1.0)
    found[..., stat.effect_at] *= np.nan_to_num(
        variance.sum(axis=-1) / (own / kept).sum(axis=-1), nan=1.0
    )
    found[..., stat.brackets_at] *= stretch[..., 0]  # the unit
    own[...] = variance * kept / stretch**2
    bias = (signs * field(ways, stat.b_11_at) * units / (units - 1)).sum(axis=0)
    field(found, stat.b_11_at)[...] = bias * kept / stretch
    field(found, stat.freedom_at)[...] = field(ways, stat.freedom_at)[:2].min(axis=0)
    field(found, stat.units_at)[fewest < 2] = fewest[fewest < 2]
    found[..., stat.brackets_at + 3] = 1  # the order of the estimate
    found[..., stat.doubts_at] = np.bitwise_or(*ways[:2, ..., stat.doubts_at].astype(int))
    if "jackknife" in stat.parts:
        found[..., stat.jackknife_at] = (signs * ways).sum(axis=0)[..., stat.jackknife_at]
        found[..., stat.jackknife_at + 1] = ways[..., stat.jackknife_at + 1].max(axis=0)
    if stat.has_jackknife_t:
        plugins, errors, freedoms, statuses = np.moveaxis(ways[..., stat.spread_at :], -1, 0)
        larger = errors[:2].max(axis=0)
        error = larger * np.sqrt(np.nan_to_num(_two_way_variance(*(errors / larger) ** 2), nan=1))
        spread = plugins[:2].max(axis=0), error, freedoms[:2].min(axis=0), statuses[:2].max(axis=0)
        found[..., stat.spread_at :] = np.stack(spread, axis=-1)
    return np.asarray(found)
