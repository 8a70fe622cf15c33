"""Coverage of 95% intervals on designs that fool a sandwich. Arguments select the tables.

Each row has the coverage, how often a warning was given, and how often it missed without one.
"""

import sys
from collections.abc import Callable, Iterator
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from dependent_coverage import shocks
from scipy import signal, stats
from timing import heading, row, verdict
from warning_rates import attempts

import momentc

Array = np.ndarray
SAMPLES = 1000
TABLES = "leverage", "events", "chains", "crossed", "flat", "named", "offsets"
rng = np.random.default_rng(0)
Case = tuple[str, float, Callable[[], Any]]  # a name, the truth, and an interval of new data


@cache
def module(name: str) -> ModuleType:
    parts = ["estimate", "stderr", "interval", "pvalue", "clustered", "weighted", "timeseries"]
    return momentc.compile(name, only=parts, order=1, backend="c")


def carried(count: int, rows: int) -> Array:
    return 1.0 * (np.arange(rows) < count)


def leverage() -> Iterator[Case]:
    slope, coefficient = module("regression_slope"), module("regression_coefficient")
    cluster = np.arange(240) // 8

    def of_clusters() -> Array:
        return rng.normal(size=30)[cluster] + rng.normal(size=240)

    def controlled(x: Array, noise: Array) -> tuple[Array, Array, Array]:
        z = rng.normal(size=(len(x), 2))
        return z.sum(axis=1) + noise, x, z

    for k in (1, 2, 3, 5, 10):
        x, by = carried(k, 100), carried(8 * k, 240)
        yield f"{k} treated of 100 rows", 0, lambda x=x: slope.interval(x, rng.normal(size=100))
        yield (
            "... with two controls",
            0,
            lambda x=x: coefficient.interval(*controlled(x, rng.normal(size=100))),
        )
        yield (
            "... whose noise is thrice the others'",
            0,
            lambda x=x: slope.interval(x, rng.normal(size=100) * (1 + 2 * x)),
        )
        yield (
            f"{k} treated of 30 clusters",
            0,
            lambda x=by: slope.clustered(x, of_clusters(), cluster=cluster).interval(),
        )
        yield (
            "... with two controls",
            0,
            lambda x=by: coefficient.clustered(
                *controlled(x, of_clusters()), cluster=cluster
            ).interval(),
        )
    for count, rows, rate in ((20, 200, 0.1), (5, 50, 0.1), (10, 50, 0.2), (25, 50, 0.2)):
        x = carried(count, rows)
        yield (
            f"events at {rate}, in {count} treated of {rows}",
            0,
            lambda x=x, rate=rate: slope.interval(x, rng.random(len(x)) < rate),
        )
    for name, draw in (("normal", rng.normal), ("lognormal", rng.lognormal)):
        for n in (20, 100):
            yield (
                f"a {name} regressor, {n} rows",
                0,
                lambda draw=draw, n=n: slope.interval(draw(size=n), rng.normal(size=n)),
            )
        for g in (12, 30):
            yield (
                f"a {name} regressor of {g} clusters",
                0,
                lambda draw=draw, g=g: slope.clustered(
                    draw(size=g)[cluster % g],
                    rng.normal(size=g)[cluster % g] + rng.normal(size=240),
                    cluster=cluster % g,
                ).interval(),
            )


def chains() -> Iterator[Case]:
    chain = np.arange(2000) // 500

    def fitted(spread: float) -> Any:
        x = signal.lfilter([1], [1, -0.5], rng.normal(size=(4, 600)))[:, 100:]
        return module("mean").timeseries(
            (x + spread * rng.normal(size=(4, 1))).ravel(), chain=chain
        )

    for spread in (0, 0.1, 0.3, 1):
        for method in ("nested", "ewc"):
            name = f"four chains, whose means have the spread {spread}: {method}"
            yield name, 0, lambda s=spread, m=method: fitted(s).interval(method=m)


def crossed() -> Iterator[Case]:
    def interval(firms: int, years: int, common: float) -> Any:
        firm, year = np.divmod(np.arange(firms * years), years)
        x, y = (
            rng.normal(size=firms)[firm]
            + common * rng.normal(size=years)[year]
            + shocks(0, len(firm))
            for _ in range(2)
        )
        return module("regression_slope").clustered(x, y, cluster=firm, cluster2=year).interval()

    for case in ((100, 10, 1), (30, 30, 1), (100, 10, 0)):
        name = "{} firms by {} years, with year effects of {}".format(*case)
        yield name, 0, lambda case=case: interval(*case)


