"""Coverage of 95% intervals on clusters, surveys and series. Arguments select the tables.

The blocks of a series were designed on `series-design`, and are reported on `series`. Nothing was
fitted for clusters or surveys. `surveys` needs data/apipop.csv in MOMENTC_TEST_DATA.
"""

import itertools
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
from scipy import signal, stats
from timing import heading, row, verdict

import momentc

rng = np.random.default_rng(0)
Array = np.ndarray
SAMPLES = 1000


@cache
def module(name: str) -> ModuleType:
    parts = ["jackknife", "stderr", "interval", "clustered", "weighted", "timeseries"]
    return momentc.compile(name, only=parts, order=2, backend="c")


def truths(mean: float, sd: float) -> dict[str, float]:
    return {"mean": mean, "sharpe": mean / sd, "std": sd}


def t_interval(centre: Array, error: Array, freedom: float) -> Array:
    return centre + np.outer([-1, 1], stats.t.ppf(0.975, freedom) * error)


def scored(truth: float, intervals: Iterable[Array]) -> list[tuple[float, float]]:
    """The coverage and the median width of each."""
    return [
        (np.mean((low <= truth) & (truth <= high)), np.nanmedian(high - low))
        for low, high in intervals
    ]


def report(label: str, scores: list[list[tuple[float, float]]]) -> tuple[Array, Array]:
    """The mean error of coverage, and the mean width over that of the last method."""
    coverage, width = np.moveaxis(scores, -1, 0)
    errors, widths = abs(coverage - 0.95).mean(axis=0), (width / width[:, -1:]).mean(axis=0)
    row(label, *(f"{e:.3f} ({w:.2f})" for e, w in zip(errors, widths, strict=True)))
    return errors, widths


def shocks(shape: float, *size: int) -> Array:
    """With mean 0 and variance 1: normal for the shape 0, else gamma."""
    return (rng.gamma(shape, size=size) - shape) / shape**0.5 if shape else rng.normal(size=size)


def cluster_jackknife_error(name: str, x: Array, cluster: Array) -> Array:
    sums = [np.add.reduceat(x**k, np.unique(cluster, return_index=True)[1]) for k in range(3)]
    n, first, second = (each.sum(axis=0) - each for each in sums)
    values = truths(first / n, np.sqrt(second / n - (first / n) ** 2))[name]
    return values.std(axis=0) * math.sqrt(len(values) - 1)


def clusters() -> None:
    heading("error (width)", "momentc", "sandwich, t(G-1)", "cluster jackknife, t(G-1)")
    kinds: dict[str, list[list[tuple[float, float]]]] = {"equal": [], "unequal": []}
    for count, spread in itertools.product((10, 25, 100), (0, 1.2)):
        scores = []
        for shape, alike in ((0, 0.1), (0, 0.5), (3, 0.2), (1, 0.4)):
            sizes = np.ceil(8 * np.exp(spread * stats.norm.ppf((np.arange(count) + 0.5) / count)))
            cluster = np.repeat(np.arange(count), sizes.astype(int))
            x = shocks(shape, count, SAMPLES)[cluster] * alike**0.5
            x += 0.5 + shocks(shape, *x.shape) * (1 - alike) ** 0.5
            for name, truth in truths(0.5, 1).items():
                found = module(name).clustered(x, cluster=cluster)
                errors = found.stderr(), cluster_jackknife_error(name, x, cluster)
                peers = [t_interval(found.estimate(order=0), e, count - 1) for e in errors]
                scores.append(scored(truth, [found.interval(), *peers]))
        kind = "unequal" if spread else "equal"
        report(f"{count} {kind} clusters", scores)
        kinds[kind] += scores
    for kind, scores in kinds.items():
        report(f"all {kind}", scores)
    (own, sandwich, jackknife), _ = report("all", kinds["equal"] + kinds["unequal"])
    print(
        verdict(
            "half the sandwich's, and below the jackknife's", own < min(sandwich / 2, jackknife)
        )
    )


