"""Specs of equations, each with its definition in mpmath, which shares nothing with the compiler.

A definition takes the weights of the rows, which add up to 1, and gives the outputs.
"""

from functools import cache

import numpy as np
from oracle import Oracle, mp
from scipy import optimize

X = [0.5, 1.25, -0.75, 2.0, -1.5, 0.25, 1.0]
Z = [1.0, 1.5, -1.25, 1.75, -0.5, -0.25, 0.5]
W = [0.25, -1.0, 0.5, 1.5, -1.25, 2.0, 0.75]
REAL = [2.0, 2.25, -0.5, 4.5, -1.0, 3.0, 0.75]
COUNT = [1.0, 4.0, 0.0, 6.0, 1.0, 3.0, 2.0]
POSITIVE = [1.25, 2.5, 2.75, 4.0, 7.5, 5.0, 0.5]
SHARE = [0.5, 0.25, 0.875, 0.625, 0.125, 0.75, 0.375]
EVENT = [1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0]


def mean(weights, function, *columns):
    return mp.fdot(weights, map(function, *([mp.mpf(v) for v in c] for c in columns)))


def solver(scores, start, *columns):
    """The root of the weighted mean of `scores(theta, *row)`, for weights near the first given."""
    rows, near = [[mp.mpf(v) for v in row] for row in zip(*columns, strict=True)], {}

    def total(weights, theta):
        each = zip(*(scores(theta, *row) for row in rows), strict=True)
        return mp.matrix([mp.fdot(weights, own) for own in each])

    @cache
    def root(weights):
        key = tuple(round(float(w), 9) for w in weights)
        if key not in near:
            rough = optimize.fsolve(lambda t: [*map(float, total(weights, t.tolist()))], start)
            exact = mp.findroot(lambda *t: total(weights, t), rough.tolist(), tol=1e-300)
            near[key] = exact, mp.jacobian(lambda *t: total(weights, t), exact) ** -1
        theta, inverse = near[key]
        for _ in range(4):  # each gains 20 digits
            theta = theta - inverse * total(weights, theta)
        return list(theta)

    return lambda weights: root(tuple(weights))


def expit(u):
    return 1 / (1 + mp.exp(-u))


def regression(inverse_link, y, x=X):
    def scores(t, y, x):
        residual = y - inverse_link(t[0] + t[1] * x)
        return residual, x * residual

    return solver(scores, [0, 0], y, x)


def least_squares(weights, y, *columns):
    design = mp.matrix([[1, *row] for row in zip(*columns, strict=True)])
    weighted = design.T * mp.diag(list(weights))
    coefficients = mp.lu_solve(weighted * design, weighted * mp.matrix(y))
    return list(coefficients), list(design * coefficients)


LOGISTIC, POISSON = regression(expit, EVENT), regression(mp.exp, COUNT)
OF_AN_INDICATOR = regression(expit, SHARE, EVENT)


def marginal_effect(weights):
    a, b = LOGISTIC(weights)
    return [mean(weights, lambda x: b * expit(a + b * x) * (1 - expit(a + b * x)), X)]


def change_in_probability(weights):
    a, b = OF_AN_INDICATOR(weights)
    return [expit(a + b) - expit(a)]


def rate_scores(t, y, exposure, x):
    residual = y - exposure * mp.exp(t[0] + t[1] * x)
    return residual, x * residual


def doubly_robust(weights):
    a, b = LOGISTIC(weights)
    y1, y0 = (
        least_squares([w * (t == arm) for w, t in zip(weights, EVENT, strict=True)], REAL, X)[1]
        for arm in (1, 0)
    )

    def score(y, t, x, y1, y0):
        e = expit(a + b * x)
        return y1 - y0 + t * (y - y1) / e - (1 - t) * (y - y0) / (1 - e)

    return [mean(weights, score, REAL, EVENT, X, y1, y0)]


def two_stages(weights):
    return least_squares(weights, REAL, least_squares(weights, X, Z, W)[1])[0]


def one_more(weights):
    a, b = POISSON(weights)
    return [mean(weights, lambda x: mp.exp(a + b * (x + 1)) - mp.exp(a + b * x), X)]


def moments(weights, column):
    m = mean(weights, lambda x: x, column)
    return m, *(mean(weights, lambda x, r=r: (x - m) ** r, column) for r in (2, 3))


def skewness(weights):
    _, v, third = moments(weights, POSITIVE)
    return [third / v**1.5]


