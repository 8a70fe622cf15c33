"""The arguments of `state` and `grouped`. The module judges them, on columns with no rows."""

import inspect
import warnings
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from dask.base import is_dask_collection

from ..building.kernel import left_out_of, set_widths_of
from ..runtime.arrays.columns import _array
from ..runtime.arrays.labels import _disorder, _labels
from ..runtime.shared.arguments import _given, _lists_columns, _one_for_each_sample


class Bound(NamedTuple):
    samples: list[dict[str, Any]]  # the columns of each that is given, by their arguments' names
    parameters: dict[str, float]
    options: dict[str, Any]  # for each block


def bound(
    module: ModuleType, columns: Sequence[Any], keywords: dict[str, Any], *, purpose: str
) -> Bound:
    """The keywords are those of the module's `State` and of its `update`, together."""
    _check_module(module)
    variables, fweights = module.VARIABLES, keywords.pop("fweights")
    if len(columns) > len(variables):
        raise TypeError(f"{len(columns)} columns were given, for only {', '.join(variables)}")
    if twice := keywords.keys() & variables[: len(columns)]:
        raise TypeError(f"{min(twice)} was given twice")
    given = dict(zip(variables, columns, strict=False))
    given |= {name: keywords.pop(name) for name in variables if name in keywords}
    parameters = {name: keywords.pop(name) for name in module.PARAMETERS if name in keywords}
    options = _options(module, keywords)
    data = [[given.get(name) for name in names] for names in module.SAMPLES]
    samples = []
    for index, counts in _given(data, fweights, purpose):
        sample = dict(zip(module.SAMPLES[index], data[index], strict=True))
        sample |= {} if counts is None else {"fweights": counts}
        at_hand = (n for n, c in sample.items() if hasattr(c, "dims") or not is_dask_collection(c))
        labels = {name: _labels(sample[name]) for name in at_hand}
        for cause in _disorder(labels):
            warn(cause, depth=2)
        samples.append({name: _numbers(name, column) for name, column in sample.items()})
    # A wrong call is better refused here than on a worker.
    sets = set_widths_of(module)
    for sample in samples:
        blanks = {n: np.empty([0] * (1 if n in sets else c.ndim)) for n, c in sample.items()}
        module.State(**parameters).update(**blanks, **options)
    return Bound(samples, parameters, options)


def _check_module(module: ModuleType) -> None:
    if not hasattr(module, "SAMPLES"):
        raise TypeError("the first argument must be a module, such as momentc.compile returns")
    if not hasattr(module, "State"):
        if reason := left_out_of(module).get("State"):
            raise TypeError(f"Dask merges states, and this functional has no State: {reason}")
        raise TypeError("the module was compiled without the part State; add it to `only`")


def _options(module: ModuleType, options: dict[str, Any]) -> dict[str, Any]:
    accepted = inspect.signature(module.State.update).parameters
    if any(name.rstrip("_") == "jackknife" for name in options):
        raise TypeError("the jackknife needs a group's rows together, so Dask has none")
    if options["axis"] != 0 and set_widths_of(module):
        raise ValueError("with a set of columns, the rows must lie along axis 0")
    if "axis" not in accepted and options.pop("axis") != 0:
        raise TypeError("axis needs a module of the NumPy or C back end")
    # Dask already has a thread on every core.
    return {"workers": 1} | options if "workers" in accepted else options


def _numbers(name: str, column: Any) -> Any:
    """What is in memory is converted as a module does it. A lazy block is left to the module."""
    if not is_dask_collection(column := unlabelled(column)):
        return np.atleast_1d(_array(name, column))
    if not hasattr(type(column), "ndim") or not column.ndim:
        raise TypeError(f"{name} must be an array or a column, not {type(column).__name__}")
    return column


def unlabelled(column: Any) -> Any:
    """The Dask array within one of xarray's."""
    return column.data if hasattr(type(column), "dims") and is_dask_collection(column) else column


def for_each_sample(value: Any, count: int) -> Sequence[Any]:
    return list(value) if _one_for_each_sample(value, count) else [value] * count


def dimensions(value: Any) -> int:
    """Without computing a lazy value."""
    if isinstance(value, list | tuple):
        return 1 + (dimensions(value[0]) if value else 0)
    if hasattr(type(value), "shape"):
        return int(value.ndim if hasattr(type(value), "ndim") else len(value.shape))
    return int(hasattr(value, "__len__") and not isinstance(value, str | bytes))


def key_columns(by: Any) -> dict[str, Any]:
    """As `by`; or, from a list of columns, as `by[0]`, `by[1]` and so on."""
    is_list_of_tuples = isinstance(by, list) and bool(by) and isinstance(by[0], tuple)
    if _lists_columns(by):
        if all(dimensions(column) == 1 for column in by):
            return {f"by[{k}]": unlabelled(column) for k, column in enumerate(by)}
    elif dimensions(by) == 1 or is_list_of_tuples or hasattr(type(by), "columns"):
        return {"by": unlabelled(by)}
    raise ValueError(
        "by must be one column, a list of them or a dataframe, with a key for each row"
    )


def is_key(name: str) -> bool:
    return name.partition("[")[0] == "by"


def warn(message: str, depth: int = 1) -> None:
    """At the line that called `state` or `grouped`, which is `depth` calls above the caller's."""
    warnings.warn(f"momentc.dask: {message}", RuntimeWarning, stacklevel=depth + 2)