def flat() -> Iterator[Case]:
    def r_squared(n: int, truth: float) -> Any:
        x = rng.normal(size=(n, 2))
        y = x[:, 0] * truth**0.5 + rng.normal(size=n) * (1 - truth) ** 0.5
        return module("r_squared").interval(y, x)

    for truth in (0, 0.01, 0.05, 0.3):
        for n in (30, 200):
            yield f"R squared of {truth}, {n} rows", truth, lambda n=n, t=truth: r_squared(n, t)
    for mean in (0, 0.1, 0.3):
        name = f"the square of a mean of {mean}, 50 rows"
        yield name, mean**2, lambda m=mean: module("mu^2").interval(m + rng.normal(size=50))


def events() -> Iterator[Case]:
    slope, lift, users = module("regression_slope"), module("relative_lift"), np.ones(1000)
    for treated, rate, effect in (
        (0.1, 0.05, 0),
        (0.1, 0.05, 0.2),
        (0.3, 0.1, 0.1),
        (0.5, 0.03, 0.03),
    ):

        def interval(treated: float = treated, rate: float = rate, effect: float = effect) -> Any:
            x = rng.random(50) < treated
            return slope.interval(x, rng.random(50) < rate + effect * x)

        yield f"50 rows, {treated} treated, events at {rate} + {effect}", effect, interval
    for a, b in ((3, 11), (11, 3)):
        yield (
            f"a lift of {a} against {b} expected in 1,000",
            a / b - 1,
            lambda a=a, b=b: lift.interval(
                rng.random(1000) < a / 1000, users, rng.random(1000) < b / 1000, users
            ),
        )


def named() -> Iterator[Case]:
    """No interval can be right here, so each must come with its cause."""
    mean, dates, pair = module("mean"), pd.date_range("2020", periods=400), np.arange(400) // 2

    def persistent() -> Array:
        return signal.lfilter([1], [1, -0.9], rng.normal(size=400))

    def shared() -> Any:
        x = rng.normal(size=(2, 400)) + rng.normal(size=20)[pair % 20]
        design = {"weights": np.ones(400), "cluster": pair % 20 // 4, "strata": pair % 4}
        options = {name: (column, column) for name, column in design.items()}
        return module("mean_difference").weighted(*x, **options).interval()

    def crossed_keys() -> Any:
        keys = np.divmod(np.arange(400), 20)
        return mean.clustered(rng.normal(size=20)[keys[0]], cluster=list(keys)).interval()

    def fixed_yield() -> Any:
        return module("sharpe").interval(
            pd.Series(rng.uniform(1, 1.01) ** pair[::2]).pct_change()[1:]
        )

    yield (
        "dates out of order",
        0,
        lambda: mean.timeseries(pd.Series(persistent(), dates).sample(frac=1)).interval(),
    )
    yield "two samples that share clusters, in strata", 0, shared
    yield "crossed columns as one cluster", 0, crossed_keys
    yield "the Sharpe ratio of a fixed yield", np.inf, fixed_yield
    yield (
        "a constant covariate",
        0,
        lambda: module("cuped_difference").interval(persistent(), pair**0, persistent(), pair**0),
    )


def offsets() -> None:
    """How far the width moves, as the first 0 to 8 of 128 rows are left out."""
    heading("range of the log width", "momentc", "EWC", "ratio", "target")
    for rho, freedom in ((0, 30), (0, 4), (0.3, 4)):
        x = signal.lfilter([1], [1, -rho], stats.t.rvs(freedom, size=(200, 128), random_state=rng))
        fits = [module("sharpe").timeseries(x[:, k:] + 0.2, axis=1) for k in range(9)]
        own, ewc = (
            np.ptp(np.log([np.diff(fit.interval(method=m), axis=0) for fit in fits]), axis=0).mean()
            for m in ("nested", "ewc")
        )
        cells = f"{own:.3f}", f"{ewc:.3f}", f"{own / ewc:.2f}", verdict("1.5", own < 1.5 * ewc)
        row(f"Sharpe, AR({rho}) of t({freedom})", *cells)


def report(cases: Iterator[Case]) -> None:
    heading("case", "coverage", "warned", "silent misses", "median width")
    for name, truth, interval in cases:
        limits, causes = attempts(interval, SAMPLES)
        covers, warned = (limits[0] <= truth) & (truth <= limits[1]), np.array([*map(bool, causes)])
        rates = covers.mean(), warned.mean(), np.mean(~covers & ~warned)
        row(
            name,
            *(f"{rate:.3f}" for rate in rates),
            f"{pd.Series(limits[1] - limits[0]).median():.3g}",
        )


if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        rng = np.random.default_rng(0)
        if cases := globals()[table]():
            report(cases)
        print()
