"""Checks of a call's options and parameters."""

import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..printed.switches import BACKEND
from .types import _Parameters


def _at_level(rule: Callable[..., Any]) -> Callable[..., Any]:
    return lambda query, *given: rule(query, *given, query.stat.critical_value(query))


def _level(name: str, value: Any) -> float:
    level = _real(name, value)
    if not 0 < level < 1:
        raise ValueError(f"{name} must lie between 0 and 1, as 0.95 does, not {level}")
    return level


def _one_of(name: str, value: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= int(value) <= most:
        allowed = f"from {least} to {most}" if most < math.inf else f"{least} or more"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return int(value)


def _real(name: str, value: Any, remedy: str = "") -> float:
    plain = type(value) is float
    if not plain and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        if hasattr(value, "__len__") and not isinstance(value, (str, bytes)):
            raise TypeError(f"{name} must be one number, not a {type(value).__name__}{remedy}")
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = value if plain else _cell(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}")
    return number


def _cell(name: str, value: Any) -> float:
    """One datum. Whatever a library uses for a missing value becomes NaN."""
    if value is None or type(value).__name__ in ("NAType", "MaskedConstant"):
        return math.nan
    unreal = getattr(getattr(value, "dtype", None), "kind", "f") in "MmcSU"  # yet float() takes it
    if unreal or not hasattr(value, "__float__") or isinstance(value, complex):
        raise TypeError(f"{name} must hold real numbers, but it holds {value!r:.60}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _parameters(names: Iterable[str], *values: float) -> _Parameters:
    remedy = "; a value for each row must be a variable of the spec"
    checked = [_real(name, value, remedy) for name, value in zip(names, values)]
    # NumPy's own doubles give infinity where Python's raise.
    return tuple(np.array(checked) if BACKEND == "numpy" else checked)


def _named(names: Iterable[str], p: _Parameters) -> dict[str, float]:
    return dict(zip(names, map(float, p)))
