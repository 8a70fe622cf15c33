"""The rows of a time series, chain by chain, and whether their dates are in order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..shared.causes import _warn
from ..shared.records import _Spec
from ..shared.types import _Array, _Options, _Samples
from .labels import _labels
from .plans import _for_each_sample, _numbered
from .tables import _changed, _Table, _tables


def _dates_of(values: Any, axis: Any) -> list[Any]:
    """The levels of a pandas or xarray index that hold dates or periods, and are not in order."""
    labels = _labels(values)
    if "index" not in labels and "dimensions" not in labels:
        return []
    along = (axis or 0) % len(values.shape) if values.shape else 0
    dims = labels.get("dimensions")
    index: Any = labels.get(f"index of {dims[along]}" if dims else ("index", "columns")[along])
    levels = (index.get_level_values(k) for k in range(getattr(index, "nlevels", 0)))
    dated = (each for each in levels if each.inferred_type.startswith(("date", "period")))
    return [each for each in dated if not each.is_monotonic_increasing]


def _warn_of_dates(
    spec: _Spec, columns: Sequence[Any], axis: Any, order: Any, ends: _Array
) -> None:
    """Each chain may run forward or backward."""
    for dates in (each for values in columns for each in _dates_of(values, axis)):
        ranks = np.split(dates.factorize(sort=True)[0][order], ends[:-1])
        steps = (np.diff(each[each >= 0]) for each in ranks)
        if any((each > 0).any() and (each < 0).any() for each in steps):
            cause = "the dates of the index are out of order, and rows are taken as they come"
            return _warn(
                spec.name, [f"{cause}; sort them, or give the keys of separate runs as chain"]
            )


def _in_chains(
    spec: _Spec, chain: Any, data: _Samples, options: _Options
) -> tuple[list[_Table], list[_Array], tuple[int, ...]]:
    """A copy of the rows with those of each chain together; where they end; the series' shape."""
    (given, shape), tables, ends = _tables(spec, data, options), [], []
    axis: Any = options[0]
    if axis is None or isinstance(axis, tuple):
        first = np.ravel(axis or 0).tolist()[0]
        if math.prod(_tables(spec, data, (first, *options[1:]))[1]) != math.prod(shape):
            raise ValueError(
                "a series runs along one axis; for several walkers or chains, give their rows as "
                "one column, and their keys as chain"
            )
        axis = first
    keys = _for_each_sample(spec, "chain", chain) if spec.has_several_samples else [chain]
    for table, own in zip(given, keys):
        order: Any = np.s_[:]
        if own is None:
            tables.append(_changed(table, np.array))
            ends.append(np.array([table.length]))
        else:
            _, codes = _numbered(spec, "chain", own, table, data)
            order = np.argsort(codes, kind="stable")[np.count_nonzero(codes < 0) :]
            tables.append(table.part(np.s_[:], order))
            ends.append(np.bincount(codes[order], minlength=1).cumsum())
        _warn_of_dates(spec, data[table.sample], axis, order, ends[-1])
    return tables, ends, shape
