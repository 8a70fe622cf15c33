"""Cutting the columns of a sample into blocks that hold the same rows."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import cloudpickle
import dask.array as da
import numpy as np
from dask.base import is_dask_collection, tokenize
from dask.delayed import Delayed, delayed
from dask.utils import key_split

from ..runtime.arrays.labels import _SHUFFLE
from ._arguments import dimensions, is_key, warn
from ._tasks import pack


def blocks_of(sample: dict[str, Any], axis: int | None) -> tuple[list[list[Delayed]], bool]:
    """The blocks of each column, with the same rows in each; or of all, packed as one column."""
    # As arrays, keys would lose their names, their order and their zone. So a blank stands in.
    held = {name: c for name, c in sample.items() if is_key(name) and not is_dask_collection(c)}
    blanks = {name: da.empty(len(keys), chunks=-1) for name, keys in held.items()}
    columns = {name: _collection(column) for name, column in (sample | blanks).items()}
    frames = [column for column in columns.values() if not isinstance(column, da.Array)]
    of_numbers = [c for name, c in columns.items() if not is_key(name)]
    tabular = any(c.ndim > 1 and not isinstance(c, da.Array) for c in of_numbers)
    if tabular and axis not in (0, -2, None):
        raise ValueError("the rows of a dataframe lie along axis 0")
    if len(frames) == len(columns) > 1 and _of_one_frame(frames):
        # Optimised together, they are read once, and the frame's other columns not at all.
        first, *rest = frames
        packed = first.map_partitions(pack, *rest, meta=(None, object), enforce_metadata=False)
        return [packed.to_delayed()], True
    # Optimised apart, columns would repeat the work they share, and might be partitioned anew.
    alone = len(columns) == 1
    blocks = [
        _cut(held[name], column.chunks[0])
        if name in held
        else list(_flat(column.to_delayed(optimize_graph=alone)))
        for name, column in zip(columns, _aligned(columns, axis), strict=True)
    ]
    shuffles = set() if alone else {_shuffling(column[0]) for column in blocks}
    if 0 < len(frames) < len(columns) or len(shuffles) > 1:
        warn(
            f"{', '.join(columns)} are paired by position, but are not columns of one dataframe; "
            "after a sort, merge or shuffle Dask may order the rows of each in its own way. Keep "
            "them in one dataframe",
            depth=3,
        )
    return blocks, False


def _shuffling(block: Delayed) -> frozenset[Any]:
    """The tasks that leave a column's rows in no fixed order. Columns that share them agree."""
    graph: Any = block.dask
    layers = [layer for layer in getattr(graph, "layers", {}).values() if layer.is_materialized()]
    keys = (key for layer in layers or [graph] for key in layer)
    return frozenset(key for key in keys if _SHUFFLE.search(key_split(key)))


def _cut(keys: Any, sizes: Sequence[int]) -> list[Delayed]:
    """Dask's own token would be the same for every slice of an Arrow array."""
    rows, token = getattr(keys, "iloc", keys), tokenize(cloudpickle.dumps(keys))
    return [
        delayed(rows[start:stop], name=f"keys-{tokenize(token, start, stop)}", traverse=False)
        for start, stop in pairwise(accumulate(sizes, initial=0))
    ]


def _flat(blocks: Any) -> Any:
    return blocks.flat if isinstance(blocks, np.ndarray) else blocks


def _collection(column: Any) -> Any:
    if is_dask_collection(column):
        return column
    return da.from_array(column, chunks=-1)  # type: ignore[no-untyped-call]


def _of_one_frame(frames: Sequence[Any]) -> bool:
    try:
        from dask.dataframe.dask_expr._expr import are_co_aligned
    except ImportError:  # it is not public, and the other way is only slower
        return False
    if len({frame.npartitions for frame in frames}) > 1:
        return False
    return bool(are_co_aligned(*(frame.expr for frame in frames)))  # type: ignore[no-untyped-call]


def _aligned(columns: dict[str, Any], axis: int | None) -> list[Any]:
    """Cut alike along the rows, and not at all across them, since a state holds every series."""
    if axis is None:
        if len(columns) == 1:
            return list(columns.values())
        if len({c.shape if c.ndim > 1 else () for c in columns.values()}) > 1:
            raise ValueError("shapes differ, and axis is None")
        columns, axis = {name: _raveled(column) for name, column in columns.items()}, 0
    ndims = {name: 1 if is_key(name) else column.ndim for name, column in columns.items()}
    most = max(ndims.values())
    axes = {name: 0 if ndim == 1 else axis % most - most + ndim for name, ndim in ndims.items()}
    columns = {name: _whole_across(column, axes[name]) for name, column in columns.items()}
    cuts = {
        name: c.chunks[axes[name]] if isinstance(c, da.Array) else (math.nan,) * c.npartitions
        for name, c in columns.items()
    }
    if any(math.isnan(sum(sizes)) for sizes in cuts.values()):
        # Blocks are paired as they come; a task refuses them if their lengths differ.
        if len({len(sizes) for sizes in cuts.values()}) > 1:
            counts = ", ".join(f"{name} has {len(sizes)}" for name, sizes in cuts.items())
            raise ValueError(
                f"blocks of unknown size cannot be paired when their numbers differ ({counts}); "
                "keep the columns of a dataframe in one dataframe, and call compute_chunk_sizes() "
                "on an array"
            )
        return list(columns.values())
    if len({sum(sizes) for sizes in cuts.values()}) > 1:
        lengths = ", ".join(f"{name} has {sum(sizes)} rows" for name, sizes in cuts.items())
        raise ValueError(f"lengths differ: {lengths}")
    if len(set(cuts.values())) == 1:
        return list(columns.values())
    ends = np.unique(np.concatenate([[0], *map(np.cumsum, cuts.values())]))
    common = tuple(np.diff(ends).tolist()) or (0,)
    return [column.rechunk({axes[name]: common}) for name, column in columns.items()]


def _raveled(column: Any) -> Any:
    return column if column.ndim == 1 else da.ravel(column)


def _whole_across(column: Any, axis: int) -> Any:
    if not hasattr(type(column), "numblocks") or column.npartitions == column.numblocks[axis]:
        return column
    across = {other: -1 for other in range(column.ndim) if column.numblocks[other] > 1}
    return column.rechunk({**across, axis: None if math.isnan(column.shape[axis]) else "auto"})


def with_axes_joined(samples: list[dict[str, Any]], axes: tuple[int, ...]) -> list[dict[str, Any]]:
    """These axes of each array become its last."""
    most = max(dimensions(column) for sample in samples for column in sample.values())
    from_end = sorted(axis % most - most for axis in axes)
    joined = []
    for sample in samples:
        arrays = {name: _collection(column) for name, column in sample.items()}
        if any(not isinstance(a, da.Array) or a.ndim < -from_end[0] for a in arrays.values()):
            raise ValueError(f"{', '.join(arrays)} must be arrays with the axes {axes}")
        if len({tuple(a.shape[axis] for axis in from_end) for a in arrays.values()}) > 1:
            raise ValueError(f"shapes differ along the axes {axes}")
        moved = {name: np.moveaxis(a, from_end, range(-len(axes), 0)) for name, a in arrays.items()}
        joined.append({name: a.reshape(*a.shape[: -len(axes)], -1) for name, a in moved.items()})
    return joined
