"""The coverage of 95% intervals for rates. No constant was chosen on these grids.

For independent rows it is exact, by enumeration. The peers for clusters are the methods "beta" and
"logit" of `svyciprop`, in R's survey, written out here.
"""

import warnings
from itertools import product

import numpy as np
from scipy import special, stats
from timing import heading, row

import momentc

rng = np.random.default_rng(1)
CONTRASTS = {
    "difference": ("mean(x != 0) - mean(y != 0)", np.subtract),
    "ratio, and so lift": ("mean(x != 0) / mean(y != 0)", np.divide),
}


def report(name: str, coverages: list[float], width: float | None = None) -> None:
    error = np.abs(np.subtract(coverages, 0.95)).mean()
    row(name, f"{error:.3f}", f"{min(coverages):.3f}", "" if width is None else f"{width:.2f}")


def one_rate() -> None:
    module, chances = momentc.compile("proportion", backend="numpy"), np.arange(1, 100) / 100
    coverages, widths = {"one rate": [], "Wilson's": []}, []
    for n in range(5, 201):
        events = np.arange(n + 1)
        ours = module.interval([1, 0], fweights=np.array([events, n - events]))
        half = 1.96 * np.sqrt(events * (n - events) / n + 1.96**2 / 4)
        wilson = (events + 1.96**2 / 2 + np.array([-half, half])) / (n + 1.96**2)
        masses = stats.binom.pmf(events, n, chances[:, None])
        for found, (low, high) in zip(coverages.values(), (ours, wilson), strict=True):
            found += [*(masses * ((low <= chances[:, None]) & (chances[:, None] <= high))).sum(1)]
        widths += [*(masses @ (ours[1] - ours[0]) / (masses @ (wilson[1] - wilson[0])))]
    report("one rate, n = 5 to 200", coverages["one rate"], np.mean(widths))
    report("Wilson's", coverages["Wilson's"], 1)


def two_rates() -> None:
    chances = (0.015, 0.04, 0.12, 0.27, 0.55, 0.83, 0.96)
    for name, (text, contrast) in CONTRASTS.items():
        module, coverages = momentc.compile(text, samples=[["x"], ["y"]], backend="numpy"), []
        for n, m in ((7, 7), (13, 31), (45, 45), (120, 17), (160, 140)):
            first, second = np.indices((n + 1, m + 1)).reshape(2, -1)
            counts = np.array([first, n - first]), np.array([second, m - second])
            low, high = module.interval([1, 0], [1, 0], fweights=counts)
            for p, q in product(chances, chances):
                masses = stats.binom.pmf(first, n, p) * stats.binom.pmf(second, m, q)
                coverages.append(masses @ ((low <= contrast(p, q)) & (contrast(p, q) <= high)))
        report(f"two rates: {name}", coverages)


def by_svyciprop(events: np.ndarray, weights: np.ndarray, cluster: np.ndarray) -> dict:
    units, rate = cluster.max() + 1, weights @ events / weights.sum()
    totals = (cluster == np.arange(units)[:, None]) * weights @ (events - rate) / weights.sum()
    variance = (totals**2).sum(axis=0) * units / (units - 1)
    t = stats.t.ppf(0.975, units - 1)
    trials = rate * (1 - rate) / variance * (stats.t.ppf(0.975, len(cluster) - 1) / t) ** 2
    step = t * np.sqrt(variance) / (rate * (1 - rate))
    return {
        'svyciprop, "beta"': (
            stats.beta.ppf(0.025, trials * rate, trials * (1 - rate) + 1),
            stats.beta.ppf(0.975, trials * rate + 1, trials * (1 - rate)),
        ),
        'svyciprop, "logit"': special.expit(special.logit(rate) + np.array([-step, step])),
    }


def in_clusters(*, is_weighted: bool, samples: int = 2000) -> None:
    module, coverages, widths = momentc.compile("proportion"), {}, {}
    name = "weighted clusters" if is_weighted else "clusters"
    for units, chance, likeness in product((12, 35, 90), (0.02, 0.1, 0.4), (0.02, 0.2)):
        cluster = np.repeat(np.arange(units), 1 + rng.poisson(rng.gamma(3, 3, units)))
        weights = rng.lognormal(0, 0.6 * is_weighted, len(cluster))
        size = 1 / likeness - 1
        chances = rng.beta(chance * size, (1 - chance) * size, (units, samples))[cluster]
        events = (rng.random(chances.shape) < chances) * 1.0
        limits = {name: module.weighted(events, weights=weights, cluster=cluster).interval()}
        limits |= by_svyciprop(events, weights, cluster)
        for method, (low, high) in limits.items():  # with no limits, it has missed
            coverages.setdefault(method, []).append(np.mean((low <= chance) & (chance <= high)))
            widths.setdefault(method, []).append(np.nanmedian(high - low))
    for method, found in coverages.items():
        report(method, found, np.mean(np.divide(widths[method], widths['svyciprop, "beta"'])))


def arms_in_clusters(samples: int = 2000) -> None:
    for name, (text, contrast) in CONTRASTS.items():
        module, coverages = momentc.compile(text, samples=[["x"], ["y"]]), []
        for units, chances in product((15, 60), ((0.03, 0.02), (0.1, 0.2), (0.5, 0.4))):
            cluster = np.repeat(np.arange(units), 1 + rng.poisson(rng.gamma(3, 3, units)))
            by_arm = [rng.beta(9 * p, 9 * (1 - p), (units, samples))[cluster] for p in chances]
            events = (rng.random(p.shape) < p for p in by_arm)
            low, high = module.clustered(*events, cluster=(cluster, cluster + units)).interval()
            coverages.append(np.mean((low <= contrast(*chances)) & (contrast(*chances) <= high)))
        report(f"two arms of clusters: {name}", coverages)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    heading("case", "mean error", "least coverage", "width")
    one_rate()
    two_rates()
    in_clusters(is_weighted=False)
    in_clusters(is_weighted=True)
    arms_in_clusters()
