"""Whether the data are as the spec expects."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..printed.switches import BACKEND
from .causes import _warn
from .records import _Expectation, _Spec
from .types import _Parameters

_SAMPLED = 16384


def _unmet(check: _Expectation, table: Any, p: _Parameters, root: Sequence[float]) -> list[str]:
    """Returns its warning, if it fails. Its means are plain ones, of the rows that have a value."""
    at, known = check.at(p), [*root, *[math.nan] * check.means]
    for k in range(check.means + 1):
        total, count = _total_of_rows(lambda row, w, k=k: at([*row, *known, w])[k], table)
        known[len(root) + k :] = [total / count if count else math.nan] * (check.means - k)
    return [check.warning.format(f"{total:.0f} of {count:.0f}")] if total else []


def _total_of_rows(function: Any, table: Any) -> tuple[float, float]:
    """Returns that of its values, and their number, in the rows that count."""
    if BACKEND == "python":
        values = [function(row, w) for row, w in zip(zip(*table.columns), table.weights) if w]
        values = [value for value in values if not math.isnan(value)]
        return sum(values), len(values)
    else:
        total, count, size = 0.0, 0.0, 1 + 32768 // max(len(table.columns[0]), 1)
        for start in range(0, table.length, size):  # a part at a time stays in the cache
            part = table.part(np.s_[:], slice(start, start + size))
            with np.errstate(all="ignore"):
                row = [np.asarray(column, float) for column in part.columns]
                times = np.float64(1) if part.weights is None else part.weights
                given = np.broadcast_to(function(row, times), row[0].shape)
            given = given if part.weights is None else given[part.weights > 0]
            is_flag = given.dtype.kind == "b"
            total += np.count_nonzero(given) if is_flag else np.nansum(given)
            count += given.size if is_flag else np.count_nonzero(~np.isnan(given))
        return total, count


def _seems_to_hold(check: _Expectation, table: Any, p: _Parameters) -> bool:
    """A long table is not read for this if a few rows, or the values that it could have, tell."""
    if table.length < 4 * _SAMPLED or check.unknowns or not table.columns[0].size:
        return False
    if check.means:
        return not _unmet(check, table.part(np.s_[:], np.s_[:: table.length // _SAMPLED]), p, ())
    if table.weights is not None or any(column.dtype.kind not in "biu" for column in table.columns):
        return False
    ends = ((0, 1) if c.dtype == bool else (c.min(), c.max()) for c in table.columns)
    ranges = [range(low, int(high) + 1) for low, high in ends]
    if math.prod(float(values.stop - values.start) for values in ranges) > _SAMPLED:
        return False
    grid = [values.reshape(1, -1) for values in np.meshgrid(*ranges)]
    return not _unmet(check, table._replace(columns=grid), p, ())


def _check_expectations(spec: _Spec, tables: Sequence[Any], p: _Parameters) -> None:
    for check, table in ((check, table) for check in spec.expects for table in tables):
        if BACKEND != "python" and check.sample == table.sample and _seems_to_hold(check, table, p):
            continue
        if check.sample == table.sample and not check.unknowns:
            _warn(spec.name, _unmet(check, table, p, ()))
