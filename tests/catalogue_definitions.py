"""Each catalogue entry again, from its textbook definition, for the oracle."""

from oracle import Oracle, mp
from support import X, Y, Z

PARAMETERS = {
    "sharpe": {"risk_free": 0.75},
    "sortino": {"target": 3.0},
    "process_capability": {"lower": -2.0, "upper": 17.0},
    "log_mean_exp": {"shift": 4.0},
}


def cv(law, column):
    return law.std(column) / law.mean(column)


def kappa4(law):
    return law.central(law.x, 4) - 3 * law.var(law.x) ** 2


def raw(law, power):
    return law.mean([value**power for value in law.x])


def partial_correlation(f):
    xy, xz, yz = f.corr(f.x, f.y), f.corr(f.x, f.z), f.corr(f.y, f.z)
    return (xy - xz * yz) / mp.sqrt((1 - xz**2) * (1 - yz**2))


def theil(f):
    mean = f.mean(f.x)
    return f.mean([x / mean * mp.log(x / mean) for x in f.x])


ONE, RETURNS, PAIRS = [{"x": X}], [{"r": X}], [{"x": X, "y": Y}]
TWO = [{"x": X[:6]}, {"y": Z[:5]}]

DEFINITIONS = {
    "mean": (ONE, lambda f: f.mean(f.x)),
    "variance": (ONE, lambda f: f.var(f.x)),
    "std": (ONE, lambda f: f.std(f.x)),
    "cv": (ONE, lambda f: cv(f, f.x)),
    "skewness": (ONE, lambda f: f.central(f.x, 3) / f.std(f.x) ** 3),
    "kurtosis": (ONE, lambda f: kappa4(f) / f.var(f.x) ** 2),
    "relative_moment": (ONE, lambda f: f.central(f.x, 3) / f.mean(f.x) ** 3),
    "third_cumulant": (ONE, lambda f: f.central(f.x, 3)),
    "fourth_cumulant": (ONE, kappa4),
    "cumulant_ratio": (ONE, lambda f: kappa4(f) / f.var(f.x)),
    "binder": (ONE, lambda f: 1 - raw(f, 4) / (3 * raw(f, 2) ** 2)),
    "dispersion_index": (ONE, lambda f: f.var(f.x) / f.mean(f.x)),
    "sharpe": (RETURNS, lambda f: (f.mean(f.r) - 0.75) / f.std(f.r)),
    "sortino": (
        RETURNS,
        lambda f: (f.mean(f.r) - 3) / mp.sqrt(f.mean([min(r - 3, 0) ** 2 for r in f.r])),
    ),
    "process_capability": (ONE, lambda f: 19 / (6 * f.std(f.x))),
    "geometric_mean": (ONE, lambda f: mp.exp(f.mean(f.map(mp.log, f.x)))),
    "theil": (ONE, theil),
    "log_mean_exp": (ONE, lambda f: mp.log(f.mean(f.map(mp.exp, f.x)))),
    "ratio_of_means": (PAIRS, lambda f: f.mean(f.y) / f.mean(f.x)),
    "correlation": ([{"x": X, "y": Z}], lambda f: f.corr(f.x, f.y)),
    "fisher_z": ([{"x": X, "y": Z}], lambda f: mp.atanh(f.corr(f.x, f.y))),
    "regression_slope": (PAIRS, lambda f: f.comoment(f.x, f.y) / f.var(f.x)),
    "partial_correlation": ([{"x": X, "y": Z, "z": Y[::-1]}], partial_correlation),
    "coskewness": (PAIRS, lambda f: f.comoment(f.x, f.y, f.y) / (f.std(f.x) * f.var(f.y))),
    "mean_difference": (TWO, lambda f, g: f.mean(f.x) - g.mean(g.y)),
    "cohens_d": (
        TWO,
        lambda f, g: (f.mean(f.x) - g.mean(g.y)) / mp.sqrt((f.var(f.x) + g.var(g.y)) / 2),
    ),
    "log_response_ratio": (TWO, lambda f, g: mp.log(f.mean(f.x)) - mp.log(g.mean(g.y))),
    "log_cv_ratio": (TWO, lambda f, g: mp.log(cv(f, f.x) / cv(g, g.y))),
    "relative_lift": (
        [{"y1": X[:6], "d1": Y[:6]}, {"y0": Z[:5], "d0": Y[2:]}],
        lambda f, g: f.mean(f.y1) / f.mean(f.d1) * g.mean(g.d0) / g.mean(g.y0) - 1,
    ),
}


def oracle_for(name):
    samples, functional = DEFINITIONS[name]
    return Oracle(functional, *samples)


def columns_for(name):
    return [column for sample in DEFINITIONS[name][0] for column in sample.values()]
