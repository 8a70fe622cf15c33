"""The results of a time series."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays.chains import _Chains, _in_chains
from ..arrays.labels import _series_labels_of
from ..arrays.series_blocks import _long_blocks
from ..arrays.tables import _Table
from ..arrays.totals import _Design, _in_series, _Totals, _totals_of
from ..equations.series import _SolvedInTime
from ..outputs.units import _products_of_designs
from ..printed.queries import _interval_query
from ..printed.switches import BACKEND, HAS_CORRELATION, PARTS
from ..shared.causes import _causes
from ..shared.checks import _one_of, _whole
from ..shared.records import _Spec, _Statistic
from ..shared.types import _Answer, _Array, _Options, _Parameters, _Samples
from .fits import _Asked, _parameters_of, _tables_of
from .grouped import _Keyed
from .pickles import _NOT_KEPT
from .unit_sums import _OfUnits

if TYPE_CHECKING or BACKEND != "c":
    from ..numpy.designs import _from_rows_of_units
    from ..numpy.records import _records, _workers
    from ..numpy.rowwise import _influence_rows
else:
    from ..cffi.calls import _influence_rows
    from ..cffi.compute import _records
    from ..cffi.designs import _from_rows_of_units
    from ..cffi.threads import _workers


class _OfSeries(_OfUnits):
    chains: list[_Chains]  # by output

    def answer_of(self, k: int, result: str, options: _Asked) -> _Answer:
        if options.get("method") == "jackknife":
            raise ValueError("a series has no jackknife; the default allows for its dependence")
        if "stderr" in PARTS and "lags" in options:
            if options["lags"] is None:
                return super().answer_of(k, result, {})
            return self.chains[k].newey_west(_whole("lags", options["lags"], 0))
        if "interval" in PARTS and result == "interval":
            _one_of("method", options["method"], ("nested", "series", "abc", "ewc"))
            if options["method"] == "ewc":
                return self.ewc_limits(k, options["level"], options["alternative"])
        return super().answer_of(k, result, options)

    if "interval" in PARTS:

        def ewc_limits(self, k: int, level: float, alternative: str) -> _Answer:
            stat = self.spec.outputs[k].stat
            level = _interval_query(stat, level, 1, "series", alternative).level
            # At the level 1/2, a normal upper limit is the plug-in.
            (_, plugin), causes = self.evaluate(k, _interval_query(stat, 0.5, 1, "series", "less"))
            return self.chains[k].ewc_limits(plugin, level, alternative), causes


class _Timeseries(_Keyed):
    @property
    def tau(self) -> Any:
        """The variance, over that of independent rows: 1 + 2 sum(autocorrelations)."""
        return self._fit.design_effect()

    @property
    def effective_n(self) -> Any:
        """How many independent rows would be as precise."""
        if self._spec.has_several_samples:
            return tuple(n / self.tau for n in self.n)
        else:
            return self.n / self.tau

    def __getstate__(self) -> dict[str, Any]:
        raise TypeError(_NOT_KEPT)

    def __repr__(self) -> str:
        return self._shown("Timeseries", f"n={self.n}, tau={np.round(self.tau, 1)}")


def _scores_of_series(
    stat: _Statistic, tables: list[_Table], p: _Parameters
) -> tuple[list[_Array], list[str]]:
    records = [_records(stat, table, p, stat.degrees["units"][0]) for table in tables]
    scores = [np.empty(table.columns[0].shape) for table in tables]
    statuses = _influence_rows(stat, tables, records, p, scores) if len(records[0]) else 0
    for values, record in zip(scores, records):
        values /= np.where(record[:, :1] > 1, record[:, :1], math.nan)
    return scores, _causes(stat, statuses, (2,) * stat.samples)


def _totals_of_chains(
    stat: _Statistic, tables: list[_Table], p: _Parameters, chains: _Chains, workers: int
) -> _Totals:
    def add_up(parts: list[_Table], designs: list[_Design] | None) -> _Array:
        return _in_series(
            stat, lambda own: _from_rows_of_units(stat, own, designs, p), parts, workers
        )

    records = add_up(tables, None)
    if (apart := chains.disagree()).any():
        records[apart] = add_up([table.part(apart) for table in tables], chains.as_clusters())
        records[apart, stat.doubts_at] = 0  # t allows for so few
    return _totals_of(stat, records.reshape(*chains.shape, stat.totals_size), p)


def _timeseries(spec: _Spec, chain: Any, data: _Samples, p: _Parameters, options: _Options) -> Any:
    (tables, ends, shape), workers = _in_chains(spec, chain, data, p, options), _workers(options)
    if spec.system:
        fit: Any = _SolvedInTime(spec, tables[0], ends[0], shape, p, workers)
    else:
        chains, totals = [], []
        for output in spec.outputs:
            given = output.stat, _tables_of(output, tables), _parameters_of(output, p)
            scores = partial(_scores_of_series, *given)
            chains.append(_Chains([ends[s] for s in output.samples], shape, scores))
            totals.append(_totals_of_chains(*given, chains[-1], workers))
        fit = _OfSeries(spec, p, totals)
        fit.chains = chains
        if HAS_CORRELATION and spec.blocks:
            designs = [(_long_blocks(table.length), np.s_[:]) for table in tables]
            fit.unit_products = _products_of_designs(fit, tables, shape, designs, [])
            fit.most_freedom = min(design.units for design, _ in designs) - 1
    return spec.holders["Timeseries"](fit, _series_labels_of(data, options))
