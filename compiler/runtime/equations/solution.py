"""What solving one data set gives, and how two ways of clustering it are joined."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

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
    count = system.output_count
    return _Solution(n, culprit, [figures] * count, [[math.nan] * count] * count)


def _joint_error(first: float, second: float, both: float) -> float:
    variance = first * first + second * second - both * both
    return math.sqrt(variance) if variance > 0 else max(first, second)


def _joint_figures(a: _Figures, b: _Figures, both: _Figures) -> _Figures:
    return a._replace(
        bias=a.bias + b.bias - both.bias,
        error=_joint_error(a.error, b.error, both.error),
        jackknife_error=_joint_error(a.jackknife_error, b.jackknife_error, both.jackknife_error),
        amplification=max(a.amplification, b.amplification),
        wobble=max(a.wobble, b.wobble),
        units=min(a.units, b.units),
        freedom=min(a.freedom, b.freedom),
        heaviest=max(a.heaviest, b.heaviest),
    )


def _of_two_ways(first: _Solution, second: _Solution, both: _Solution) -> _Solution:
    figures = [*map(_joint_figures, first.figures, second.figures, both.figures)]
    covariance = np.add(first.covariance, second.covariance) - both.covariance
    np.fill_diagonal(covariance, [each.error * each.error for each in figures])
    return first._replace(figures=figures, covariance=covariance.tolist())
