"""Each catalogue entry again, from its textbook definition, for the oracle."""

from functools import cache
from itertools import islice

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


def coefficients(f, y, *regressors):
    """By the normal equations."""
    gram = mp.matrix([[f.comoment(a, b) for b in regressors] for a in regressors])
    return mp.lu_solve(gram, mp.matrix([f.comoment(y, a) for a in regressors]))


def r_squared(f, y, *regressors):
    slopes = coefficients(f, y, *regressors)
    return sum(b * f.comoment(y, a) for b, a in zip(slopes, regressors, strict=True)) / f.var(y)


def alpha(f, *items):
    total = f.map(lambda *row: sum(row), *items)
    return (1 - sum(map(f.var, items)) / f.var(total)) * len(items) / (len(items) - 1)


def odds(chance):
    return chance / (1 - chance)


def kappa(f):
    agreed, p, q = f.mean(f.map(lambda x, y: 1 * (x == y), f.x, f.y)), f.mean(f.x), f.mean(f.y)
    by_chance = p * q + (1 - p) * (1 - q)
    return (agreed - by_chance) / (1 - by_chance)


def cell(f, truth, guess):
    return f.mean(f.map(lambda x, y: 1 * (x == truth and y == guess), f.x, f.y))


def f1(f, label=1):
    hits = cell(f, label, label)
    return 2 * hits / (2 * hits + cell(f, 0, 1) + cell(f, 1, 0))


def icc(f, *raters):
    """Shrout and Fleiss's, from the mean squares of the rows and of the errors."""
    k = len(raters)
    rows = k * f.var(f.map(lambda *row: sum(row) / k, *raters))
    errors = (sum(map(f.var, raters)) - rows) / (k - 1)
    return (rows - errors) / (rows + (k - 1) * errors)


def information_ratio(f):
    active = f.map(lambda r, b: r - b, f.r, f.b)
    return f.mean(active) / f.std(active)


def cuped(f, g):
    theta = (f.comoment(f.x, f.y) + g.comoment(g.x, g.y)) / (f.var(f.x) + g.var(g.x))
    return f.mean(f.y) - g.mean(g.y) - theta * (f.mean(f.x) - g.mean(g.x))


W = [0.5, 3.25, 1.0, 6.5, 2.25, 4.0, 8.0]
WIDTHS = {
    "icc": [3],
    "cronbach_alpha": [5],
    "regression_coefficient": [0, 0, 2],
    "r_squared": [0, 2],
}
ONE, RETURNS, PAIRS = [{"x": X}], [{"r": X}], [{"x": X, "y": Y}]
TWO = [{"x": X[:6]}, {"y": Z[:5]}]
EVENTS = [{"x": [1, 0, 0, 1, 1, 0]}, {"y": [0, 1, 0, 0, 1]}]
LABELS = [{"x": [1, 0, 0, 1, 1, 0, 1], "y": [1, 0, 1, 1, 0, 0, 1]}]

DEFINITIONS = {
    "accuracy": (LABELS, lambda f: cell(f, 0, 0) + cell(f, 1, 1)),
    "f1": (LABELS, f1),
    "macro_f1": (LABELS, lambda f: (f1(f, 0) + f1(f, 1)) / 2),
    "matthews": (LABELS, lambda f: f.corr(f.x, f.y)),
    "kappa": (LABELS, kappa),
    # A row that fails a statistic's one condition is left out, so here there is none.
    "precision": ([{"x": [1, 0, 0, 1, 1, 0, 1], "y": [1] * 7}], lambda f: f.mean(f.x)),
    "recall": ([{"x": [1] * 7, "y": [1, 0, 0, 1, 1, 0, 1]}], lambda f: f.mean(f.y)),
    "mean": (ONE, lambda f: f.mean(f.x)),
    "proportion": ([{"x": [1, 0, 0, 1, 0, 0, 1]}], lambda f: f.mean(f.x)),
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
    "cronbach_alpha": (
        [{"a": X, "b": Y, "c": Z, "d": W, "e": sorted(Z)}],
        lambda f: alpha(f, f.a, f.b, f.c, f.d, f.e),
    ),
    "regression_coefficient": (
        [{"y": X, "x": Z, "z": W, "w": Y[::-1]}],
        lambda f: coefficients(f, f.y, f.x, f.z, f.w)[0],
    ),
    "r_squared": ([{"y": X, "x": Z, "z": W}], lambda f: r_squared(f, f.y, f.x, f.z)),
    "indirect_effect": (
        [{"x": Z, "m": X, "y": W}],
        lambda f: coefficients(f, f.m, f.x)[0] * coefficients(f, f.y, f.m, f.x)[0],
    ),
    "sharpe_difference": (
        [{"a": X, "b": Z}],
        lambda f: f.mean(f.a) / f.std(f.a) - f.mean(f.b) / f.std(f.b),
    ),
    "cuped_difference": ([{"y": X[:6], "x": Z[:6]}, {"y": W[:5], "x": Y[:5]}], cuped),
    "odds_ratio": (EVENTS, lambda f, g: odds(f.mean(f.x)) / odds(g.mean(g.y))),
    "risk_ratio": (EVENTS, lambda f, g: f.mean(f.x) / g.mean(g.y)),
    "cohens_kappa": (LABELS, kappa),
    "icc": ([{"a": X, "b": Y, "c": W}], lambda f: icc(f, f.a, f.b, f.c)),
    "information_ratio": ([{"r": X, "b": Z}], information_ratio),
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


@cache
def oracle_for(name):
    samples, functional = DEFINITIONS[name]
    return Oracle(functional, *samples)


def columns_for(name):
    """The arguments. A set of columns is a list of rows."""
    columns = [column for sample in DEFINITIONS[name][0] for column in sample.values()]
    each = iter(columns)
    return [
        list(zip(*islice(each, width), strict=True)) if width else next(each)
        for width in WIDTHS.get(name, [0] * len(columns))
    ]
