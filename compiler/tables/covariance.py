"""The correlation of a table's lines, by the rule that a module has for its outputs."""

import numpy as np

from ..runtime.arrays.series_blocks import _long_blocks
from ..runtime.arrays.slices import _slices
from ..runtime.arrays.totals import _Design
from ..runtime.outputs.units import _products_in, _strata_of
from .frames import Array, keys_of
from .rows import Rows

_MOST_VALUES = 1 << 24  # in the totals of units. For simultaneous limits, so many are enough


def covariance_of(scores: Array, rows: Rows) -> Array:
    """Returns that of the lines, but for a factor of each.

    A row of `scores` is a result's, in all the groups. Its lines come together.
    """
    groups, group = rows.cells.groups, rows.cells.group
    count = len(scores) * groups
    scores /= np.maximum(scores.max(axis=1, initial=1e-300), -scores.min(axis=1))[:, None]
    if rows.part == "grouped":  # the groups are independent, and each sample's scores sum to zero
        if "fweights" in rows.roles:  # each row is so many units
            scores /= np.sqrt(np.fmax(rows.roles["fweights"], 1))
        products = np.zeros((len(scores), groups) * 2)
        for k, chosen in enumerate(rows.by_group(rows.usable)):
            products[:, k, :, k] = (part := scores[:, chosen.places]) @ part.T
        return products.reshape(count, count)
    kept, design = _design_of(rows, count)

    def totals_by(codes: Array, places: Array, width: int) -> Array:
        cells = group[places].astype(np.int64) * width + codes
        return np.reshape(
            [np.bincount(cells, s[places], groups * width) for s in scores], (count, -1)
        )

    def of_way(way: _Design) -> Array:
        assert way.unit is not None
        (stratum, sizes, factors), order = _strata_of(way), np.argsort(way.unit, kind="stable")
        whole = totals_by(stratum[way.unit], kept, way.strata)
        products = -(whole * (factors / np.maximum(sizes, 1))) @ whole.T
        for units in _slices(way.units, max(_MOST_VALUES // count, 1)):
            chosen = order[slice(*np.searchsorted(way.unit[order], [units.start, units.stop]))]
            of_units = factors[stratum[units]]
            totals = totals_by(way.unit[chosen] - units.start, kept[chosen], len(of_units))
            products += (totals * of_units) @ totals.T
        return np.asarray(products)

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
    stride = 1 if rows.question.needs_covariance else stride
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
