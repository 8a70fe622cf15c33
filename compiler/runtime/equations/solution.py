"""What is known of one data set once it is solved, whichever back end has done that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..printed.rules import _Figures, _Sums
from ..shared.records import _System

_NO_SUMS = _Sums(*[math.nan] * len(_Sums._fields))


class _Solution(NamedTuple):
    n: float
    culprit: int  # the unknown to blame for a failure, or -1
    figures: Sequence[_Figures]  # by output
    covariance: Sequence[Sequence[float]]
    sums: Sequence[Any] = ()  # the brackets, in standard errors, if they were asked for
    influence: Any = None  # by output, then row


def _failed(system: _System, status: float, n: float, culprit: int = -1) -> _Solution:
    figures = _Figures(status, *[math.nan] * (len(_Figures._fields) - 1))
    return _Solution(
        n,
        culprit,
        [figures] * system.output_count,
        [[math.nan] * system.output_count] * system.output_count,
    )
