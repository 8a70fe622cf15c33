"""The arguments of `state` and `grouped`, checked without computing anything."""

import inspect
import warnings
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from ..runtime.shared.arguments import _given, _lists_columns, _one_for_each_sample


def bound(
    module: ModuleType,
    columns: Sequence[Any],
    keywords: dict[str, Any],
    fweights: Any,
    *,
    partly: bool,
) -> tuple[list[dict[str, Any]], dict[str, float]]:
    """The columns of each sample that is given, by their arguments' names, and the parameters."""
    if not hasattr(module, "SAMPLES"):
        raise TypeError("the first argument must be a module, such as momentc.compile returns")
    if not hasattr(module, "State"):
        if reason := getattr(module, "_LEFT_OUT", {}).get("State"):
            raise TypeError(f"Dask merges states, and this functional has no State: {reason}")
        raise TypeError("the module was compiled without the part State; add it to `only`")
    variables = module.VARIABLES
    if len(columns) > len(variables):
        raise TypeError(f"{len(columns)} columns were given, for only {', '.join(variables)}")
    given = dict(zip(variables, columns, strict=False))
    parameters: dict[str, float] = {}
    for name, value in keywords.items():
        if name in given:
            raise TypeError(f"{name} was given twice")
        if name not in variables and name not in module.PARAMETERS:
            if name.rstrip("_") == "jackknife":
                raise TypeError("the jackknife needs a group's rows together, so Dask has none")
            raise TypeError(f"{name} is not a variable, a parameter or an option")
        (given if name in variables else parameters)[name] = value
    module.State(**parameters)  # a wrong value is better refused here than on a worker
    samples = []
    data = [[given.get(name) for name in names] for names in module.SAMPLES]
    for index, counts in _given(data, fweights, partly):
        sample = dict(zip(module.SAMPLES[index], data[index], strict=True))
        if absent := [name for name, column in sample.items() if column is None]:
            raise TypeError(f"no data were given for {absent[0]}")
        samples.append(sample if counts is None else {**sample, "fweights": counts})
    return samples, parameters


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
            return {f"by[{k}]": column for k, column in enumerate(by)}
    elif dimensions(by) == 1 or is_list_of_tuples or hasattr(type(by), "columns"):
        return {"by": by}
    raise ValueError(
        "by must be one column, a list of them or a dataframe, with a key for each row"
    )


def is_key(name: str) -> bool:
    return name.partition("[")[0] == "by"


def warn(message: str, depth: int = 1) -> None:
    """At the line that called `state` or `grouped`, which is `depth` calls above the caller's."""
    warnings.warn(f"momentc.dask: {message}", RuntimeWarning, stacklevel=depth + 2)


def checked_options(module: ModuleType, axis: int | None, nan_policy: str) -> dict[str, Any]:
    module.State().update(*[[]] * len(module.VARIABLES), nan_policy=nan_policy)  # which checks it
    accepted = inspect.signature(module.State.update).parameters
    if axis != 0 and "axis" not in accepted:
        raise TypeError("axis needs a module of the NumPy or C back end")
    if axis != 0 and hasattr(module, "_SET_WIDTHS"):
        raise ValueError("with a set of columns, the rows must lie along axis 0")
    # Dask already has a thread on every core.
    options = {"nan_policy": nan_policy, "axis": axis, "workers": 1}
    return {name: value for name, value in options.items() if name in accepted}
