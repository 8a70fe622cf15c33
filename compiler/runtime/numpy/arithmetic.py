"""The functions that printed routines call and NumPy lacks."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..printed.constants import _Real
from ..printed.rules import _student_quantile
from ..printed.switches import HAS_FAST_PATHS

if TYPE_CHECKING or HAS_FAST_PATHS:

    def _where(condition: _Real, then: _Real, otherwise: _Real) -> _Real:
        if isinstance(condition, np.ndarray):
            return np.where(condition, then, otherwise)
        chosen = then if condition else otherwise
        return np.float64(chosen) if type(chosen) is float else chosen  # it may be divided by zero
else:
    _where = np.where


def _power_of_two(size: _Real) -> _Real:
    """The largest not above `size`, or the least normal one; 0 for 0."""
    return _where(size > 0, np.maximum(np.ldexp(0.5, np.frexp(size)[1]), sys.float_info.min), 0.0)


def _each(function: Callable[[float], float], values: _Real) -> _Real:
    return np.asarray(np.frompyfunc(function, 1, 1)(values), float)[()]


def _each_student(z: _Real, freedom: _Real) -> _Real:
    if not np.any(freedom > 0):
        return 0.0
    return np.asarray(np.frompyfunc(_student_quantile, 2, 1)(z, freedom), float)[()]
