"""The results of clusters and surveys."""

from __future__ import annotations

from typing import Any

from ..arrays.labels import _series_labels_of
from ..arrays.plans import _Survey
from ..equations.data_sets import _solved_groups
from ..shared.records import _Spec
from ..shared.types import _Options, _Parameters, _Samples
from .fits import _Fit
from .keyed import _Keyed
from .unit_sums import _unit_sums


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
