"""Groups and designs, whose results make a table."""

from __future__ import annotations

from typing import Any

from ..arrays.report import _report, _report_by_output, _split_keys
from ..printed.switches import OF_EQUATIONS, PARTS
from ..shared.causes import _without
from .base import _Holder
from .pickles import _packed_fit, _unpacked_fit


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
        summary = self.summary(level=level)
        fields = summary._asdict()
        if self._spec.has_several_samples:
            sizes = zip(self._spec.samples, fields.pop("n"))
            fields = {f"n_{names[0]}": n for names, n in sizes} | fields
        if null is not None:
            if "pvalue" not in self._spec.parts:
                raise _without(self._spec.name, self._spec.left_out, "pvalue")
            # Its doubts are those of the limits.
            (fields["pvalue"],), _ = fit.answer(
                "pvalue", {"null": null, "alternative": "two-sided"}
            )
        if self._spec.has_outputs:
            return _report_by_output(self._spec.names, fields, keys, self._series)
        else:
            return _report(fields, keys, self._series)
