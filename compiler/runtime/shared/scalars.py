"""Arithmetic on plain floats that gives infinity or NaN, as C's does, where Python's raises."""

import math
import statistics
from collections.abc import Callable


def _divide(a: float, b: float) -> float:
    """As in C, it gives infinity or NaN and never raises."""
    return a / b if b else a * math.copysign(math.inf, b)


def _sqrt(value: float) -> float:
    return math.sqrt(value) if value >= 0 else math.nan


def _normal_quantile(probability: float) -> float:
    return statistics.NormalDist().inv_cdf(probability) if 0 < probability < 1 else math.nan


def _as_in_c(function: Callable[..., float], *poles: tuple[float, float]) -> Callable[..., float]:
    """The function, giving infinity or NaN where it would raise."""

    def guarded(*arguments: float) -> float:
        try:
            return function(*arguments)
        except OverflowError:
            return math.inf
        except ValueError:
            return dict(poles).get(arguments[0], math.nan)

    return guarded
