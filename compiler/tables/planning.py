"""The power of a future experiment of two arms, from the variance of one unit in past data."""

import math
from collections.abc import Sequence
from itertools import product
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ..graph.expectations import RATES
from ..runtime.shared.checks import _level, _one_of, _real
from .checks import unmet
from .covariates import covariance_among, covariates_for, slopes_of
from .curves import quantile_for, sides_of
from .outputs import COVARIATE, Output
from .question import CONTRASTS
from .rows import Rows
from .table import Table
from .tabulate import of_arms

_NORMAL = NormalDist()
_MOST_UNPLANNED = 1.05  # of the variance, over that of the plan


class Plan(NamedTuple):
    """Of `effect` and `n`, one may be empty, and is then found."""

    effect: Sequence[float]
    n: Sequence[float]
    power: Sequence[float]
    contrast: str
    share: float

    @classmethod
    def of(cls, effect: Any, n: Any, power: Any, contrast: str, share: float) -> "Plan":
        _one_of("contrast", contrast, (*CONTRASTS,))
        effects, sizes, powers = (
            [] if given is None else [_real(name, v) for v in np.ravel(np.array(given, object))]
            for name, given in (("effect", effect), ("n", n), ("power", power))
        )
        if not (effects or sizes):
            raise ValueError("give effect, to find n; or n, to find the effect; or both")
        if any(size < 4 or size % 1 for size in sizes):
            raise ValueError("n must be a whole number of units, 4 or more")
        powers = [math.nan] if effects and sizes else [_level("power", v) for v in powers or [0.8]]
        return cls(effects, sizes, powers, contrast, _level("share", share))


def planned(rows: Rows, plan: Plan) -> Table:
    outputs, question = rows.outputs, rows.question
    if len(outputs.given[0].samples) > 1:
        raise ValueError("power needs a spec of one sample, which each arm would have")
    if question.has_totals:
        raise ValueError("a total grows with its arm's size, so plan for a mean instead")
    rows.look_for_rates()
    past = of_arms(rows, outputs.of_an_arm, is_joint=bool(question.covariates))
    variances, names = past["stderr"] ** 2, past["output"]
    for k, chosen in enumerate(covariates_for(outputs, names)):
        if chosen and variances[k] > 0:
            products = covariance_among(past)[np.ix_(*[[k, *chosen]] * 2)]
            variances[k] = max(variances[k] - slopes_of(products) @ products[1:, 0], 0)
    lines, unknown, of_rates = [], list[Any]([None]), list[str]()
    rates = {output.name for output in outputs.given if _is_a_rate(output)}
    for name, value, variance in zip(names, past["plugin"], variances, strict=True):
        spread = math.sqrt(variance * rows.units.sum() / plan.share / (1 - plan.share))
        unit = {"difference": 1.0, "ratio": value, "lift": abs(value)}[plan.contrast]
        cases = product([*plan.effect] or unknown, [*plan.n] or unknown, plan.power)
        spread = spread / unit if spread > 0 and unit else math.nan
        if name.startswith(COVARIATE):
            continue
        for case in cases:
            lines.append((name, *(solved := _solved(rows, plan, spread, *case))))
            of_rates += _doubts_of_rate(name, value, solved[0], plan) if name in rates else []
    output, *figures = zip(*lines, strict=True)
    effect, n, power = map(np.array, figures)
    n = n.astype(np.int64) if (np.abs(n) < 2**62).all() else n
    table = Table(output=[*output], effect=effect, n=n, power=power)
    *failures, count = rows.failures()
    doubts = [*rows.doubts, *unmet(outputs.checks, failures, count)]
    table.warnings = [*doubts, *past.warnings, *dict.fromkeys(of_rates)]
    if lost := [name for name, *values in lines if np.isnan(values).any()]:
        table.warnings.append(
            f"{lost[0]!r}: these data give it no variance or no size to plan with"
        )
    table._measure = "lift over the baseline" if plan.contrast == "lift" else table._measure
    return table


def _is_a_rate(output: Output) -> bool:
    rates = output.rates
    is_plain = rates is not None and len(rates.rates) == 1 and not rates.steps
    return is_plain and (not output.must_be_told or bool(output.told.get(RATES)))


def _doubts_of_rate(name: str, rate: float, effect: float, plan: Plan) -> list[str]:
    """A plan takes both arms to vary as the past data do, but a rate's variance follows from it."""
    moved = {"difference": rate + effect, "ratio": rate * effect, "lift": rate * (1 + effect)}
    treated = moved[plan.contrast]
    if not 0 < rate < 1 or math.isnan(treated):
        return []
    if not 0 <= treated <= 1:
        return [f"{name!r}: an effect of {effect:.3g} would take this rate to {treated:.3g}"]
    factor = plan.share + (1 - plan.share) * treated * (1 - treated) / rate / (1 - rate)
    cause = f"an effect of {effect:.3g} also raises this rate's variance"
    return [f"{name!r}: {cause}, so plan for {factor:.2f} times n"] * bool(factor > _MOST_UNPLANNED)


def _solved(
    rows: Rows, plan: Plan, spread: float, effect: float | None, n: float | None, power: float
) -> tuple[float, float, float]:
    """Returns the effect, n and power. `spread` is the contrast's standard error at one unit."""
    level, alternative = rows.question.level, rows.question.alternative
    z, no_effect = quantile_for(level, alternative), CONTRASTS[plan.contrast].no_effect
    side, spread = -1 if alternative == "less" else 1, abs(spread)
    lost = z * z / 2  # the units that a t test needs beyond a normal one (Guenther, 1981)

    def power_at(score: float) -> float:
        return _NORMAL.cdf(score - z) + (sides_of(alternative) - 1) * _NORMAL.cdf(-score - z)

    if effect is not None and n is not None:
        return (
            effect,
            n,
            power_at(side * (effect - no_effect) * math.sqrt(max(n - lost, 1)) / spread),
        )
    if power <= 1 - level:
        raise ValueError("power must be more than the test's chance of a false alarm, 1 - level")
    score = z + _NORMAL.inv_cdf(power)
    for _ in range(20):  # the other tail adds a little
        score -= (power_at(score) - power) / _NORMAL.pdf(score - z)
    if n is not None:
        return no_effect + side * score * spread / math.sqrt(max(n - lost, 1)), n, power
    assert effect is not None
    if effect == no_effect or (sides_of(alternative) == 1 and side * (effect - no_effect) < 0):
        raise ValueError(f"no n detects the effect {effect:g} with the alternative {alternative!r}")
    return effect, max(np.ceil((score * spread / (effect - no_effect)) ** 2 + lost), 4), power
