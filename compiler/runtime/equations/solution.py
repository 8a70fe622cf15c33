"""What solving one data set gives, and how two ways of clustering it are joined."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays.two_way import _two_way_products, _two_way_variance
from ..printed.constants import _MISSING
from ..printed.rules import _Figures, _Sums
from ..shared.expectations import _unmet
from ..shared.records import _Spec, _System
from ..shared.types import _Parameters

_NO_SUMS = _Sums(*[math.nan] * len(_Sums._fields))


class _Solution(NamedTuple):
    n: float
    culprit: int  # the unknown to blame for a failure, or -1
    figures: Sequence[_Figures]  # by output
    covariance: Sequence[Sequence[float]]
    sums: Sequence[Any] = ()  # the brackets, in standard errors, if they were asked for
    influence: Any = None  # by output, then row
    root: Sequence[float] = ()
    unmet: Sequence[str] = ()  # the warnings of the expectations that read the root


def _failed(system: _System, status: float, n: float, culprit: int = -1) -> _Solution:
    figures = _Figures(status, *[math.nan] * (len(_Figures._fields) - 1))
    count = system.output_count
    return _Solution(n, culprit, [figures] * count, [[math.nan] * count] * count)


def _as_expected(spec: _Spec, solution: _Solution, table: Any, p: _Parameters) -> _Solution:
    """Data that fail an expectation have had their warning, which says more than the solver's."""
    if (status := solution.figures[0].status) > _MISSING:
        is_explained = any(_unmet(c, table, p, ()) for c in spec.expects if not c.unknowns)
        failure = [figures._replace(status=_MISSING) for figures in solution.figures]
        return solution._replace(figures=failure, culprit=-1) if is_explained else solution
    checks = [check for check in spec.expects if check.unknowns and not status]
    unmet = (_unmet(check, table, p, solution.root[: check.unknowns]) for check in checks)
    return solution._replace(unmet=[text for texts in unmet for text in texts])


def _joint_error(*errors: float) -> float:
    return math.sqrt(_two_way_variance(*np.square(errors)))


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
    products = _two_way_products(*np.array([way.covariance for way in (first, second, both)]))
    return _with_figures(first, figures, products)


@np.errstate(all="ignore")
def _with_figures(solution: _Solution, figures: Sequence[_Figures], products: Any) -> _Solution:
    """Its covariance then has their errors, and the correlation of these products."""
    stretch = np.nan_to_num([f.error for f in figures] / np.sqrt(products.diagonal()))
    covariance = products * np.outer(stretch, stretch)
    return solution._replace(figures=figures, covariance=covariance.tolist())
