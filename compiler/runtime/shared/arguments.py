"""How a call's arguments are matched to its samples. Dask and `momentc run` use these too."""

from __future__ import annotations

from collections.abc import Container
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the compiler imports this module, and must not wait for NumPy
    from .types import _Samples


def _given(data: _Samples, fweights: Any, purpose: str) -> list[tuple[int, Any]]:
    """The samples to read, each with its weights. Only a state may take some alone."""
    given = [s for s, columns in enumerate(data) if any(c is not None for c in columns)]
    if not (purpose == "state" and given):
        given = list(range(len(data)))
    if _one_for_each_sample(fweights, len(data)):
        return [(sample, fweights[sample]) for sample in given]
    if fweights is not None and len(given) > 1:
        raise ValueError(f"fweights needs {len(data)} entries: one, or None, for each sample")
    return [(sample, fweights) for sample in given]


def _one_for_each_sample(value: Any, samples: int) -> bool:
    listed = isinstance(value, (list, tuple)) and len(value) == samples > 1
    return listed and all(entry is None or _has_rows(entry) for entry in value)


def _has_rows(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, (str, bytes))


def _lists_columns(by: Any) -> bool:
    """Whether it is a list or tuple of columns. A list of tuples holds the keys themselves."""
    if not (isinstance(by, (list, tuple)) and by and all(map(_has_rows, by))):
        return False
    return isinstance(by, tuple) or not isinstance(by[0], tuple)


_AMBIGUOUS_KEYS = (
    "by is read as the keys of each sample, and not as several columns for all; give a tuple for "
    "the first, or a data frame for the second"
)


def _unused_name(word: str, taken: Container[str]) -> str:
    """The user's own name wins, and ours gives way."""
    return _unused_name(word + "_", taken) if word in taken else word
