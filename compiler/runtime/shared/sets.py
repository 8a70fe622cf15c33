"""A set of columns, such as `q[10]`, written out column by column."""

from collections.abc import Mapping
from typing import Any

from ..printed.switches import BACKEND

if BACKEND != "python":
    from ..arrays.columns import _columns_of_matrix
else:
    from ..python.columns import _columns_of_matrix


def _columns_of_set(name: str, values: Any, width: int) -> list[Any]:
    """A frame's columns are taken one by one, so that each keeps its type and its memory."""
    if values is None:
        raise TypeError(f"no data were given for {name}")
    if hasattr(values, "iat") and values.ndim == 2:  # pandas
        return [column for _, column in values.items()]
    if hasattr(type(values), "schema"):  # polars, Arrow
        return list(values if hasattr(values, "width") else values.columns)
    return _columns_of_matrix(name, values, width)


def _each_column(widths: Mapping[str, int], arguments: dict[str, Any]) -> dict[str, Any]:
    """With each set written out."""
    found = {}
    for name, values in arguments.items():
        if not (width := widths.get(name)):
            found[name] = values
            continue
        columns = _columns_of_set(name, values, width)
        if len(columns) != width:
            raise ValueError(
                f"{name} must have {width} columns, along its last axis, but it has "
                f"{len(columns)}; the spec's variables give the width, as in {name}[{width}]"
            )
        found |= {f"{name}[{k}]": column for k, column in enumerate(columns, 1)}
    return found
