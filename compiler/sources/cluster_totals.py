"""A long frame in clusters. Outputs that are functions of means share their columns' totals."""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any

import numpy as np

from ..building.kernel import Kernel
from ..runtime.inference.moments import _unpacked
from ..tables.fits import Holders
from ..tables.frames import Array, in_threads, keys_of
from ..tables.outputs import Output
from ..tables.rows import Rows
from . import strips

PARTS = ("grouped", "stderr", "clustered")  # that a module needs for this, beyond the question's
_Centres = tuple[float, ...]  # of one column, by cell


def suits(rows: Rows) -> bool:
    outputs = rows.outputs.given
    is_plain = {*rows.roles} - {"weights"} == {"cluster"} and strips.suits(rows)
    if is_plain and "weights" in rows.roles:  # a module knows what to do about any others
        weights = rows.usable.of(rows.weights)
        is_plain = weights.min(initial=1) > 1e-100 and weights.max(initial=1) < 1e100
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
        self.modules.only = [*dict.fromkeys([*self.modules.only, *PARTS])]
        outputs = [o for o in self.outputs.asked if _is_of_means(self.modules.of(o))]
        self._known: dict[Output, dict[int | None, Holders]] = {}
        if not outputs:
            return
        cells, (counts, records) = self.cells, strips.by_cell(outputs, rows)
        # A module knows what to say of an empty domain.
        if counts[:-1].reshape(cells.groups, -1)[:, : max(len(cells.arms), 1)].all():
            self._known = dict(zip(outputs, _holders(outputs, records, rows), strict=True))

    def holders(self, output: Output, arms: Sequence[int | None]) -> Holders:
        if output not in self._known:
            return super().holders(output, arms)
        return self._known[output][arms[0]]


def _holders(
    outputs: Sequence[Output], by_output: list[Array], rows: Rows
) -> list[dict[int | None, Holders]]:
    """Returns for each output its `Clustered` of each group, by the arm that is compared."""
    cells, unit = rows.cells, rows.unit
    if (is_left_out := rows.left_out).any():
        unit = np.where(is_left_out, -1, unit) + 1
    unit = unit.astype(np.intp, copy=False)  # or else each count would convert it

    def place_of(codes: Array, places: Array) -> Array:
        by_code = np.full(codes.max() + 1, -1, np.int8)
        by_code[codes] = np.where(is_left_out, -1, places.astype(np.int8))
        return by_code

    cell_of = arm_of = place_of(unit, cells.arm)
    if cells.keys:  # a cluster then has a total for each group in which it has rows
        unit = keys_of(unit * np.int64(cells.groups) + cells.group, in_order=False).codes
        cell_of = place_of(unit, cells.cell)
    weights, clusters = rows.roles.get("weights"), np.bincount(arm_of[arm_of >= 0])
    sizes = np.bincount(unit, weights).astype(float)
    units = [np.flatnonzero(cell_of == cell) for cell in range(cells.groups * cells.width)]

    def totals_of(column: Hashable, gaps: frozenset[Hashable], centres: _Centres) -> list[Array]:
        """Returns them by cell, of the rows that lack none of `gaps`. With no column, it counts."""
        if column is None and not gaps:
            return [sizes[chosen] for chosen in units]
        values: Any = 1.0 if column is None else rows.frame.numbers(column)
        values = values - np.take(centres, cells.cell) if any(centres) else values
        values = np.where(np.asarray(rows.frame.gaps([*gaps])), 0.0, values) if gaps else values
        totals = np.bincount(unit, values if weights is None else values * weights, len(sizes))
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

    def holders(k: int) -> dict[int | None, Holders]:
        (kernel, p), records, keys = rows.modules.kernel(outputs[k]), by_output[k], wanted[k]

        @cache
        @np.errstate(all="ignore")
        def vectors(cell: int) -> Array:
            """It also moves the cell's record to the weighted means."""
            counts = totals[keys[-1]][cell]
            coordinates, whole = np.empty((len(counts), len(keys))), np.float64(counts.sum())
            for f, key in enumerate(keys[:-1] if weights is not None else ()):
                kernel.move_mean(records[cell], f, key[2][cell], totals[key][cell].sum() / whole)
            m = _unpacked(kernel.stat, records[cell])
            for f, key in enumerate(keys[:-1]):
                share = 1 / (m.scale[f] * whole) if m.scale[f] else 0.0
                offset = (m.mean[f] - key[2][cell]) + m.tail[f]
                np.multiply(totals[key][cell] - counts * offset, share, out=coordinates[:, f])
            np.divide(counts, whole, out=coordinates[:, -1])
            return coordinates if m.n and not m.fault else np.nan_to_num(coordinates, copy=False)

        def holder(group: int, arms: list[int]) -> tuple[Any, Array]:
            chosen = [group * cells.width + arm for arm in arms]
            given = [*map(vectors, chosen)], clusters[arms].tolist(), p
            return kernel.clustered([*records[chosen]], *given), np.array([group])

        pairs = (cells.arms_of(arm, 1) for arm in cells.compared)
        return {arms[0]: [holder(group, arms) for group in range(cells.groups)] for arms in pairs}

    return in_threads(holders, range(len(outputs)))


def _centres(m: Any) -> list[float]:
    """Raw totals would lose the digits of data far from zero."""
    pairs = zip(m.mean, m.scale, strict=True)
    return [float(mean) if 64 * scale < abs(mean) < np.inf else 0.0 for mean, scale in pairs]
