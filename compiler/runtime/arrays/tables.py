"""A call's data, checked, as one table of series by rows for each sample."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..printed.rules import _is_count
from ..printed.switches import BACKEND, HAS_FAST_PATHS, SEVERAL_SAMPLES
from ..shared.arguments import _given
from ..shared.causes import _warn
from ..shared.checks import _one_of, _whole
from ..shared.expectations import _check_expectations
from ..shared.records import _Spec
from ..shared.sets import _each_column
from ..shared.types import _Array, _Options, _Parameters, _Samples
from .columns import _array
from .labels import _disorder, _labels, _series_labels_of


class _Table(NamedTuple):
    """One sample's data, in their own types and memory, each as a matrix of series by rows."""

    sample: int
    columns: list[_Array]
    weights: _Array | None
    omit: bool

    @property
    def length(self) -> int:
        return int(self.columns[0].shape[1])

    def part(self, series: Any, rows: Any = np.s_[:]) -> _Table:
        weights = None if self.weights is None else self.weights[series, rows]
        return _Table(self.sample, [c[series, rows] for c in self.columns], weights, self.omit)


def _changed(table: _Table, change: Callable[[_Array], _Array]) -> _Table:
    weights = None if table.weights is None else change(table.weights)
    return table._replace(columns=[change(column) for column in table.columns], weights=weights)


def _rows_last(arrays: dict[str, _Array], axes: list[int]) -> Iterator[_Array]:
    """The axes count from the end; none means all. One dimension goes with every series."""
    first, rows = next(iter(arrays)), {}
    for name, array in arrays.items():
        count = len(axes) if axes and array.ndim > 1 else array.ndim
        moved = np.moveaxis(array, axes, range(-count, 0)) if axes and array.ndim > 1 else array
        rows[name] = " by ".join(map(str, moved.shape[-count:]))
        if rows[name] != rows[first]:
            raise ValueError(f"lengths differ: {first} has {rows[first]} rows, {name} {rows[name]}")
        yield moved.reshape(*moved.shape[:-count], math.prod(moved.shape[-count:]))


_NOT_COUNTS = "fweights must be whole numbers, 0 to 2^53; else use weighted"


def _check_counts(weights: _Array) -> None:
    if HAS_FAST_PATHS and weights.dtype.kind in "biu":
        limit = min(2 ** (8 * weights.itemsize - 1) - 1, 2**53)
        if weights.view(f"u{weights.itemsize}").max(initial=0) <= limit:  # a negative one is large
            return
    chunks: Any = np.nditer(weights, ["external_loop", "buffered", "zerosize_ok"])  # to save memory
    if not all(_is_count(chunk.astype(float)).all() for chunk in chunks):
        raise ValueError(_NOT_COUNTS)


def _tables(
    spec: _Spec, data: _Samples, options: _Options, p: _Parameters, purpose: str = "rows"
) -> tuple[list[_Table], tuple[int, ...]]:
    """Returns them, and their series' shape. For "sums" or a "state", rows may be in any order."""
    (axis, nan_policy, fweights), given, tables = options[:3], {}, []
    _one_of("nan_policy", nan_policy, ("propagate", "omit", "raise"))
    for sample, weights in _given(data, fweights, purpose) if SEVERAL_SAMPLES else [(0, fweights)]:
        own = dict(zip(spec.samples[sample], data[sample]))
        if spec.set_widths:
            own = _each_column(spec.set_widths, own)
        own |= {} if weights is None else {"fweights": weights}
        given[sample] = {name: np.atleast_1d(_array(name, values)) for name, values in own.items()}
        for name, array in given[sample].items():
            if BACKEND != "c" and name == "fweights":
                _check_counts(array)
            if BACKEND == "c" and HAS_FAST_PATHS:
                # Where plain sums are taken at once, C checks the weights as it goes.
                leaves_to_c = purpose != "rows" and nan_policy != "raise"
                if name == "fweights" and not leaves_to_c:
                    _check_counts(array)
            if nan_policy == "raise" and name != "fweights" and np.isnan(array.min(initial=0)):
                raise ValueError(f"{name} holds a NaN, and nan_policy is 'raise'")
        _warn(spec.name, _disorder({name: _labels(values) for name, values in own.items()}))
    # To reduce every dimension xarray passes no axis, for it takes the default to be None.
    caller, in_xarray = sys._getframe(2).f_back, "xarray.namedarray.core"
    if purpose != "rows" and caller and caller.f_globals.get("__name__") == in_xarray:
        axis = None if axis == 0 and caller.f_locals.get("axis", 0) is None else axis
    most = max(array.ndim for each in given.values() for array in each.values())
    listed = axis if isinstance(axis, tuple) and axis else [] if axis is None else [axis]
    axes = sorted(_whole("axis", each, -most, most - 1) % most - most for each in listed)
    if spec.has_several_samples:
        by_sample = {spec.samples[s][0]: _series_labels_of([data[s]], options) for s in given}
        _warn(spec.name, _disorder(by_sample))
    if HAS_FAST_PATHS:
        for each in given.values():
            if purpose != "rows" and not axes and all(a.flags.f_contiguous for a in each.values()):
                alike = len({array.shape for array in each.values()}) == 1
                each |= {name: array.T for name, array in each.items() if alike}  # saves a copy
    found = {sample: list(_rows_last(each, axes)) for sample, each in given.items()}
    shape = np.broadcast_shapes(*{array.shape[:-1] for each in found.values() for array in each})
    for sample, arrays in found.items():
        full, count = (*shape, arrays[0].shape[-1]), len(arrays) - ("fweights" in given[sample])
        arrays = [each if each.shape == full else np.broadcast_to(each, full) for each in arrays]
        arrays = [each.reshape(math.prod(shape), full[-1]) for each in arrays]
        weights = arrays[count] if len(arrays) > count else None
        tables.append(_Table(sample, arrays[:count], weights, nan_policy == "omit"))
    if spec.expects:
        _check_expectations(spec, tables, p)
    return tables, shape


def _along(values: _Array, shape: tuple[int, ...], axis: Any) -> _Array:
    """A matrix of series by rows, laid out as the data were. Several axes become their first.

    Any further axes, which are those of the outputs, stay last.
    """
    axes = axis if isinstance(axis, tuple) else (axis or 0,)
    first = min(each % (len(shape) + len(axes)) for each in axes)
    return np.moveaxis(values.reshape(*shape, *values.shape[1:]), len(shape), first)
