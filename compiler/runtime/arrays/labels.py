"""The labels that pandas, xarray, polars and Arrow give to rows, columns and dimensions."""

import re
from itertools import combinations
from typing import Any

import numpy as np

from ..printed.switches import HAS_FAST_PATHS
from ..shared.types import _Options, _Samples

# Dask names the steps of a shuffle so.
_SHUFFLE = re.compile("(disk|task|simple|p2p)shuffle|shuffle_p2p|hashjoin")
_SHUFFLED = "index of no fixed order"


def _labels(values: Any) -> dict[str, Any]:
    """What the data's own library calls their rows, columns and dimensions."""
    if HAS_FAST_PATHS:
        graph = values.__dask_graph__() if hasattr(type(values), "__dask_graph__") else None
        if any(_SHUFFLE.search(str(key)) for key in graph or ()):
            return {_SHUFFLED: [True]}
    if hasattr(type(values), "indexes"):  # xarray
        return {"dimensions": values.dims} | {f"index of {d}": i for d, i in values.indexes.items()}
    if hasattr(values, "iat"):  # pandas, and not Dask, whose labels are not at hand
        return dict(zip(("index", "columns"), values.axes))
    return {"columns": getattr(values, "column_names", None) or getattr(values, "columns", ())}


def _disorder(labels: dict[str, dict[str, Any]]) -> list[str]:
    """Data are paired by position, where their own library would go by their labels."""
    for first, second in combinations(labels, 2):
        if HAS_FAST_PATHS and _SHUFFLED in {*labels[first], *labels[second]}:
            cause = f"{first} and {second} are paired by position, but Dask shuffles each anew"
            return [f"{cause}; compute their dataframe first, or use momentc.dask"]
        for kind, a in labels[first].items():
            b = labels[second].get(kind, ())
            # These cheap tests spare a long index from being listed.
            doubt = len(a) == len(b) > 1 and not (hasattr(a, "equals") and a.equals(b))
            if doubt and a[0] in b and b[0] in a and list(a) != list(b) and set(a) == set(b):
                cause = f"{first} and {second} have the same {kind} in another order"
                return [f"{cause}, and are paired by position; reorder one of them"]
    return []


def _series_labels(values: Any, axis: Any) -> dict[str, list[Any]]:
    """The labels that tell series apart. Those of the rows differ from one batch to the next."""
    labels = {kind: each for kind, each in _labels(values).items() if len(each)}
    if not labels or axis is None or len(values.shape) < 2:
        return {}
    dims = labels.get("dimensions")
    rows = sorted(np.atleast_1d(axis) % len(values.shape))
    series = [each for each in range(len(values.shape)) if each not in rows]
    kinds = [f"index of {dims[each]}" if dims else ("index", "columns")[each] for each in series]
    found = {kind: list(labels[kind]) for kind in kinds if kind in labels}
    if dims:
        found["dimensions"] = [dims[each] for each in [*series, *rows]]
    return found


def _series_labels_of(data: _Samples, options: _Options) -> dict[str, list[Any]]:
    found = [_series_labels(values, options[0]) for columns in data for values in columns]
    return next(filter(None, found), {})
