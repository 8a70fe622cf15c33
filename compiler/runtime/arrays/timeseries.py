"""The results of a time series."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..shared.causes import _warn
from ..shared.checks import _one_of, _whole
from ..shared.scalars import _normal_quantile
from ..shared.types import _Array, _Options, _Parameters, _Samples
from ..spec.constants import _METHODS, _NAME, _Result
from ..spec.results import Interval, _interval_query
from ..spec.switches import BACKEND, PARTS, SEVERAL_SAMPLES
from .chains import _Chains
from .clustered import _OfUnits
from .labels import _labels, _series_labels_of
from .surveys import _for_each_sample, _numbered
from .tables import _changed, _tables
from .totals import _DOUBTS_AT, _TOTALS_SIZE, _in_series, _plain, _totals_of

if BACKEND != "c":
    from ..numpy.designs import _from_rows_of_units
    from ..numpy.records import _workers
else:
    from ..cffi.designs import _from_rows_of_units
    from ..cffi.threads import _workers


class Timeseries(_OfUnits):
    """What `timeseries` returns. It keeps a copy of the data, for `lags` and "ewc"."""

    _chains: _Chains

    @property
    def tau(self) -> _Result:
        """The variance, over that of independent rows: 1 + 2 sum(autocorrelations)."""
        return _plain(self._totals.design_effect)

    @property
    def effective_n(self) -> Any:
        """How many independent rows would be as precise."""
        return tuple(n / self.tau for n in self.n) if SEVERAL_SAMPLES else self.n / self.tau

    if "stderr" in PARTS:

        def stderr(self, *, lags: int | None = None) -> _Result:
            """With `lags`, it is Newey and West's."""
            if lags is None:
                return super().stderr()
            return _plain(self._chains.newey_west(_whole("lags", lags, 0)))

    if "interval" in PARTS:

        def interval(
            self,
            *,
            level: float = 0.95,
            order: int = 3,
            method: str = "nested",
            alternative: str = "two-sided",
        ) -> Interval:
            """The method "ewc" is the t interval of Lazarus, Lewis, Stock and Watson (2018)."""
            _one_of("method", method, (*_METHODS, "ewc"))
            if method != "ewc":
                return super().interval(
                    level=level, order=order, method=method, alternative=alternative
                )
            query = _interval_query(level, 1, "series", alternative)
            one_sided = alternative in ("less", "greater")
            z = _normal_quantile(query.level if one_sided else (1 + query.level) / 2)
            # At the level 1/2, a normal upper limit is the plug-in; and this brings the warnings.
            plugin = self._answer(_interval_query(0.5, 1, "series", "less"))[1]
            step = self._chains.ewc_step(z)
            low = plugin - (math.inf if alternative == "less" else step)
            high = plugin + (math.inf if alternative == "greater" else step)
            return Interval(_plain(low), _plain(high))

    if "estimate" in PARTS:

        def _by_jackknife(self) -> _Result:
            raise ValueError("a series has no jackknife; the default allows for its dependence")

    def __repr__(self) -> str:
        return f"<{_NAME} Timeseries: n={self.n}>"


def _dates_of(values: Any, axis: Any) -> list[Any]:
    """The levels of a pandas or xarray index that hold dates or periods, and are not in order."""
    labels = _labels(values)
    if "index" not in labels and "dimensions" not in labels:
        return []
    along = (axis or 0) % len(values.shape) if values.shape else 0
    dims = labels.get("dimensions")
    index: Any = labels.get(f"index of {dims[along]}" if dims else ("index", "columns")[along])
    levels = (index.get_level_values(k) for k in range(getattr(index, "nlevels", 0)))
    dated = (each for each in levels if each.inferred_type.startswith(("date", "period")))
    return [each for each in dated if not each.is_monotonic_increasing]


def _warn_of_dates(columns: Sequence[Any], axis: Any, order: Any, ends: _Array) -> None:
    """Each chain may run forward or backward."""
    for dates in (each for values in columns for each in _dates_of(values, axis)):
        ranks = np.split(dates.factorize(sort=True)[0][order], ends[:-1])
        steps = (np.diff(each[each >= 0]) for each in ranks)
        if any((each > 0).any() and (each < 0).any() for each in steps):
            cause = "the dates of the index are out of order, and rows are taken as they come"
            return _warn(0, (), f"{cause}; sort them, or give the keys of separate runs as chain")


def _timeseries(chain: Any, data: _Samples, p: _Parameters, options: _Options) -> Timeseries:
    (given, shape), tables, ends = _tables(data, options), [], []
    axis: Any = options[0]
    if axis is None or isinstance(axis, tuple):
        first = np.ravel(axis or 0).tolist()[0]
        if math.prod(_tables(data, (first, *options[1:]))[1]) != math.prod(shape):
            raise ValueError(
                "a series runs along one axis; for several walkers or chains, give their rows as "
                "one column, and their keys as chain"
            )
        axis = first
    keys = _for_each_sample("chain", chain) if SEVERAL_SAMPLES else [chain]
    for table, own in zip(given, keys):
        order: Any = np.s_[:]
        if own is None:
            tables.append(_changed(table, np.array))
            ends.append(np.array([table.length]))
        else:
            _, codes = _numbered("chain", own, table, data)
            order = np.argsort(codes, kind="stable")[np.count_nonzero(codes < 0) :]
            tables.append(table.part(np.s_[:], order))
            ends.append(np.bincount(codes[order], minlength=1).cumsum())
        _warn_of_dates(data[table.sample], axis, order, ends[-1])
    chains, workers = _Chains(tables, ends, shape, p), _workers(options)
    found = _in_series(lambda part: _from_rows_of_units(part, None, p), tables, workers)
    if (apart := chains.disagree()).any():
        designs, parts = chains.as_clusters(), [table.part(apart) for table in tables]
        found[apart] = _in_series(lambda own: _from_rows_of_units(own, designs, p), parts, workers)
        found[apart, _DOUBTS_AT] = 0  # t allows for so few
    series = _series_labels_of(data, options)
    result = Timeseries(_totals_of(found.reshape(*shape, _TOTALS_SIZE), p), series)
    result._chains = chains
    return result
