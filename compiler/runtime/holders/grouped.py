"""The results of groups."""

from __future__ import annotations

from typing import Any, Generic, cast

import numpy as np

from ..arrays.key_order import _joint_keys
from ..arrays.labels import _series_labels_of
from ..equations.data_sets import _solved_groups
from ..shared.causes import _without
from ..shared.records import _Spec
from ..shared.types import _T, _Options, _Parameters, _Samples
from .base import _Holder
from .fits import _Fit
from .group_sums import _group_sums
from .keyed import _Keyed
from .state import _joint_series, _Summed
from .unit_sums import _pooled_groups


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
