"""The results of a time series."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays.chains import _Chains, _in_chains
from ..arrays.labels import _series_labels_of
from ..arrays.tables import _Table
from ..arrays.totals import _Design, _in_series, _plain, _Totals, _totals_of
from ..outputs.units import _products_of_designs
from ..printed.queries import _interval_query
from ..printed.switches import BACKEND, HAS_CORRELATION, PARTS
from ..shared.checks import _one_of, _whole
from ..shared.records import _Spec
from ..shared.scalars import _normal_quantile
from ..shared.types import _Answer, _Array, _Options, _Parameters, _Samples
from .fits import _Asked, _parameters_of, _tables_of
from .grouped import _Keyed
from .unit_sums import _OfUnits

if TYPE_CHECKING or BACKEND != "c":
    from ..numpy.designs import _from_rows_of_units
    from ..numpy.records import _workers
else:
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
            stat, is_one_sided = self.chains[k].stat, alternative in ("less", "greater")
            level = _interval_query(stat, level, 1, "series", alternative).level
            z = _normal_quantile(level if is_one_sided else (1 + level) / 2)
            step = self.chains[k].ewc_step(z)
            # At the level 1/2, a normal upper limit is the plug-in.
            (_, plugin), causes = self.evaluate(k, _interval_query(stat, 0.5, 1, "series", "less"))
            low = plugin - (math.inf if alternative == "less" else step)
            high = plugin + (math.inf if alternative == "greater" else step)
            return [_plain(low), _plain(high)], causes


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

    def __repr__(self) -> str:
        return self._shown("Timeseries", f"n={self.n}")


def _totals_of_chains(chains: _Chains, workers: int) -> _Totals:
    stat, tables, _, shape, p = chains

    def add_up(parts: list[_Table], designs: list[_Design] | None) -> _Array:
        return _in_series(
            stat, lambda own: _from_rows_of_units(stat, own, designs, p), parts, workers
        )

    records = add_up(tables, None)
    if (apart := chains.disagree()).any():
        records[apart] = add_up([table.part(apart) for table in tables], chains.as_clusters())
        records[apart, stat.doubts_at] = 0  # t allows for so few
    return _totals_of(stat, records.reshape(*shape, stat.totals_size), p)


def _timeseries(spec: _Spec, chain: Any, data: _Samples, p: _Parameters, options: _Options) -> Any:
    tables, ends, shape = _in_chains(spec, chain, data, options)
    chains = []
    for output in spec.outputs:
        rows = _tables_of(output, tables), [ends[s] for s in output.samples]
        chains.append(_Chains(output.stat, *rows, shape, _parameters_of(output, p)))
    fit = _OfSeries(spec, p, [_totals_of_chains(each, _workers(options)) for each in chains])
    fit.chains = chains
    if HAS_CORRELATION and spec.blocks:
        designs = [(_long_blocks(table.length), np.s_[:]) for table in tables]
        fit.unit_products = _products_of_designs(fit, tables, shape, designs, [])
        fit.most_freedom = min(design.units for design, _ in designs) - 1
    return spec.holders["Timeseries"](fit, _series_labels_of(data, options))


def _long_blocks(length: int) -> _Design:
    """They are nearly independent. `c/output_terms.c` cuts the same."""
    count = max(int(0.8 * length ** (2 / 3) + 1e-6), 8)
    return _Design(np.arange(length) * count // max(length, 1), count)
