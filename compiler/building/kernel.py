"""What the rest of momentc may ask of a generated module, beyond its public functions.

No other file reads a private name of one. A `Kernel` needs a module that this release compiled.
The functions below it serve any module, vendored from any release.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime.shared.records import _Spec, _Statistic
from .pickling import CompiledModule

Array = NDArray[Any]
Parameters = tuple[float, ...]


class Kernel:
    """One function of moments, which takes sums in the place of rows.

    A record is the moments of one sample. `runtime/shared/records.py` has its layout.
    """

    def __init__(self, module: ModuleType) -> None:
        self.module = module
        self.stat: _Statistic = module._STATISTIC
        self.spec: _Spec = module._SPEC
        self._runtime = sys.modules[type(self.stat).__module__]

    @staticmethod
    def suits(module: ModuleType) -> bool:
        return isinstance(module, CompiledModule) and hasattr(module, "State")

    def parameters(self, given: Mapping[str, float]) -> Parameters:
        values = self.module.PARAMETERS | dict(given)
        return tuple(self._runtime._parameters(values, *values.values()))

    def empty(self, count: int) -> Array:
        return np.asarray(self._runtime._empty(self.stat, (count,)))

    def record_of(self, columns: list[Array], p: Parameters, *, omits: bool) -> Array:
        """Sums the first sample's rows, each column being a matrix of one series."""
        table = self._runtime._Table(0, columns, None, omits)
        return np.asarray(self._runtime._records(self.stat, table, p, self.stat.degree)[0])

    def folded(self, records: Array) -> Array:
        """Merges records along their first axis."""
        return np.asarray(self._runtime._folded(self.stat, records, self.stat.degree))

    def _summed(self, records: Sequence[Array], p: Parameters) -> Any:
        return self._runtime._Summed(self.spec, p, [[*records]])

    def state(self, records: Sequence[Array], p: Parameters) -> Any:
        """Returns the module's `State`, given a record for each sample."""
        state = self.module.State()
        state._fit = self._summed(records, p)
        return state

    def grouped(self, keys: Array, records: Sequence[Array], p: Parameters) -> Any:
        """Returns the module's `Grouped`, given each sample's records by key."""
        return self.module.Grouped(self._runtime._GroupSums(self._summed(records, p), keys))

    def records_in(self, groups: Any, count: int) -> tuple[Array, Parameters]:
        """Returns the first sample's record for each key below `count`, and the parameters."""
        sums = groups._fit
        return self._runtime._placed(self.stat, sums.records[0][0], sums.keys, count), sums.p

    def standard_error(self, records: Sequence[Array], p: Parameters) -> float:
        query = self._runtime._stderr_query(self.stat)
        return float(self._runtime._evaluated(query, [*records], p)[0][0, 0])

    def totals(
        self,
        records: Sequence[Array],
        vectors: Sequence[Array],
        designs: Sequence[Any],
        p: Parameters,
        row_error: float,
    ) -> Array:
        """Returns a record of totals, given the vectors of each sample's units."""
        given = [*records], [*vectors], [*designs], p, row_error
        return np.asarray(self._runtime._from_unit_totals(self.stat, *given))

    def clustered(self, records: Sequence[Array], vectors: Sequence[Array], p: Parameters) -> Any:
        """Returns the module's `Clustered`, for units that are drawn independently."""
        designs = [self._runtime._Design(None, len(units)) for units in vectors]
        totals = self.totals(records, vectors, designs, p, self.standard_error(records, p))
        totals = self._runtime._totals_of(self.stat, totals, p)
        return self.module.Clustered(self._runtime._OfUnits(self.spec, p, [totals]))

    def surveyed(
        self,
        data: Sequence[Array],
        design: Mapping[str, Any],
        p: Parameters,
        totals_of: Callable[..., Array],
    ) -> Any:
        """Does what the module's `weighted` does, but finds the units' totals by `totals_of`."""
        runtime, columns = self._runtime, iter(data)
        survey = runtime._Survey._make(map(design.get, runtime._Survey._fields))
        samples = [[next(columns) for _ in names] for names in self.spec.samples]
        options = 0, design.get("nan_policy", "propagate"), None, 1
        fit = runtime._unit_sums(
            self.spec, survey, design.get("by"), samples, p, options, totals_of
        )
        return self.module.Clustered(fit)

    def gradients(self, records: Sequence[Array], p: Parameters) -> list[Array]:
        """Returns the statistic's slope along each coordinate of each sample."""
        runtime, stat = self._runtime, self.stat
        jets = runtime._jets_at(stat, m := runtime._as_columns(stat, [*records]), p)
        axes = runtime._each_axis(stat, runtime._varying(stat, m))
        slopes = np.hstack([jets.along(axis).c1 for axis in axes]) * jets.unit
        return list(np.split(slopes[0], stat.starts[1:-1]))

    def two_sum(self, a: Array, b: Array) -> tuple[Array, Array]:
        total, error = self._runtime._two_sum(a, b)
        return total, error


def _fact(module: ModuleType, field: str, earlier_name: str, default: Any) -> Any:
    """A spec's record has what earlier releases kept in a constant each."""
    spec = vars(module).get("_SPEC")
    if hasattr(spec, "_fields"):
        return getattr(spec, field, default)
    return vars(module).get(earlier_name, default)


def name_of(module: ModuleType) -> str:
    return str(_fact(module, "name", "_NAME", module.__name__))


def keys_text_of(module: ModuleType) -> str:
    """Returns its spec's keys as JSON, if it has outputs or equations."""
    is_single = "_STATISTIC" in vars(module)
    return "" if is_single else str(_fact(module, "text", "_SPEC", ""))


def set_widths_of(module: ModuleType) -> Mapping[str, int]:
    return dict(_fact(module, "set_widths", "_SET_WIDTHS", {}))


def left_out_of(module: ModuleType) -> Mapping[str, str]:
    return dict(_fact(module, "left_out", "_LEFT_OUT", {}))
