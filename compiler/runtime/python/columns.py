"""One argument of a call, as a list of floats."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

from ..shared.causes import _warn
from ..shared.checks import _cell


def _column(name: str, values: Any) -> list[float]:
    if values is None:
        raise TypeError(f"no data were given for {name}")
    if getattr(values, "ndim", 1) > 1 or hasattr(type(values), "columns"):
        raise TypeError(f"{name} must be one column; a matrix needs the NumPy or C file")
    kind = getattr(values, "dtype", type(values).__name__)
    if isinstance(values, (str, bytes, dict)) or getattr(kind, "kind", None) in ("M", "m"):
        raise TypeError(f"{name} must hold real numbers, but it is {kind}")
    for convert in ("compute", "to_pylist", "to_list", "tolist"):
        values = getattr(values, convert)() if hasattr(values, convert) else values
    cells = values if isinstance(values, Iterable) else [values]
    return [cell if type(cell) is float else _cell(name, cell) for cell in cells]


def _columns_of_matrix(name: str, values: Any, width: int) -> list[Any]:
    rows = list(values) if isinstance(values, Iterable) else [values]
    if not any(hasattr(row, "__len__") for row in rows):
        return [rows] * (1 if rows else width)
    if len({len(row) if hasattr(row, "__len__") else -1 for row in rows}) > 1:
        raise ValueError(f"the rows of {name} differ in length")
    return list(zip(*rows))


def _warn_of_index(name: str, given: dict[str, Any]) -> None:
    """Rows are paired by position, where pandas and xarray would go by their index."""
    series = {k: c.to_pandas() if hasattr(type(c), "dims") else c for k, c in given.items()}
    indexes = [(k, column.index) for k, column in series.items() if hasattr(column, "iat")]
    for (first, a), (second, b) in combinations(indexes, 2):
        if not a.equals(b) and set(a) == set(b):
            cause = f"{first} and {second} have the same index in another order"
            return _warn(name, [f"{cause}, and are paired by position; reorder one of them"])
