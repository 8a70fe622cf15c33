"""Ranks and quantiles: their speed, and their coverage on a grid that chose no constant."""

import sys
import warnings
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from scipy import stats
from scipy.special import expit, ndtr, ndtri
from timing import best_times, duration, heading, row, share

import momentc

rng = np.random.default_rng(4)
Law = Callable[[tuple[int, ...]], tuple[np.ndarray, ...]]


def speed() -> None:
    from sklearn.metrics import roc_auc_score

    score, cluster = rng.normal(size=10**7), rng.integers(0, 10_000, 10**7)
    truth, latency = rng.random(10**7) < expit(score), np.exp(score)
    auc, quantile = momentc.compile("auc"), momentc.compile("quantile")
    for name, peer, *works in (
        (
            "an AUC",
            "scikit-learn",
            lambda: roc_auc_score(truth, score),
            lambda: auc.summary(truth, score),
            lambda: auc.clustered(truth, score, cluster=cluster).summary(),
        ),
        (
            "a 95th percentile",
            "NumPy",
            lambda: np.quantile(latency, 0.95),
            lambda: quantile.summary(latency, p=0.95),
            lambda: quantile.clustered(latency, cluster=cluster, p=0.95).summary(),
        ),
    ):
        theirs, *ours = best_times(*works, seconds=0, least=1)
        cells = (f"{duration(own)}, {share(own, theirs)} of {peer}" for own in ours)
        row(f"{name} of 1e7 rows; in 10,000 clusters", "; ".join(cells))


