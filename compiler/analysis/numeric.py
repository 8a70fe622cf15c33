"""The value of a node: in extended precision at given moments, or in NumPy at given rows."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from ..graph.evaluate import defined
from ..graph.functional import Functional
from ..graph.functions import FUNCTIONS
from ..graph.node import Node, Op, Rational
from ..graph.symbols import Parameter, Pi, Symbol
from ..graph.walk import fold

Array = NDArray[np.float64]
Number = Any
"""An mpmath real. Its exponent is unbounded, so no moment overflows."""

mp = mpmath.mp.clone()
mp.dps = 60


def at_moments(root: Node, value_of: Callable[[Symbol], Number]) -> Number:
    """NaN where the formula is undefined."""

    def number(value: Rational) -> Number:
        return mp.mpf(value.numerator) / value.denominator

    def step(node: Node, args: list[Number]) -> Number:
        if node.op is Op.CONST:
            return number(node.data)
        if node.op is Op.SYMBOL:
            return +mp.pi if isinstance(node.data, Pi) else value_of(node.data)
        if node.op is Op.ADD:
            return number(node.data[0]) + mp.fdot(map(number, node.data[1]), args)
        if node.op is Op.MUL:
            return _real(mp.fprod(map(mp.power, args, map(number, node.data))))
        if node.op is Op.CALL:
            function = FUNCTIONS[node.data].on_numbers or getattr(mp, node.data)
            return _real(mp.mpmathify(function(*args)))
        return args[0]

    try:
        return fold(defined(root, lambda function: not function.on_numbers), step)
    except (ZeroDivisionError, OverflowError):
        return mp.nan


def _real(value: Number) -> Number:
    return mp.nan if isinstance(value, mp.mpc) else value


def checked_parameters(functional: Functional, given: Mapping[str, Any]) -> dict[str, float]:
    """The spec's defaults, with these in their place."""
    for name, value in given.items():
        if name not in functional.parameters:
            known = ", ".join(functional.parameters) or "none"
            raise TypeError(f"{functional.name} has no parameter {name!r}; it has {known}")
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name} must be a number, not {value!r}")
        if not math.isfinite(value):
            raise ValueError(f"{name} must be finite, not {value}")
    return {name: float(value) for name, value in {**functional.parameters, **given}.items()}


def parameter_values(parameters: Mapping[str, float]) -> dict[Symbol, Number]:
    return {Parameter(name): mp.mpf(value) for name, value in parameters.items()}
