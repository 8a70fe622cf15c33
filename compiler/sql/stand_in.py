"""A compiled module whose pass over the data is already made.

It is called as the module is, with the places of the query's rows for data. So groups, designs and
contrasts are handled by the code that handles them for a frame.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..building.kernel import Kernel
from ..tables.frames import Array
from ..tables.outputs import Output
from .moments import Merged, Summed, Totals
from .plan import Plan


class StandIn:
    def __init__(self, plan: Plan, totals: Totals, output: Output) -> None:
        module = plan.modules.of(output)
        self.kernel = Kernel(module)
        self.VARIABLES, self.PARAMETERS = module.VARIABLES, module.PARAMETERS
        self.has_units, self.p = plan.has_units, (*map(np.float64, output.params.values()),)
        self.readings = [plan.reading(output, s) for s in range(len(output.samples))]
        self.samples = [Summed(plan, totals, reading, module) for reading in self.readings]
        self._firsts = np.cumsum([0, *map(len, output.samples)])[:-1]

    def _rows(self, data: Sequence[Array]) -> list[Array]:
        each = (data[first] for first in self._firsts)
        return [(own if own.ndim == 1 else own[:, 0]).astype(int) for own in each]

    def _each(self, option: Any) -> Sequence[Any]:
        return option if self.samples[1:] else [option]

    def whole(self, rows: Sequence[Array]) -> list[Merged]:
        pairs = zip(self.samples, rows, strict=True)
        return [sample.merged(own, np.zeros(len(own), int), 1) for sample, own in pairs]

    def grouped(self, *data: Array, by: Any, **_: Any) -> Any:
        keys = np.unique(np.concatenate(self._each(by)))
        records = [
            sample.merged(rows, np.searchsorted(keys, own), len(keys)).records
            for sample, rows, own in zip(
                self.samples, self._rows(data), self._each(by), strict=True
            )
        ]
        return self.kernel.grouped(keys, records, self.p)

    def summary(self, *data: Array, **options: Any) -> Any:
        """Only the plug-in is asked for, which any design gives."""
        rows = self._rows(data)
        if not self.has_units:
            return self.kernel.state([m.records[0] for m in self.whole(rows)], self.p).summary()
        weights = tuple(np.ones(len(own)) for own in rows)
        return self.weighted(*data, weights=weights, **options).summary()

    def weighted(self, *data: Array, **options: Any) -> Any:
        """The module's own, with another way to the totals of the units."""
        return self.kernel.surveyed(data, options, self.p, self._of_units)

    @np.errstate(all="ignore")
    def _of_units(self, _: Any, tables: list[Any], designs: list[Any], p: Any) -> Array:
        counted = [np.flatnonzero(design.weight > 0) for design in designs]
        places = (table.columns[0][0].astype(int) for table in tables)
        merged = self.whole([own[k] for own, k in zip(places, counted, strict=True)])
        totals, variance = [], 0.0
        for s, (own, design, slopes) in enumerate(
            zip(merged, designs, self.gradients(merged), strict=True)
        ):
            unit = counted[s] if design.unit is None else design.unit[counted[s]]
            totals.append(np.transpose([np.bincount(unit, c, design.units) for c in own.totals(s)]))
            variance += slopes @ slopes / (own.rows[0] - 1)
        records = [np.r_[own.rows, own.records[0, 1:]] for own in merged]
        # The error of independent rows only sets the scale of rounding, so its size is enough.
        found = self.kernel.totals(records, totals, designs, p, np.sqrt(variance))
        return np.asarray(found)[None]

    @np.errstate(all="ignore")
    def gradients(self, merged: Sequence[Merged]) -> list[Array]:
        """Of the statistic, along each sample's coordinates."""
        slopes = self.kernel.gradients([own.records for own in merged], self.p)
        # One sample that is empty or at fault leaves no value.
        is_sound = all(own.rows[0] and not own.records[0, 1] for own in merged)
        return slopes if is_sound else [sample * np.nan for sample in slopes]

    @np.errstate(all="ignore")
    def influence(self, *data: Array, fweights: Any, **_: Any) -> Any:
        """What each of the query's rows would have, were it one row of that weight."""
        merged = self.whole(self._rows(data))
        each = zip(merged, self.gradients(merged), self._each(fweights), strict=True)
        found = [
            slopes @ own.totals(s) * counts.sum() / counts
            for s, (own, slopes, counts) in enumerate(each)
        ]
        return found if found[1:] else found[0]