def weibull_scores(t, x):
    u = (x / t[1]) ** t[0]
    return 1 / t[0] + mp.log(x / t[1]) * (1 - u), u - 1


WEIBULL = solver(weibull_scores, [1.5, 3], POSITIVE)


def weibull(weights):
    shape, scale = WEIBULL(weights)
    return [shape, scale * mp.log(2) ** (1 / shape) - moments(weights, POSITIVE)[0]]


def ridge_scores(t, y, x, z):
    residual = expit(t[0] + t[1] * x + t[2] * z) - y
    return residual, x * residual + t[1] / 2, z * residual + t[2] / 2


def uncorrelated(weights):
    """The b at which y - exp(b x) is uncorrelated with z."""
    centre = moments(weights, Z)[0]
    slope = mp.findroot(
        lambda b: mean(weights, lambda y, x, z: (y - mp.exp(b * x)) * (z - centre), REAL, X, Z), 0.8
    )
    return [slope]


ONE = {"variables": ["y", "x[1]"]}
TO_POISSON = {
    "variables": ["y", "x"],
    "unknowns": ["a", "b"],
    "equations": ["mean(y) - mean(exp(a + b*x))", "mean(x*y) - mean(x * exp(a + b*x))"],
}

# The spec, its keys, its data and its definition.
CASES = {
    "linear_regression": (
        "linear_regression", {}, (REAL, np.c_[X, W]), lambda w: least_squares(w, REAL, X, W)[0],
    ),
    "logistic_regression": ("logistic_regression", ONE, (EVENT, X), LOGISTIC),
    "poisson_regression": ("poisson_regression", ONE, (COUNT, X), POISSON),
    "instrumental_variables": (
        "instrumental_variables", {"variables": ["y", "x[1]", "z[2]"]}, (REAL, X, np.c_[Z, W]),
        two_stages,
    ),
    "average_marginal_effect": ("average_marginal_effect", ONE, (EVENT, X), marginal_effect),
    "marginal_effects": (
        "marginal_effects", ONE, (SHARE, EVENT), change_in_probability,
    ),
    "poisson_rates": (
        "poisson_rates", {"variables": ["y", "exposure", "x[1]"]}, (COUNT, POSITIVE, X),
        solver(rate_scores, [0, 0], COUNT, POSITIVE, X),
    ),
    "aipw": ("aipw", {"variables": ["y", "t", "x"]}, (REAL, EVENT, X), doubly_robust),
    "a mean at the root": (
        "mean(exp(a + b*(x + 1)) - exp(a + b*x))", TO_POISSON, (COUNT, X), one_more,
    ),
    "moments as equations": (
        "mean(((x - m) / sqrt(v))^3)",
        {"unknowns": ["m", "v"], "equations": ["mean((x - m)^2) - v", "mean(x - m)"]},
        (POSITIVE,), skewness,
    ),
    "a likelihood": (
        {"shape": "k", "median less mean": "s * log(2)^(1/k) - mu"},
        {"unknowns": ["k", "s"], "minimize": "mean((x/s)^k - log(k/s) - (k - 1)*log(x/s))",
         "start": {"k": "mu / std(x)", "s": "mu"}},
        (POSITIVE,), weibull,
    ),
    "a penalty": (
        {},
        {"variables": ["y", "x[2]"], "unknowns": ["a", "b[2]"], "parameters": {"ridge": 0.25},
         "minimize": "mean(softplus(eta) - y*eta) + ridge * sum(b^2)",
         "define": {"eta": "a + sum(b*x)"}},
        (EVENT, np.c_[X, Z]), solver(ridge_scores, [0, 0, 0], EVENT, X, Z),
    ),
    "moments in the equation": (
        "b",
        {"variables": ["y", "x", "z"], "unknowns": ["b"], "equations": ["corr(y - exp(b*x), z)"],
         "start": {"b": 0.7}},
        (REAL, X, Z), uncorrelated,
    ),
}  # fmt: skip


@cache
def oracles(name, cluster=tuple(range(7)), weight=(1,) * 7):
    """One for each output. Its rows are the clusters."""

    @cache
    def outputs(of_units):
        own = [of_units[c] * w for c, w in zip(cluster, weight, strict=True)]
        return CASES[name][3]([each / mp.fsum(own) for each in own])

    units = {"unit": range(max(cluster) + 1)}
    count = len(outputs((mp.mpf(1) / len(units["unit"]),) * len(units["unit"])))
    return [Oracle(lambda law, k=k: outputs(tuple(law.weights))[k], units) for k in range(count)]
