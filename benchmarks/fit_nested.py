"""Fits the constants of the nested interval, in compiler/calculus/nested.py, to coverage.

It reaches into the compiler, to generate the real limit with those constants left as inputs.
Arguments select the weights.
"""

import sys
import types
from functools import cache
from typing import Any

import numpy as np
from coverage_cases import CORE, FITTED, LONG_TAILED, Array, Case
from scipy import optimize, special, stats

from momentc.calculus import nested
from momentc.frontend.files import load
from momentc.graph.routine import argument, member
from momentc.pipeline import generate

SIZES = {12: 0.5, 20: 1, 40: 1, 100: 1, 300: 1}  # and their weights
LEVELS = {0.8: 0.25, 0.95: 1, 0.99: 0.6}
SAMPLES = 1500
# The coverage error that is worth a width e times as large. A symmetric interval has no error of
# balance, which is about half of the other's loss.
PRICE_OF_WIDTH, SYMMETRIC_PRICE = 0.082, 0.04
NAMES = ("k0", "k1", "k2", "k3")


@cache
def module_for(statistic: str) -> Any:
    inputs = tuple(member(argument("e"), name) for name in NAMES)
    nested.WEIGHTS, nested.SYMMETRIC_WEIGHTS = inputs, inputs
    module = types.ModuleType(statistic)
    (source,) = generate(load(statistic), ["numpy"]).values()
    exec(source, vars(module))
    return module


def simulated(case: Case, n: int, rng: np.random.Generator) -> tuple[Any, Array, dict[str, Array]]:
    module = module_for(case.statistic)
    state = module.State().update(*sum(case.draw(SAMPLES, n, rng), ()), axis=1)
    stat, sums = module._STATISTIC, state._fit
    m = [module._from_records(stat, records, stat.degree) for records in sums.records[0]]
    plugin = module._plugin_of(m, sums.p)
    return module, plugin.value, module._expansion(m, sums.p, plugin, 3)._asdict()


def loss(constants: Array, runs: list[tuple[Any, ...]], symmetric: bool) -> float:
    """The errors of coverage and of each tail, with smoothed counts, and the price of the width."""
    total, price = 0.0, SYMMETRIC_PRICE if symmetric else PRICE_OF_WIDTH
    for weight, truth, module, plugin, expansion in runs:
        e = types.SimpleNamespace(**expansion, **dict(zip(NAMES, constants, strict=True)))
        blur = 0.04 * e.standard_error + 0.015 * abs(truth - plugin)
        for level, importance in LEVELS.items():
            z = stats.norm.isf((1 - level) / 2)
            low, high = (module._nested_limit(e, plugin, s * z, symmetric) for s in (-1, 1))
            misses = special.expit(np.array([low - truth, truth - high]) / blur)
            tails = np.nanmean(misses, axis=1) - (1 - level) / 2
            widths = np.minimum((high - low) / e.standard_error, 100)  # a ratio's may be infinite
            width = (np.nanmean(np.log(widths)) + np.log(np.nanmean(widths))) / 2  # typical, mean
            balance = 0.0 if symmetric else abs(tails).sum() / 2
            total += weight * importance * (abs(tails.sum()) + balance + price * width)
    return total / len(runs)


def main() -> None:
    rng = np.random.default_rng(1)
    runs = [
        (
            weight * (2 if case in CORE else 8 if case in LONG_TAILED else 1),
            case.truth(),
            *simulated(case, n, rng),
        )
        for case in CORE + FITTED + LONG_TAILED
        for n, weight in SIZES.items()
    ]
    for name, symmetric in (("WEIGHTS", False), ("SYMMETRIC_WEIGHTS", True)):
        if name not in (sys.argv[1:] or [name]):
            continue
        best = optimize.minimize(
            lambda logs, symmetric=symmetric: loss(np.exp(logs), runs, symmetric),
            np.log([30, 10, 1, 1] if symmetric else [22, 1, 0.3, 20]),
            method="L-BFGS-B",
            options={"eps": 0.05, "maxiter": 12},
        )
        print(name, *(f"{value:.2g}" for value in np.exp(best.x)), flush=True)


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main()
