"""How often each warning comes with a 95% interval, and the coverage with it and without.

The data are those of the other coverage benchmarks. Arguments select the tables.
"""

import itertools
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from coverage_cases import CORE, DISCRETE, HELD_OUT, REAL
from dependent_coverage import arma, module, shocks, truths
from scipy import stats
from timing import heading, row

import momentc

Array = np.ndarray
SAMPLES = 500
rng = np.random.default_rng(0)
Outcome = tuple[str, float, Array, list[str]]  # a case, its truth, the limits and their warnings
TABLES = "rows", "series-method", "slopes", "clusters", "series", "ordinary-series"
WARNINGS = (
    "broken down",
    "derivative vanishes",
    "is constant",
    "rests on few",
    "too few clusters",
    "carries most",
    "too short",
)


def attempts(interval: Callable[[], Any], count: int) -> tuple[Array, list[str]]:
    """The limits of so many calls, and each one's warning."""
    limits, causes = [], []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(count):
            limits.append(interval())
            causes.append(" ".join(str(each.message) for each in caught))
            caught.clear()
    return np.transpose(limits), causes


def of_each(interval: Callable[..., Any], *columns: Array) -> tuple[Array, list[str]]:
    samples = zip(*columns, strict=True)
    return attempts(lambda: interval(*next(samples)), len(columns[0]))


@cache
def plain(name: str) -> Any:
    return momentc.compile(name, order=0, only=["interval"], backend="python")


def rows(method: str = "nested") -> Iterator[Outcome]:
    for case, n in itertools.product(CORE + HELD_OUT + DISCRETE + REAL, (20, 100)):
        columns, found = sum(case.draw(SAMPLES, n, rng), ()), plain(case.statistic).interval
        outcome = of_each(lambda *own, found=found: found(*own, method=method), *columns)
        yield f"{case.name}, {n}", case.truth(), *outcome


def series_method() -> Iterator[Outcome]:
    return rows("series")


def clusters() -> Iterator[Outcome]:
    for count, spread, shape in itertools.product((4, 10, 25, 100), (0, 1.2, 2), (0, 2)):
        sizes = np.ceil(8 * np.exp(spread * stats.norm.ppf((np.arange(count) + 0.5) / count)))
        cluster = np.repeat(np.arange(count), sizes.astype(int))
        x = 0.5 + shocks(shape, SAMPLES, count)[:, cluster] * 0.3**0.5
        x += shocks(shape, *x.shape) * 0.7**0.5
        for name, truth in truths(0.5, 1).items():

            def interval(own: Array, name: str = name, cluster: Array = cluster) -> Any:
                return module(name).clustered(own, cluster=cluster).interval()

            yield f"{name}, {count} of spread {spread}, {shape}", truth, *of_each(interval, x)


def slopes() -> Iterator[Outcome]:
    interval = plain("regression_slope").interval
    for treated, noise in itertools.product((1, 2, 3, 5, 10), (1, 3)):
        x = 1.0 * (np.arange(100) < treated)
        y = rng.normal(size=(SAMPLES, 100)) * np.where(x, noise, 1)
        yield f"{treated} treated, noise {noise}", 0, *of_each(partial(interval, x), y)


def ordinary_series() -> Iterator[Outcome]:
    return series((0, 0.5))


def series(correlations: tuple[float, ...] = (0, 0.5, 0.9, 0.98)) -> Iterator[Outcome]:
    for rho, n in itertools.product(correlations, (100, 1000)):
        x = arma([rho])(n)[0][:SAMPLES] + 0.5
        for name, truth in truths(0.5, 1).items():
            outcome = of_each(lambda own, name=name: module(name).timeseries(own).interval(), x)
            yield f"{name}, AR({rho}), {n}", truth, *outcome


def report(outcomes: Iterator[Outcome]) -> None:
    """Without a warning: in all cases, and in those where it comes, weighted by how often."""
    heading("warning", "given", "most in a case", "coverage with it", "without", "in those cases")
    found, total, every_silent = defaultdict(list), 0, []
    for name, truth, (low, high), causes in outcomes:
        covers, total = (low <= truth) & (truth <= high), total + len(causes)
        every_silent += (silent := list(covers[[not cause for cause in causes]]))
        for words in WARNINGS:
            if len(own := covers[[words in cause for cause in causes]]):
                without = np.mean(silent) if len(silent) > SAMPLES / 20 else np.nan
                found[words].append((len(own), own.mean(), without, name))
    for words, cases in found.items():
        counts, with_it, without = np.transpose([case[:3] for case in cases])
        known = np.isfinite(without)
        cells = f"{counts.sum() / total:.2%}", f"{counts.max() / SAMPLES:.0%}: {max(cases)[3]}"
        alike = np.average(without[known], weights=counts[known]) if known.any() else np.nan
        rates = np.average(with_it, weights=counts), np.mean(every_silent), alike
        row(words, *cells, *(f"{rate:.3f}" for rate in rates))


if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        print(table)
        report(globals()[table.replace("-", "_")]())
        print()
