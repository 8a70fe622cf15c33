"""How `momentc.run` grows, in time and memory, as one side of the job grows tenfold."""

import sys
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from timing import best_times, duration, heading, row

import momentc

rng = np.random.default_rng(0)
Work = Callable[[], object]


def scorecard(
    rows: int = 400_000,
    outputs: int = 4,
    groups: int = 0,
    arms: int = 2,
    clusters: int = 0,
    **options: bool,
) -> Work:
    data = {f"m{k}": rng.exponential(size=rows) for k in range(outputs + 1)}
    unit = rng.integers(0, clusters or rows, rows)
    data |= {"unit": unit, "arm": unit % arms, "group": rng.integers(0, groups or 1, rows)}
    ratios = [f"mean(m{k}) / mean(m{outputs})" for k in range(outputs)]
    design = {"by": "group" if groups else None, "cluster": "unit" if clusters else None}
    return partial(momentc.run, ratios, data, compare="arm", contrast="lift", **design, **options)


def regression(regressors: int) -> Work:
    data = {f"x{k}": rng.normal(size=400_000) for k in range(regressors + 1)}
    y, *x = data
    return partial(momentc.run, "linear_regression", data, columns={"y": y, "x": x})


SIDES: dict[str, tuple[int, Callable[[int], Work]]] = {
    "rows": (10**6, scorecard),
    "outputs": (50, lambda k: scorecard(20_000, outputs=k)),
    "simultaneous outputs": (30, lambda k: scorecard(20_000, outputs=k, simultaneous=True)),
    "groups": (1000, lambda k: scorecard(groups=k)),
    "arms": (5, lambda k: scorecard(arms=k)),
    "clusters": (10_000, lambda k: scorecard(clusters=k)),
    "groups in clusters": (30, lambda k: scorecard(groups=k, clusters=40_000)),
    "arms in clusters": (5, lambda k: scorecard(arms=k, clusters=40_000)),
    "regressors": (3, regression),
}


def cost(work: Work) -> tuple[float, int]:
    (seconds,) = best_times(work, seconds=0, least=1)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # among thousands of small groups, one has its doubts
    heading("side", "usual size", "time", "growth", "memory", "growth")
    for side in sys.argv[1:] or SIDES:
        size, make = SIDES[side]
        (seconds, peak), (longer, higher) = cost(make(size)), cost(make(10 * size))
        cells = duration(seconds), f"{longer / seconds:.1f}x", f"{peak / 1e6:.0f} MB"
        row(side, f"{size:,}", *cells, f"{higher / peak:.1f}x")
