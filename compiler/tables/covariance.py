"""The correlation of a table's lines, by the rule that a module has for its outputs."""

from collections.abc import Iterable

import numpy as np

from ..runtime.arrays.series_blocks import _long_blocks
from ..runtime.arrays.totals import _Design
from ..runtime.outputs.units import _add_products, _products_in
from .frames import Array, keys_of
from .rows import Rows

_MOST_VALUES = 1 << 24  # in the totals of units; of more units, some are enough


def covariance_of(scores: Iterable[Array], count: int, rows: Rows) -> Array:
    """Returns that of `count` lines, given the scores of each output and arm in all its groups."""
    kept, design = _design_of(rows, count)
    assert design.unit is not None
    groups, unit = rows.cells.groups, design.unit
    if design.second is not None:  # each pair of clusters is summed first
        first, unit = np.unique(design.second * design.units + unit, return_inverse=True)
        design = design._replace(unit=first % design.units, second=first // design.units)
    else:
        design = design._replace(unit=np.arange(design.units))
    units = int(unit.max(initial=0)) + 1
    places, root = rows.cells.group[kept].astype(np.int64) * units + unit, np.ones(1)
    if "fweights" in rows.roles and "cluster" not in rows.roles:  # each row is so many units
        root = np.sqrt(np.maximum(rows.roles["fweights"][kept], 1))
    by_line = (np.bincount(places, values[kept] / root, groups * units) for values in scores)
    totals: Array = np.reshape([*by_line], (count, units))
    totals /= np.abs(totals).max(axis=1, keepdims=True, initial=1e-300)

    if rows.part == "grouped":  # the scores of a sample sum to zero already
        return np.asarray(totals @ totals.T)

    def of_way(way: _Design) -> Array:
        sums = np.zeros((1, count, count))
        _add_products(sums, way, np.asarray(way.unit), 0, totals)
        return np.asarray(sums[0])

    return _products_in(design, of_way)


def _design_of(rows: Rows, count: int) -> tuple[Array, _Design]:
    """Returns the rows that count, and their units."""
    roles, cells, kept = rows.roles, rows.cells, np.flatnonzero(~rows.unusable)
    unit, stratum = rows.unit, roles.get("strata")
    if len(cells.arms) and rows.part != "grouped" and not rows.arms_share_units:
        kept = kept[cells.arm[kept] < len(cells.arms)]  # each is a design of its own
        stratum = cells.arm + (0 if stratum is None else stratum * np.int64(cells.width))
    if rows.part == "timeseries":
        kept = kept[np.argsort(roles["chain"][kept], kind="stable")] if "chain" in roles else kept
        unit = np.zeros(rows.length, int)
        for chosen in (kept[cells.arm[kept] == arm] for arm in range(cells.width)):
            unit[chosen] = _long_blocks(len(chosen)).unit
    unit = keys_of(
        unit[kept] + (0 if stratum is None else stratum[kept] * np.int64(rows.length))
    ).codes
    stride = max(-(-(int(unit.max(initial=0)) + 1) * count // _MOST_VALUES), 1)
    kept, unit = kept[unit % stride == 0], unit[unit % stride == 0].astype(np.int64) // stride
    design = _Design(unit, int(unit.max(initial=0)) + 1)
    if "cluster2" in roles:
        return kept, design._replace(second=roles["cluster2"][kept].astype(np.int64))
    strata, of_rows = np.unique(0 * kept if stratum is None else stratum[kept], return_inverse=True)
    of_units, population = np.zeros(design.units, int), np.full(max(len(strata), 1), np.inf)
    of_units[unit] = of_rows
    if "fpc" in roles:
        population[of_rows] = roles["fpc"][kept] / stride
    return kept, design._replace(stratum=of_units, strata=len(population), population=population)


def correlation_of(covariance: Array) -> Array:
    """A line that has no standard error gets 0 on the diagonal, and so is no test."""
    is_counted = covariance.diagonal() > 0
    lengths = np.sqrt(np.where(is_counted, covariance.diagonal(), np.inf))
    correlation = np.clip(covariance / np.outer(lengths, lengths), -1, 1)
    np.fill_diagonal(correlation, is_counted)
    return np.asarray(correlation)
