"""What the rest of momentc may ask of a generated module, beyond its public functions.

No other file reads a private name of one. A `Kernel` needs a module that this release compiled.
The functions below it serve any module, vendored from any release.
"""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime.shared.records import _Spec, _Statistic
from .names import full_name, unpacked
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

    @staticmethod
    def has_expectations(module: ModuleType) -> bool:
        return bool(module._SPEC.expects)

    def in_numpy(self) -> "Kernel":
        """Returns its twin, which has the same records. `surveyed` and `gradients` need it."""
        request = unpacked(getattr(self.module.__spec__, "name", ""))
        assert request
        return Kernel(import_module(full_name(request[0], "numpy")))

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

    def grouped(self, keys: Array, records: Sequence[Array], p: Parameters) -> Any:
        """Returns the module's `Grouped`, given each sample's records by key."""
        sums = self._runtime._Summed(self.spec, p, [[*records]])
        return self.module.Grouped(self._runtime._GroupSums(sums, keys))

    def records_in(self, groups: Any, sample: int, count: int) -> Array:
        """Returns a sample's record for each key below `count`."""
        sums = groups._fit
        return np.asarray(
            self._runtime._placed(self.stat, sums.records[0][sample], sums.keys, count)
        )

    def move_mean(self, record: Array, feature: int, centre: float, shift: float) -> None:
        """Gives a feature that varies another mean, in place. Its moments are then a guide."""
        if record[self.stat.scale_at + feature] > 0 and not record[1]:
            places = [self._runtime._MEAN + feature, self.stat.tail_at + feature]
            record[places] = self._runtime._two_sum(centre, shift)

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

    def clustered(
        self, records: Sequence[Array], vectors: Sequence[Array], units: list[int], p: Parameters
    ) -> Any:
        """Returns the module's `Clustered`, for so many units that are drawn independently.

        Those that have no vector lie outside the domain.
        """
        designs, vectors = [], [*vectors]
        for s, count in enumerate(units):
            times = None
            if outside := count - len(vectors[s]):
                times = np.append(np.ones(len(vectors[s])), outside)
                vectors[s] = np.pad(vectors[s], ((0, 1), (0, 0)))
            designs.append(self._runtime._Design(None, len(vectors[s]), times=times))
        totals = self.totals(records, vectors, designs, p, self.standard_error(records, p))
        totals = self._runtime._totals_of(self.stat, totals, p)
        return self.module.Clustered(self._runtime._OfUnits(self.spec, p, [totals]))

    def surveyed(
        self,
        designs: Sequence[Mapping[str, Any]],
        p: Parameters,
        totals_of: Callable[[list[Array], list[Any]], Array],
    ) -> Any:
        """Does what the module's `weighted` does, given its options for each sample.

        The units' totals are found by `totals_of`, from the places of some rows and their designs.
        """
        runtime, spec = self._runtime, self.spec
        options = {
            k: (*(d[k] for d in designs),) if designs[1:] else v for k, v in designs[0].items()
        }
        survey = runtime._Survey._make(map(options.get, runtime._Survey._fields))
        places = [np.arange(len(design["weights"]), dtype=float) for design in designs]
        samples = [
            [
                np.tile(rows, (spec.set_widths[v], 1)).T if v in spec.set_widths else rows
                for v in names
            ]
            for rows, names in zip(places, spec.samples, strict=True)
        ]

        def of_tables(_: Any, tables: list[Any], cut: list[Any], __: Any) -> Array:
            return totals_of([table.columns[0][0].astype(int) for table in tables], cut)[None]

        given = options.get("by"), samples, p, (0, "omit", None, 1), of_tables
        return self.module.Clustered(runtime._unit_sums(spec, survey, *given))

    def gradients(self, records: Sequence[Array], p: Parameters) -> list[Array]:
        """Returns the statistic's slope along each coordinate of each sample."""
        runtime, stat = self._runtime, self.stat
        jets = runtime._jets_at(stat, m := runtime._as_columns(stat, [*records]), p)
        axes = runtime._each_axis(stat, runtime._varying(stat, m))
        slopes = np.hstack([jets.along(axis).c1 for axis in axes]) * jets.unit
        return list(np.split(slopes[0], stat.starts[1:-1]))

    def weighing(self, sample: int, record: Array, weight: float) -> Array:
        """Returns the record of a design's rows, given their whole weight."""
        return np.asarray(self._runtime._weighing(self.stat, sample, record, weight))

    @np.errstate(all="ignore")
    def scores(self, samples: Sequence[tuple[list[Array], Array]], p: Parameters) -> list[Array]:
        """Returns each row's part in the error, given each sample's columns and weights."""
        runtime, stat, tables, records = self._runtime, self.stat, [], []
        for s, (columns, weights) in enumerate(samples):
            tables.append(runtime._Table(s, [c[None] for c in columns], weights[None], True))
            record = runtime._records(stat, tables[s], p, stat.degrees["units"][0])
            records.append(self.weighing(s, record, record[0, 0]))
        m, scores = runtime._as_columns(stat, records), []
        for table, slopes in zip(tables, self.gradients(records, p), strict=True):
            rows = runtime._Design(None, table.length)
            scores.append(runtime._unit_totals(stat, table, rows, m, p, slopes)[0] @ slopes)
        return scores

    def two_sum(self, a: Array, b: Array) -> tuple[Array, Array]:
        total, error = self._runtime._two_sum(a, b)
        return total, error


@contextmanager
def causes_of(module: ModuleType) -> Iterator[list[str]]:
    """Gives the list that gets what the module would warn of, in this thread, meanwhile.

    A module of an earlier release adds nothing to it, and gives its own warnings.
    """
    runtime = sys.modules.get(type(vars(module).get("_SPEC")).__module__)
    variable = vars(module).get("_KEPT_CAUSES") or getattr(runtime, "_KEPT_CAUSES", None)
    causes: list[str] = []
    with ExitStack() as stack:
        if variable:
            stack.callback(variable.reset, variable.set(causes))
        yield causes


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
