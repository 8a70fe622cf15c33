"""What `templates/python/queries.py.j2` prints from the records of `graph/parts.py`."""

from collections.abc import Callable
from typing import NamedTuple

from ..shared.records import _Statistic
from . import printed


class _Query(NamedTuple):
    stat: _Statistic
    question: str
    degree: int
    rows: tuple[int, ...]
    order: int = 3
    estimator: str = "guarded"
    method: str = "nested"
    level: float = 0.95
    min_periods: float = 0.0
    needs_rows: bool = False
    width: int = 1
    ends_with_sizes: bool = False


_estimate_query: Callable[[_Statistic, int, str], _Query] = printed
_stderr_query: Callable[[_Statistic], _Query] = printed
_interval_query: Callable[[_Statistic, float, int, str, str], _Query] = printed
_QUERIES: dict[str, Callable[..., _Query]] = {}
