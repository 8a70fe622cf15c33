"""The default 95% interval against BCa and the bootstrap-t, on the same samples."""

import argparse
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bootstrap_peers import bootstrap, check_against_scipy
from coverage_cases import CORE, DISCRETE, HELD_OUT, REAL, SKEWED_MEANS, Array, Case
from timing import heading, row

import momentc

LEVEL = 0.95
SIZES = (20, 100)
GRIDS = {"core": CORE, "held out": HELD_OUT, "discrete": DISCRETE, "real": REAL}
METHODS = ("nested", "series", "BCa", "bootstrap-t")
BCA = METHODS.index("BCa")


class Score(NamedTuple):
    coverage: float  # an undefined interval does not cover
    below: float  # how often the truth lies below the interval
    above: float
    width: float  # the median
    interval_score: float  # Gneiting and Raftery's: the width, and a price for each miss
    unbounded: float  # how often; the score is of the others

    def __str__(self) -> str:
        return f"{self.coverage:.3f} ({self.below:.3f}, {self.above:.3f})"


def score(low: Array, high: Array, truth: float) -> Score:
    miss = np.maximum(low - truth, 0) + np.maximum(truth - high, 0)
    return Score(
        np.mean((low <= truth) & (truth <= high)),
        np.mean(truth < low),
        np.mean(truth > high),
        np.nanmedian(high - low),
        np.mean(np.ma.masked_invalid(high - low + 2 / (1 - LEVEL) * miss)),
        np.mean(np.isinf(high - low)),
    )


def scores(case: Case, n: int, rng: np.random.Generator, given: argparse.Namespace) -> list[Score]:
    samples, truth = case.draw(given.samples, n, rng), case.truth()
    module = momentc.compile(case.statistic, backend="numpy", order=0, only=["interval"])
    ours = [module.interval(*sum(samples, ()), axis=1, level=LEVEL, method=m) for m in METHODS[:2]]
    kept = given.keep and given.keep / f"{case.name} {n} {given.samples} {given.resamples}.npy"
    if kept and kept.exists():
        peers = np.load(kept)
    else:
        peers = bootstrap(case, samples, LEVEL, given.resamples, rng)
        if kept:
            np.save(kept, peers)
    return [score(low, high, truth) for low, high in (*ours, *peers)]


def summarise(grid: str, table: Array) -> None:
    """The table is indexed by case, method and field of a score."""
    errors = {
        "error of coverage": abs(table[..., 0] - LEVEL).mean(axis=0),
        "error of a tail": abs(table[..., 1:3] - (1 - LEVEL) / 2).mean(axis=(0, 2)),
    }
    for name, error in errors.items():
        row(grid, name, *(f"{value:.4f}" for value in error))
    row(grid, "most unbounded", *(f"{value:.2%}" for value in table[..., 5].max(axis=0)))
    ratios = np.exp(np.log(table[..., 3:5] / table[:, [BCA], 3:5]).mean(axis=0))
    for name, ratio in zip(("width", "interval score"), ratios.T, strict=True):
        row(grid, f"{name} / BCa's", *(f"{value:.3f}" for value in ratio))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--resamples", type=int, default=1999)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the bootstraps' limits")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    gap = max(map(check_against_scipy, (CORE[0], HELD_OUT[-1])))
    print(f"BCa is SciPy's to {gap:.3f} of its width.\n")
    heading("statistic, law", "n", *(f"{m} (below, above)" for m in METHODS), "width / BCa's")
    tables: dict[str, list[list[Score]]] = {grid: [] for grid in GRIDS}
    for grid, cases in GRIDS.items():
        for index, case in enumerate(cases):
            for n in SIZES:
                found = scores(case, n, np.random.default_rng([len(grid), index, n]), given)
                row(case.name, str(n), *map(str, found), f"{found[0].width / found[BCA].width:.2f}")
                tables[grid].append(found)
    print()
    heading("grid", "mean", *METHODS)
    for grid, table in tables.items():
        summarise(grid, np.array(table))
    print()
    heading("skewed means of 30 rows", *METHODS)
    for case in SKEWED_MEANS:
        row(case.name, *map(str, scores(case, 30, np.random.default_rng(30), given)))


if __name__ == "__main__":
    main()
