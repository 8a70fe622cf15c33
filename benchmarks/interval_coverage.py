"""Coverage of the default 95% interval, and of SciPy's BCa on the same samples."""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from coverage_cases import CORE, HELD_OUT, Array, Case
from scipy import stats
from timing import heading, row

import momentc

LEVEL = 0.95
SIZES = (20, 100)
GRIDS = {"core": CORE, "held out": HELD_OUT}


class Score(NamedTuple):
    coverage: float  # an undefined interval does not cover
    below: float  # how often the truth lies below the interval
    above: float
    width: float  # the median

    def __str__(self) -> str:
        return f"{self.coverage:.3f} ({self.below:.3f}, {self.above:.3f})"


def score(low: Array, high: Array, truth: float) -> Score:
    covered = np.mean((low <= truth) & (truth <= high))
    return Score(covered, np.mean(truth < low), np.mean(truth > high), np.nanmedian(high - low))


def bca(case: Case, columns: list[Array], resamples: int, rng: np.random.Generator) -> Array:
    limits = [
        stats.bootstrap(
            part,
            case.plugin,
            n_resamples=resamples,
            batch=100,
            paired=len(case.laws) == 1,
            axis=-1,
            confidence_level=LEVEL,
            random_state=rng,
        ).confidence_interval
        for part in zip(*(np.array_split(c, len(c) // 10) for c in columns), strict=True)
    ]
    return np.concatenate(limits, axis=1)


def scores(samples: int, resamples: int, task: tuple[str, int, int]) -> tuple[Score, Score, Score]:
    warnings.simplefilter("ignore")
    grid, index, n = task
    case, rng = GRIDS[grid][index], np.random.default_rng([len(grid), index, n])
    columns, truth = list(sum(case.draw(samples, n, rng), ())), case.truth()
    state = momentc.compile(case.statistic).State().update(*columns, axis=1)
    nested, series = (state.interval(level=LEVEL, method=m) for m in ("nested", "series"))
    return (
        score(*nested, truth),
        score(*series, truth),
        score(*bca(case, columns, resamples, rng), truth),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--resamples", type=int, default=1999)
    arguments = parser.parse_args()
    heading(
        "statistic, law",
        "n",
        "nested (below, above)",
        "series",
        "BCa (below, above)",
        "width / BCa's",
    )
    totals = []
    with ProcessPoolExecutor() as pool:
        for grid, cases in GRIDS.items():
            tasks = [(grid, index, n) for index in range(len(cases)) for n in SIZES]
            found = []
            work = partial(scores, arguments.samples, arguments.resamples)
            for (_, index, n), (nested, series, peer) in zip(
                tasks, pool.map(work, tasks), strict=True
            ):
                ratio = f"{nested.width / peer.width:.2f}"
                row(
                    cases[index].name,
                    str(n),
                    str(nested),
                    f"{series.coverage:.3f}",
                    str(peer),
                    ratio,
                )
                found.append((nested, series, peer))
            totals.append((grid, np.array(found)))
    print()
    heading("grid", "mean absolute error of", "nested", "series", "BCa", "nested / BCa")
    for grid, table in totals:
        errors = {
            "coverage": abs(table[..., 0] - LEVEL).mean(axis=0),
            "each tail": abs(table[..., 1:3] - (1 - LEVEL) / 2).mean(axis=(0, 2)),
        }
        for name, error in errors.items():
            row(grid, name, *(f"{value:.4f}" for value in error), f"{error[0] / error[2]:.2f}")
        widths = np.exp(np.log(table[..., 3] / table[:, 2:, 3]).mean(axis=0))
        row(grid, "(width, geometric mean)", *(f"{w:.2f}" for w in widths), f"{widths[0]:.2f}")


if __name__ == "__main__":
    main()