def surveys() -> None:
    schools = pd.read_csv(Path(os.environ["MOMENTC_TEST_DATA"], "data/apipop.csv"))
    schools = schools.dropna(subset=["api00", "enroll"])
    heading("error (width)", "momentc", "survey t")
    every = []
    for label, strata, unit, count in (
        ("3 strata of 4 schools", "stype", None, 4),
        ("3 strata of 30 schools", "stype", None, 30),
        ("15 districts", None, "dnum", 15),
        ("40 districts", None, "dnum", 40),
    ):
        units = schools.assign(
            stratum=schools[strata] if strata else 0, unit=schools[unit] if unit else schools.index
        )
        frames = [
            list(each.groupby("unit").indices.values()) for _, each in units.groupby("stratum")
        ]
        values = [each[["api00", "enroll"]].to_numpy() for _, each in units.groupby("stratum")]
        limits: dict[str, list[Array]] = {"mean": [], "std": []}
        for _ in range(SAMPLES):
            drawn = [
                (h, u, len(frame), values[h][frame[u]])
                for h, frame in enumerate(frames)
                for u in rng.choice(len(frame), count, replace=False)
            ]
            h, u, size = (np.concatenate([[d[k]] * len(d[3]) for d in drawn]) for k in range(3))
            x = np.concatenate([d[3] for d in drawn])
            for name, found in limits.items():
                fit = module(name).weighted(x, weights=size, strata=h, cluster=u, fpc=size)
                peer = t_interval(fit.estimate(order=0), fit.stderr(), len(frames) * (count - 1))
                found.append(np.array([fit.interval(), peer]))
        scores = [
            scored(
                getattr(np, name)(schools[column].to_numpy()), np.moveaxis(found, 0, -1)[:, :, k]
            )
            for name, found in limits.items()
            for k, column in enumerate(["api00", "enroll"])
        ]
        report(label, scores)
        every += scores
    (own, peer), _ = report("all", every)
    print(verdict("no worse than the survey t interval", own <= peer))


Process = Callable[[int], tuple[Array, float]]  # series by rows, and their standard deviation


def arma(ar: Iterable[float], ma: Iterable[float] = (), shape: float = 0) -> Process:
    filter_ = [1, *ma], [1, *(-a for a in ar)]
    sd = np.linalg.norm(signal.lfilter(*filter_, signal.unit_impulse(5000)))
    return lambda n: (signal.lfilter(*filter_, shocks(shape, SAMPLES, n + 200))[:, 200:] / sd, 1)


def garch(alpha: float, beta: float) -> Process:
    def draw(n: int) -> tuple[Array, float]:
        x, variance = shocks(0, n + 200, SAMPLES), np.ones(SAMPLES)
        for each in x:
            each *= np.sqrt(variance)
            variance = 1 - alpha - beta + alpha * each**2 + beta * variance
        return np.ascontiguousarray(x[200:].T), 1

    return draw


def over_series(processes: dict[str, Process], lengths: Iterable[int]) -> None:
    heading("process: coverage of a mean, by length", "momentc: error (width)", "EWC")
    every = []
    for label, draw in processes.items():
        scores = []
        for n in lengths:
            x, sd = draw(n)
            for name, truth in truths(0.5, sd).items():
                found = module(name).timeseries(x + 0.5, axis=1)
                scores.append(scored(truth, [found.interval(), found.interval(method="ewc")]))
        report(f"{label}: {' '.join(f'{each[0][0]:.3f}' for each in scores[::3])}", scores)
        every += scores
    (own, ewc), (width, _) = report("all", every)
    print(verdict("0.6 of EWC's error, 1.2 of its width", own <= 0.6 * ewc and width <= 1.2))


def series_design() -> None:
    processes = {
        "independent": arma([]),
        "AR(0.5)": arma([0.5]),
        "AR(0.5), gamma(2)": arma([0.5], shape=2),
        "AR(0.9)": arma([0.9]),
        "GARCH(0.1, 0.85)": garch(0.1, 0.85),
    }
    over_series(processes, (120, 1200))


def series() -> None:
    processes = {
        "independent": arma([]),
        "AR(0.7), gamma(4)": arma([0.7], shape=4),
        "AR(0.95)": arma([0.95]),
        "AR(-0.4)": arma([-0.4]),
        "MA(3)": arma([], [0.8, 0.6, 0.4]),
        "ARMA(0.9, -0.6)": arma([0.9], [-0.6]),
        "AR(1.2, -0.5)": arma([1.2, -0.5]),
        "GARCH(0.15, 0.75)": garch(0.15, 0.75),
    }
    over_series(processes, (100, 500, 5000))


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    for table in sys.argv[1:] or (
        "clusters",
        "series",
        *["surveys"] * ("MOMENTC_TEST_DATA" in os.environ),
    ):
        rng = np.random.default_rng(0)  # so that no table depends on which others are run
        globals()[table.replace("-", "_")]()
        print()
