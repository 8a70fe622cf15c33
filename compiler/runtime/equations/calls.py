"""One series of a table, and its design, solved in C."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..arrays.tables import _Table
from ..arrays.totals import _Design
from ..cffi.extension import _Library
from ..cffi.threads import _map
from ..printed.constants import _BAD_ARGUMENT, _NO_MEMORY
from ..printed.rules import _Figures, _Sums
from ..shared.records import _System
from ..shared.types import _Array, _Parameters
from .solution import _Solution

_FEW_ROWS = 8192  # for threads


def _column_in_c(library: _Library, series: _Array) -> tuple[Any, int, int]:
    return library.pointer("void", series), library.type_of(series.dtype), series.strides[1]


def _spreader(library: _Library, workers: int, errors: list[BaseException]) -> Any:
    """What the C calls for each pass. An interrupt ends the work, and is kept in `errors`."""

    def spread(job: Any, pieces: int) -> int:
        _map(partial(library.work, job), range(pieces), workers)
        return 0

    def keep(_: Any, error: BaseException, __: Any) -> None:
        errors.append(error)

    with suppress(MemoryError):  # some systems allow no callbacks
        return library.ffi.callback("int(void *, size_t)", spread, error=1, onerror=keep)
    return library.ffi.NULL


def _solved_series(
    system: _System, table: _Table, design: _Design | None, p: _Parameters, more: str, workers: int
) -> _Solution:
    library = system.library

    def address(array: _Array | None, kind: str = "double") -> Any:
        return library.ffi.NULL if array is None else library.pointer(kind, array)

    own = library.ffi.new(f"{library.name}_table *")
    out = library.ffi.new(f"{library.name}_totals *")
    own.rows, own.omit_nan = table.length, table.omit
    own.variable = [_column_in_c(library, column) for column in table.columns]
    if table.weights is not None:
        own.weights = _column_in_c(library, table.weights)
    units, errors = library.ffi.NULL, list[BaseException]()
    if design:
        given = design.unit, design.weight, design.stratum, design.population
        unit, weight, stratum, population = (
            None if each is None else np.ascontiguousarray(each, kind)
            for each, kind in zip(given, "qdqd")
        )
        fields = address(unit, "int64_t"), design.units, address(weight)
        of_strata = address(stratum, "int64_t"), design.strata, address(population)
        units = library.ffi.new(f"{library.name}_design *", fields + of_strata)
    influence = np.empty((table.length, system.output_count)) if more == "influence" else None
    spread = _spreader(library, workers, errors) if table.length > _FEW_ROWS else library.ffi.NULL
    status = library.solve(own, units, [*p, 0.0], more == "series", address(influence), spread, out)
    if errors or status >= _BAD_ARGUMENT:
        refusal = MemoryError() if status == _NO_MEMORY else ValueError("the design is not valid")
        raise errors[0] if errors else refusal
    figures, sums = [*map(_Figures._make, out.figures)], [*map(_Sums._make, out.sums)]
    covariance = [*map(list, out.covariance)]
    return _Solution(out.n, out.culprit, figures, covariance, sums, influence, [*out.root])
