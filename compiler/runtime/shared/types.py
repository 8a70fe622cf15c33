"""Types. The template `types` has those that differ between back ends."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from numpy.typing import NDArray

from ..printed.constants import _Real

_Array = NDArray[Any]
_Parameters = tuple[float, ...]
_Samples = Sequence[Sequence[Any]]
_Options = tuple[Any, ...]  # those of a call's axis, nan_policy, fweights and workers
_RowFunction = Callable[[Sequence[_Real]], tuple[_Real, ...]]
_Answer = tuple[Sequence[Any], list[str]]  # a result's fields, and the causes of any warning
_Formula = Callable[..., Any]
_Entries = tuple[tuple[int, ...], ...]
_T = TypeVar("_T")
