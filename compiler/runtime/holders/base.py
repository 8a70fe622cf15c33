"""What the public holders have in common. A module adds its results to each, as methods."""

from __future__ import annotations

from typing import Any, Optional

from ..shared.records import _Spec
from .fits import _Fit, _sizes

_SeriesLabels = Optional[dict[str, list[Any]]]


class _Holder:
    _spec: _Spec
    _series: _SeriesLabels = None  # the labels of the series, if they had any

    def __init__(self, fit: _Fit, series: _SeriesLabels = None) -> None:
        self._fit: Any = fit
        self._series = series

    @property
    def n(self) -> Any:
        """The number of rows that count; of several samples, a tuple."""
        return _sizes(self._fit.sizes())

    def __copy__(self) -> Any:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))  # a fit never changes
        return twin

    def _shown(self, kind: str, details: str) -> str:
        if self._spec.has_outputs:
            details += f", {len(self._spec.names)} outputs"
        return f"<{self._spec.name} {kind}: {details}>"
