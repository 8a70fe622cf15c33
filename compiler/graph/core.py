"""A statistic as a monotone map of its core, which is the same however the statistic is written.

A variance is the core of a standard deviation, and a ratio that of its logarithm and of a lift.
"""

from typing import NamedTuple

from .node import Node, Rational


class Affine(NamedTuple):
    """Both are constants, parameters or signs, which have no derivative."""

    weight: Node
    offset: Node


class Power(NamedTuple):
    exponent: Rational


class Applied(NamedTuple):
    function: str


Step = Affine | Power | Applied


class Core(NamedTuple):
    steps: tuple[Step, ...]  # the outermost first
    bounds: tuple[float, float]
    flat_bounds: tuple[float, ...] = ()  # at which it may have no slope, as R^2 has none at 0
    is_ratio: bool = (
        False  # its reciprocal would serve as well, so the limits must treat the two alike
    )
