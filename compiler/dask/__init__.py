"""Moments of Dask arrays and dataframe columns: a state for each block, merged in a tree."""

from types import ModuleType
from typing import Any

try:
    import dask.array  # noqa: F401
    from dask.delayed import Delayed
except ImportError as error:
    raise ImportError(
        "momentc.dask needs the extra 'dask': in momentc's source folder, run pip install '.[dask]'"
    ) from error

from ..runtime.shared.arguments import _AMBIGUOUS_KEYS
from ._arguments import bound, dimensions, for_each_sample, key_columns, warn
from ._blocks import with_axes_joined
from ._graph import reduced
from ._tasks import Take, merged, on_block, pack

__all__ = ["grouped", "state"]

_FAN_IN = 8
_Axis = int | tuple[int, ...] | None
# A lazy result that was pickled by momentc 0.1 has its tasks under these names.
_Take, _merged, _on_block, _pack = Take, merged, on_block, pack


def state(
    module: ModuleType,
    /,
    *columns: Any,
    axis: _Axis = 0,
    nan_policy: str = "propagate",
    fweights: Any = None,
    split_every: int = _FAN_IN,
    **keywords: Any,
) -> Delayed:
    """A lazy `module.State` of the columns; `.compute()` it.

    There is a column for each variable, in order or by keyword; of several samples, any may be
    given alone. Other keywords are the spec's parameters. No task merges more than `split_every`
    states.
    """
    keywords |= {"axis": axis, "nan_policy": nan_policy, "fweights": fweights}
    samples, parameters, options = bound(module, columns, keywords, purpose="state")
    if isinstance(axis, tuple):
        samples = with_axes_joined(samples, axis) if axis[1:] else samples
        axis = options["axis"] = -1 if axis[1:] else axis[0]
    take = Take(module.State, parameters, options)
    return reduced("state", take.state, samples, axis, split_every)


def grouped(
    module: ModuleType,
    /,
    *columns: Any,
    by: Any,
    axis: int | None = 0,
    nan_policy: str = "propagate",
    fweights: Any = None,
    split_every: int = _FAN_IN,
    **keywords: Any,
) -> Delayed:
    """A lazy `module.Grouped` of the columns, by the keys in `by`. No rows are shuffled.

    Several columns of keys, as a list or a dataframe, make each key a tuple. With several samples,
    a tuple with an entry for each has the keys of each; any other `by` serves them all. The other
    arguments are those of `state`.
    """
    if not hasattr(module, "grouped"):
        raise TypeError("grouped needs a module of the NumPy or C back end, with the part grouped")
    if axis is None or isinstance(axis, tuple):
        raise ValueError(f"axis={axis} leaves no rows for the keys; flatten the arrays first")
    keywords |= {"axis": axis, "nan_policy": nan_policy, "fweights": fweights}
    samples, parameters, options = bound(module, columns, keywords, purpose="sums")
    for sample, keys in zip(samples, for_each_sample(by, len(samples)), strict=True):
        sample.update(key_columns(keys))
    ambiguous = isinstance(by, list) and len(by) == len(samples) > 1
    if ambiguous and all("by" in sample and dimensions(sample["by"]) == 1 for sample in samples):
        warn(_AMBIGUOUS_KEYS)
    take = Take(module.grouped, parameters, options, module.SAMPLES)
    return reduced("grouped", take.groups, samples, axis, split_every)
