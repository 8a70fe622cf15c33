"""The bias, RMSE and coverage of each method of a generated module, by Monte Carlo."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..graph.functional import Functional
from ..graph.variables import Declared
from .laws import Law, MissingMoment
from .numeric import Array, at_moments, mp
from .sampling import draw

Sizes = tuple[int, ...]
"""The number of rows in each sample."""

_VALUES_AT_ONCE = 1_000_000
_INTERVALS: dict[str, dict[str, Any]] = {
    "normal": {"method": "series", "order": 1},
    "abc": {"method": "abc"},
    "series": {"method": "series"},
    "nested": {"method": "nested"},
}


class Accuracy(NamedTuple):
    """Of an estimator, over the replications in which it is defined."""

    n: Sizes
    method: str
    bias: float
    bias_error: float
    rmse: float
    rmse_error: float
    undefined: int


class Coverage(NamedTuple):
    """Of an interval, over all replications: one that is undefined does not cover."""

    n: Sizes
    method: str
    coverage: float
    coverage_error: float
    too_low: float  # the fraction of intervals that lie wholly below the truth
    too_high: float
    median_width: float
    undefined: int


def true_value(
    functional: Functional, laws: Sequence[Any], parameters: Mapping[str, float]
) -> float:
    hint = "--truth gives the value to compare with"
    law = Law(functional, laws if len(laws) > 1 else laws[0], parameters)
    try:
        law.require([functional.output.root])
    except MissingMoment as error:
        raise ValueError(f"there is no true value: {error}; {hint}") from None
    value = at_moments(functional.output.root, law)
    if not mp.isfinite(value) or math.isinf(value):
        raise ValueError(f"{functional.name} is undefined under this law; {hint}")
    return float(value)


@dataclass(frozen=True)
class Simulation:
    module: ModuleType
    laws: Sequence[Any]
    variables: Sequence[Declared]
    parameters: Mapping[str, float]
    truth: float
    replications: int
    level: float
    seed: int

    def run(
        self, n: Sizes, advance: Callable[[int], object]
    ) -> tuple[list[Accuracy], list[Coverage]]:
        """Every method sees the same samples, which depend only on the seed and on n."""
        estimators: dict[str, dict[str, Any]] = {"plug-in": {"order": 0}}
        estimators |= {f"order {k}": {"order": k} for k in range(1, self.module.ORDER + 1)}
        if self.module.ORDER:
            estimators["power"] = {"method": "power"}
        estimators["jackknife"] = {"method": "jackknife"}
        estimates = {name: np.empty(self.replications) for name in estimators}
        limits = {name: np.empty((2, self.replications)) for name in _INTERVALS}
        random = np.random.default_rng([self.seed, *n])
        step = max(1, _VALUES_AT_ONCE // sum(n))
        for start in range(0, self.replications, step):
            count = min(step, self.replications - start)
            pairs = zip(self.laws, n, strict=True)
            drawn = (each for law, rows in pairs for each in draw(law, (count, rows), random))
            data = [
                np.stack(list(islice(drawn, each.width)), axis=-1) if each.width else next(drawn)
                for each in self.variables
            ]
            shared = {"axis": 1, **self.parameters}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # undefined values are counted
                for name, options in estimators.items():
                    found = self.module.estimate(*data, **options, **shared)
                    estimates[name][start : start + count] = found
                for name, options in _INTERVALS.items():
                    found = self.module.interval(*data, level=self.level, **options, **shared)
                    limits[name][:, start : start + count] = found
            advance(count)
        with np.errstate(all="ignore"):
            return (
                [_accuracy(n, name, values - self.truth) for name, values in estimates.items()],
                [_coverage(n, name, ends, self.truth) for name, ends in limits.items()],
            )


def _accuracy(n: Sizes, method: str, errors: Array) -> Accuracy:
    defined = errors[np.isfinite(errors)]
    undefined = len(errors) - len(defined)
    if len(defined) < 2:
        return Accuracy(n, method, math.nan, math.nan, math.nan, math.nan, undefined)
    unit = float(np.abs(defined).max()) or 1.0  # keeps fourth powers in range
    scaled, root = defined / unit, math.sqrt(len(defined))
    rmse = math.sqrt(np.mean(scaled**2))
    rmse_error = np.std(scaled**2, ddof=1) / (2 * rmse * root) if rmse else 0.0
    bias, bias_error = scaled.mean(), scaled.std(ddof=1) / root
    found = [unit * float(value) for value in (bias, bias_error, rmse, rmse_error)]
    return Accuracy(n, method, found[0], found[1], found[2], found[3], undefined)


def _coverage(n: Sizes, method: str, limits: Array, truth: float) -> Coverage:
    low, high = limits
    defined = ~(np.isnan(low) | np.isnan(high))
    covered = float(np.mean((low <= truth) & (truth <= high)))
    return Coverage(
        n,
        method,
        coverage=covered,
        coverage_error=math.sqrt(covered * (1 - covered) / len(low)),
        too_low=float(np.mean(defined & (high < truth))),
        too_high=float(np.mean(defined & (low > truth))),
        median_width=float(np.median((high - low)[defined])) if defined.any() else math.nan,
        undefined=int((~defined).sum()),
    )
