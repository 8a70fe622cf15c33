"""The public holders of groups, clusters and surveys, whose results make a table."""

from typing import Any, Generic, cast

import numpy as np

from ..arrays.keys import _joint_keys
from ..arrays.labels import _series_labels_of
from ..arrays.plans import _Survey
from ..arrays.report import _report, _report_by_output, _split_keys
from ..equations.data_sets import _solved_groups
from ..printed.switches import OF_EQUATIONS, PARTS
from ..shared.causes import _without
from ..shared.records import _Spec
from ..shared.types import _T, _Options, _Parameters, _Samples
from .fits import _Fit, _Holder
from .group_sums import _group_sums
from .pickles import _packed_fit, _unpacked_fit
from .state import _joint_series, _Summed
from .unit_sums import _pooled_groups, _unit_sums


class _Keyed(_Holder):
    @property
    def keys(self) -> Any:
        """Sorted, with a value of each result for each. A design without `by` has None."""
        return self._fit.keys

    def __getstate__(self) -> dict[str, Any]:
        return _packed_fit(self._fit) | {"_series": self._series}

    if OF_EQUATIONS or "grouped" in PARTS:

        def __setstate__(self, state: dict[str, Any]) -> None:
            self._fit, self._series = _unpacked_fit(self._spec, state), state.get("_series")


class _Tabled:
    """Groups and designs have this method too, if their spec has a summary."""

    def table(self: Any, level: float = 0.95, null: Any = None) -> dict[str, Any]:
        """Any outputs and keys, the summary and, given `null`, a p-value, as columns."""
        fit = self._fit
        keys = [] if fit.keys is None else _split_keys(fit.keys, fit.columns)
        fields = self.summary(level=level)._asdict()
        if self._spec.has_several_samples:
            sizes = zip(self._spec.samples, fields.pop("n"))
            fields = {f"n_{names[0]}": n for names, n in sizes} | fields
        if null is not None:
            if "pvalue" not in self._spec.parts:
                raise _without(self._spec.name, self._spec.left_out, "pvalue")
            # Its doubts are those of the limits.
            asked = {"null": null, "alternative": "two-sided"}
            (fields["pvalue"],), _ = fit.answer("pvalue", asked)
        if self._spec.has_outputs:
            return _report_by_output(self._spec.names, fields, keys, self._series)
        else:
            return _report(fields, keys, self._series)


class _Grouped(_Keyed):
    def __repr__(self) -> str:
        return self._shown("Grouped", f"{len(self.keys)} keys")


class _Merging(_Grouped, Generic[_T]):
    """Groups of moments have these methods too. `_T` is their public class."""

    def state(self, key: Any) -> Any:
        """A copy of one group's state."""
        spec = self._spec
        if "State" in spec.parts:
            sums, kind = self._fit, self.keys.dtype.kind
            label = np.array([key], f"{kind}8") if kind in "Mm" else np.fromiter([key], object)
            keys, (places, (wanted,)) = _joint_keys([self.keys, label], sums.columns)
            if len(keys) > len(self.keys) or wanted not in places:
                raise KeyError(key)
            state, place = spec.holders["State"](), np.flatnonzero(places == wanted)[0]
            records = [[record[place] for record in by_sample] for by_sample in sums.records]
            cross = sums.cross and [by_group[place] for by_group in sums.cross]
            state._fit, state._series = _Summed(spec, sums.p, records, cross), self._series
            return state
        else:
            raise _without(spec.name, spec.left_out, "State")

    def merge(self, other: _T) -> _T:
        """Add the groups of other rows, in place.

        Only states can share a key. A jackknife is kept if both have one, and they share none.
        """
        if not isinstance(other, _Grouped) or other._spec is not self._spec:
            raise TypeError(f"cannot merge groups with {type(other).__name__}")
        self._fit = self._fit.joined(other._fit)
        self._series = _joint_series(self._spec, self._series, other._series)
        return cast(_T, self)


class _Pooling(_Holder):
    def pooled(self) -> Any:
        """The result of all the rows, with the keys as their clusters."""
        return self._spec.holders["Clustered"](_pooled_groups(self._fit), self._series)


def _grouped(
    spec: _Spec, by: Any, jackknife: bool, data: _Samples, p: _Parameters, options: _Options
) -> Any:
    if spec.system:
        fit: _Fit = _solved_groups(spec, None, by, data, p, options)
    else:
        fit = _group_sums(spec, by, jackknife, data, p, options)
    return spec.holders["Grouped"](fit, _series_labels_of(data, options))


class _Clustered(_Keyed):
    @property
    def clusters(self) -> Any:
        """How many units the design has, or the fewer of two ways; of several samples, a tuple."""
        return self._fit.clusters

    @property
    def design_effect(self) -> Any:
        """The variance, over that of as many independent rows."""
        return self._fit.design_effect()

    def __repr__(self) -> str:
        return self._shown("Clustered", f"{self.clusters} units")


def _surveyed(
    spec: _Spec, survey: _Survey, by: Any, data: _Samples, p: _Parameters, options: _Options
) -> Any:
    if spec.system:
        fit: _Fit = _solved_groups(spec, survey, by, data, p, options)
    else:
        fit = _unit_sums(spec, survey, by, data, p, options)
    return spec.holders["Clustered"](fit, _series_labels_of(data, options))
