"""Long frames in clusters. Outputs that are functions of means share their columns' totals."""

from collections.abc import Hashable, Sequence
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from ..building.kernel import Kernel
from ..runtime.inference.moments import _unpacked
from .fits import Fit
from .frames import Array, in_threads
from .outputs import Output
from .rows import Rows
from .sums import FEW_CELLS, Sums, parameters_of

PARTS = ("grouped", "stderr")  # that a module needs for this, beyond the question's
_Centres = tuple[float, ...]  # of one column, by arm


def suits(rows: Rows) -> bool:
    is_plain = (
        {*rows.roles} == {"cluster"} and not rows.cells.keys and rows.cells.width <= FEW_CELLS
    )
    return is_plain and not rows.arms_share_units


def is_of_means(module: ModuleType) -> bool:
    """Of its columns themselves, in their order."""
    if not Kernel.suits(module) or not hasattr(module, "Clustered"):
        return False
    stat = Kernel(module).stat
    slots = zip(stat.features, module.SAMPLES, stat.coordinate_moments, strict=True)
    return all(f == names and len(moments) == len(names) for f, names, moments in slots)


def fits_of(work: Sequence[tuple[ModuleType, Output]], rows: Rows) -> list[tuple[list[Fit], Array]]:
    """For each output: those of the arms that are compared, and what it omits in each cell."""
    cells, sums = rows.cells, Sums.of_each(work, rows)
    unit = (
        rows.unit
        if isinstance(rows.usable.places, slice)
        else np.where(rows.unusable, -1, rows.unit) + 1
    )
    if len(cells.arms) and (cells.arm == len(cells.arms)).any():
        unit = np.where(cells.arm == len(cells.arms), -1, unit) + 1
    sizes = np.bincount(unit)
    arm_of = np.full(len(sizes), -1, np.int8)
    arm_of[unit] = np.where(rows.unusable, -1, cells.arm.astype(np.int8))
    units = [np.flatnonzero(arm_of == arm) for arm in range(cells.width)]

    @cache
    def has_gaps(column: Hashable) -> bool:
        return bool(np.isnan(rows.frame.numbers(column).min()))

    def totals_of(column: Hashable, gaps: frozenset[Hashable], centres: _Centres) -> list[Array]:
        """By arm, in the rows that lack none of `gaps`. With no column, of those rows."""
        if column is None and not gaps:
            return [sizes[own] for own in units]
        values: Any = 1.0 if column is None else rows.frame.numbers(column)
        values = values - np.take(centres, cells.arm) if any(centres) else values
        for each in gaps:
            values = np.where(np.isnan(rows.frame.numbers(each)), 0.0, values)
        found = np.bincount(unit, values, len(sizes))
        return [found[own] for own in units]

    plans = []
    for (module, output), own in zip(work, sums, strict=True):
        kernel, columns = Kernel(module), output.columns(0)
        records, _ = kernel.records_in(own.groups, cells.width)
        gaps = frozenset(filter(has_gaps, columns))
        centres = zip(*(_centres(_unpacked(kernel.stat, each)) for each in records), strict=True)
        keys = [(c, gaps, each) for c, each in zip(columns, centres, strict=False)]
        plans.append((records, [*keys, (None, gaps, ())]))
    distinct = list(dict.fromkeys(key for _, keys in plans for key in keys))
    totals = dict(zip(distinct, in_threads(lambda key: totals_of(*key), distinct), strict=True))

    def fits(k: int) -> list[Fit]:
        (module, output), (records, keys) = work[k], plans[k]
        kernel = Kernel(module)

        @cache
        def vectors(arm: int) -> Array:
            m = _unpacked(kernel.stat, records[arm])
            (*own, counts) = [totals[key][arm] for key in keys]
            found = np.empty((len(counts), len(keys)))
            with np.errstate(all="ignore"):
                for f, (total, (_, _, centres)) in enumerate(zip(own, keys, strict=False)):
                    share = 1 / (m.scale[f] * m.n) if m.scale[f] else 0.0
                    offset = (m.mean[f] - centres[arm]) + m.tail[f]
                    found[:, f] = (total - counts * offset) * share
                found[:, -1] = counts / m.n
            return np.nan_to_num(found, copy=False)

        pairs = ([arm, cells.baseline][: len(output.samples)] for arm in cells.compared)
        p = parameters_of(module, output)
        holders = (kernel.clustered([*records[arms]], [*map(vectors, arms)], p) for arms in pairs)
        return [Fit([(holder, np.zeros(1, int))]) for holder in holders]

    found = in_threads(fits, range(len(work)))
    return [(each, own.omitted) for each, own in zip(found, sums, strict=True)]


def _centres(m: Any) -> list[float]:
    """Raw totals would lose the digits of data far from zero."""
    each = zip(m.mean, m.scale, strict=True)
    return [float(mean) if 64 * scale < abs(mean) < np.inf else 0.0 for mean, scale in each]
