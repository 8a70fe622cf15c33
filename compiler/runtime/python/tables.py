"""A call's data, checked, as a table of columns for each sample."""

import math
from typing import NamedTuple

from ..printed.rules import _is_count
from ..printed.switches import SEVERAL_SAMPLES
from ..shared.arguments import _given
from ..shared.checks import _one_of
from ..shared.expectations import _check_expectations
from ..shared.records import _Spec
from ..shared.sets import _each_column
from ..shared.types import _Options, _Parameters, _Samples
from .columns import _column, _warn_of_index


class _Table(NamedTuple):
    sample: int
    columns: list[list[float]]
    weights: list[float]
    omit: bool


def _tables(
    spec: _Spec, data: _Samples, options: _Options, p: _Parameters, purpose: str = "rows"
) -> tuple[list[_Table], tuple[int, ...]]:
    """The tables, and the shape of their series, of which there is only one."""
    tables, (nan_policy, fweights) = [], options
    _one_of("nan_policy", nan_policy, ("propagate", "omit", "raise"))
    for sample, counts in _given(data, fweights, purpose) if SEVERAL_SAMPLES else [(0, fweights)]:
        given = dict(zip(spec.samples[sample], data[sample]))
        if spec.set_widths:
            given = _each_column(spec.set_widths, given)
        names, columns = list(given), [_column(name, values) for name, values in given.items()]
        weights = [1.0] * len(columns[0]) if counts is None else _column("fweights", counts)
        for name, column in zip([*names, "fweights"], [*columns, weights]):
            if len(column) != (n := len(columns[0])):
                raise ValueError(f"lengths differ: {names[0]} has {n} rows, {name} {len(column)}")
            if nan_policy == "raise" and any(map(math.isnan, column)):
                raise ValueError(f"{name} holds a NaN, and nan_policy is 'raise'")
        if not all(map(_is_count, set(weights))):
            raise ValueError("fweights must be whole numbers, 0 to 2^53; else use weighted (NumPy)")
        _warn_of_index(spec.name, dict(given, fweights=counts))
        tables.append(_Table(sample, columns, weights, nan_policy == "omit"))
    if spec.expects:
        _check_expectations(spec, tables, p)
    return tables, ()
