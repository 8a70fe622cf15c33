"""Clusters of two kinds that cross: Cameron, Gelbach and Miller (2011)."""

from __future__ import annotations

import math

import numpy as np

from ..printed.rules import _Figures
from .solution import _Solution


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
