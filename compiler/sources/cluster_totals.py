"""A long frame in clusters. Outputs that are functions of means share their columns' totals."""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any

import numpy as np

from ..building.kernel import Kernel
from ..runtime.inference.moments import _unpacked
from ..tables.fits import Holders
from ..tables.frames import Array, in_threads
from ..tables.outputs import Output
from ..tables.rows import Rows
from . import strips

PARTS = ("grouped", "stderr")  # that a module needs for this, beyond the question's
_Centres = tuple[float, ...]  # of one column, by arm


def suits(rows: Rows) -> bool:
    outputs = rows.outputs.given
    is_plain = {*rows.roles} == {"cluster"} and not rows.cells.keys and strips.suits(rows)
    is_own = len(outputs[0].samples) == 1 and not any(o.module or o.is_system for o in outputs)
    return is_plain and is_own and not rows.arms_share_units


def _is_of_means(module: Any) -> bool:
    """Whether it is a function of the means of its columns themselves, in their order."""
    if not Kernel.suits(module):
        return False
    stat = Kernel(module).stat
    slots = zip(stat.features, module.SAMPLES, stat.coordinate_moments, strict=True)
    return all(f == names and len(moments) == len(names) for f, names, moments in slots)


class ClusterTotals(Rows):
    def __init__(self, rows: Rows) -> None:
        vars(self).update(vars(rows))
        self.look_for_rates()
        self.modules.only += PARTS
        outputs = [o for o in self.outputs.asked if _is_of_means(self.modules.of(o))]
        self._known: dict[Output, dict[int | None, Any]] = {}
        if outputs:
            self._known = dict(zip(outputs, _holders(outputs, rows), strict=True))

    def holders(self, output: Output, arms: Sequence[int | None]) -> Holders:
        if output not in self._known:
            return super().holders(output, arms)
        return [(self._known[output][arms[0]], np.zeros(1, int))]


def _holders(outputs: Sequence[Output], rows: Rows) -> list[dict[int | None, Any]]:
    """Returns for each output its `Clustered`, by the arm that is compared."""
    cells, (_, by_output), unit = rows.cells, strips.by_cell(outputs, rows), rows.unit
    if (is_left_out := rows.left_out).any():
        unit = np.where(is_left_out, -1, unit) + 1
    sizes = np.bincount(unit)
    arm_of = np.full(len(sizes), -1, np.int8)
    arm_of[unit] = np.where(is_left_out, -1, cells.arm.astype(np.int8))
    units = [np.flatnonzero(arm_of == arm) for arm in range(cells.width)]

    def totals_of(column: Hashable, gaps: frozenset[Hashable], centres: _Centres) -> list[Array]:
        """Returns them by arm, of the rows that lack none of `gaps`. With no column, it counts."""
        if column is None and not gaps:
            return [sizes[chosen] for chosen in units]
        values: Any = 1.0 if column is None else rows.frame.numbers(column)
        values = values - np.take(centres, cells.arm) if any(centres) else values
        values = np.where(np.asarray(rows.frame.gaps([*gaps])), 0.0, values) if gaps else values
        totals = np.bincount(unit, values, len(sizes))
        return [totals[chosen] for chosen in units]

    wanted = []
    for output, records in zip(outputs, by_output, strict=True):
        stat, columns = rows.modules.kernel(output)[0].stat, output.columns(0)
        gaps = frozenset(column for column in columns if rows.frame.gaps([column]) is not None)
        centres = zip(*(_centres(_unpacked(stat, record)) for record in records), strict=True)
        wanted.append(
            [*zip(columns, [gaps] * len(columns), centres, strict=False), (None, gaps, ())]
        )
    distinct = list(dict.fromkeys(key for keys in wanted for key in keys))
    totals = dict(zip(distinct, in_threads(lambda key: totals_of(*key), distinct), strict=True))

    def holders(k: int) -> dict[int | None, Any]:
        (kernel, p), records, keys = rows.modules.kernel(outputs[k]), by_output[k], wanted[k]

        @cache
        @np.errstate(all="ignore")
        def vectors(arm: int) -> Array:
            m, counts = _unpacked(kernel.stat, records[arm]), totals[keys[-1]][arm]
            coordinates = np.empty((len(counts), len(keys)))
            for f, key in enumerate(keys[:-1]):
                share = 1 / (m.scale[f] * m.n) if m.scale[f] else 0.0
                offset = (m.mean[f] - key[2][arm]) + m.tail[f]
                coordinates[:, f] = (totals[key][arm] - counts * offset) * share
            coordinates[:, -1] = counts / m.n
            return np.nan_to_num(coordinates, copy=False)

        pairs = (cells.arms_of(arm, 1) for arm in cells.compared)
        return {a[0]: kernel.clustered([*records[a]], [*map(vectors, a)], p) for a in pairs}

    return in_threads(holders, range(len(outputs)))


def _centres(m: Any) -> list[float]:
    """Raw totals would lose the digits of data far from zero."""
    pairs = zip(m.mean, m.scale, strict=True)
    return [float(mean) if 64 * scale < abs(mean) < np.inf else 0.0 for mean, scale in pairs]