def _scores(shift: float, chance: float, spread: float) -> Law:
    def law(shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
        truth = rng.random(shape) < chance
        return truth, np.where(
            truth, shift + spread * rng.normal(size=shape), rng.normal(size=shape)
        )

    return law


def _pairs(slope: float, freedom: float) -> Law:
    return lambda shape: (x := rng.normal(size=shape), slope * x + rng.standard_t(freedom, shape))


CASES: list[tuple[str, Law]] = [
    ("auc", _scores(0.7, 0.25, 1.3)),
    ("auc", _scores(1.7, 0.4, 0.8)),
    ("average_precision", _scores(0.9, 0.3, 1)),
    ("average_precision", _scores(1.6, 0.45, 1.2)),
    ("spearman", _pairs(0.3, 5)),
    ("spearman", _pairs(1.5, 8)),
    ("gini", lambda shape: (rng.gamma(1.5, size=shape),)),
    ("gini", lambda shape: (rng.lognormal(0, 0.7, shape),)),
]


def _weighted(name: str, weights: np.ndarray, *columns: np.ndarray) -> np.ndarray:
    """Returns the statistic under each row of weights. No values tie."""
    weights = weights / weights.sum(axis=1, keepdims=True)

    def below(values: np.ndarray, key: np.ndarray) -> np.ndarray:
        order = key.argsort()
        return values[:, order].cumsum(axis=1)[:, order.argsort()]

    def mean(values: np.ndarray) -> np.ndarray:
        return (weights * values).sum(axis=1)

    first, last = columns[0], columns[-1]
    if name == "average_precision":
        return mean(first * below(weights * first, -last) / (below(weights, -last) + 1e-99)) / mean(
            first
        )
    ranks = below(weights, last) - weights / 2 - 0.5
    if name == "spearman":
        others = below(weights, first) - weights / 2 - 0.5
        return mean(ranks * others) / np.sqrt(mean(ranks**2) * mean(others**2))
    return (
        mean(first * ranks) / mean(first) * 2
        if name == "gini"
        else 0.5 + mean(first * ranks) / (mean(first) * (1 - mean(first)))
    )


def _bca(name: str, *columns: np.ndarray) -> np.ndarray:
    n = len(columns[0])
    draws = _weighted(name, rng.multinomial(n, np.full(n, 1 / n), 499), *columns)
    left_out = _weighted(name, 1 - np.eye(n), *columns)
    d, plugin = left_out.mean() - left_out, _weighted(name, np.ones((1, n)), *columns)
    a, z0 = (d**3).sum() / 6 / (d @ d) ** 1.5, ndtri(np.clip(np.mean(draws < plugin), 0.001, 0.999))
    w = z0 + np.array([-1.96, 1.96])
    return np.nanquantile(draws, np.nan_to_num(ndtr(z0 + w / (1 - a * w))))


def ranks(samples: int = 1500) -> None:
    figures = []
    for (name, law), n in product(CASES, (50, 130)):
        module, columns = momentc.compile(name), law((samples, n))
        truth, s = module.estimate(*law((2 * 10**6,)), order=0), module.summary(*columns, axis=1)
        theirs = np.transpose([_bca(name, *sample) for sample in zip(*columns, strict=True)])
        covers = [np.mean((low <= truth) & (truth <= high)) for low, high in (s[5:], theirs)]
        width = np.nanmedian(s.high - s.low) / np.nanmedian(theirs[1] - theirs[0])
        figures.append([*np.abs(np.subtract(covers, 0.95)), width])
        row(f"{name}, n = {n}: ours; BCa; width", f"{covers[0]:.3f}; {covers[1]:.3f}; {width:.2f}")
    row("mean error: ours; BCa; width", "{:.3f}; {:.3f}; {:.2f}".format(*np.mean(figures, axis=0)))


def bias(samples: int = 20_000) -> None:
    for name, law in CASES[4:]:
        module = momentc.compile(name)
        truth, s = module.estimate(*law((4 * 10**6,)), order=0), module.summary(*law((40, samples)))
        shares = [(values.mean() - truth) / s.plugin.std() for values in (s.plugin, s.estimate)]
        row(
            f"bias of {name} at n = 40, in its spread: plug-in; ours",
            "{:.3f}; {:.3f}".format(*shares),
        )


def _quantile_cases(samples: int) -> Iterator[tuple[str, float]]:
    laws = {
        "continuous": lambda z: np.exp(0.8 * z),
        "tied": lambda z: stats.poisson(4.3).ppf(ndtr(z)),
    }
    for (kind, law), p in product(laws.items(), (0.3, 0.5, 0.85)):
        for design, units, size in (("rows", 45, 1), ("rows", 160, 1), ("clusters", 35, 7)):
            shape = samples, 2, units
            z = 0.5 * rng.normal(size=(*shape, 1)) + 0.75**0.5 * rng.normal(size=(*shape, size))
            sample, arm, unit, _ = np.indices(z.shape).reshape(4, -1)
            x = law((z + 0.4 * np.arange(2)[:, None, None]).ravel())
            data = {"x": x, "sample": sample, "arm": arm, "unit": 2 * unit + arm}
            options = {"by": "sample", "compare": "arm", "cluster": "unit" if size > 1 else None}
            table, truths = (
                momentc.run(f"quantile(x, {p})", data, **options),
                law(ndtri(p) + np.array([0, 0.4])),
            )
            for name, lines, truth in (
                ("alone", table.arms, np.tile(truths, samples)),
                ("in a difference", table, np.diff(truths)),
            ):
                yield (
                    f"{kind} {design}, {name}",
                    np.mean((lines["low"] <= truth) & (truth <= lines["high"])),
                )


def quantiles(samples: int = 500) -> None:
    by_kind: dict[str, list[float]] = {}
    for kind, coverage in _quantile_cases(samples):
        by_kind.setdefault(kind, []).append(coverage)
    for kind, found in by_kind.items():
        error = np.abs(np.subtract(found, 0.95)).mean()
        row(f"quantiles of {kind}: mean error; least", f"{error:.3f}; {min(found):.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    heading("case", "result")
    for name in sys.argv[1:] or ("speed", "ranks", "bias", "quantiles"):
        globals()[name]()
