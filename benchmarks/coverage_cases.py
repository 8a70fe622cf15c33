"""Pairs of a statistic and a law. The statistics are written again here, in plain NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from statsmodels import datasets

Array = NDArray[np.float64]
Mean = Callable[[Array], Array]  # along the last axis, which it keeps


def _moment(mean: Mean, *columns: Array) -> Array:
    return mean(reduce(np.multiply, [column - mean(column) for column in columns]))


def _var(mean: Mean, x: Array) -> Array:
    return _moment(mean, x, x)


def _cv(mean: Mean, x: Array) -> Array:
    return np.sqrt(_var(mean, x)) / mean(x)


def _corr(mean: Mean, x: Array, y: Array) -> Array:
    return _moment(mean, x, y) / np.sqrt(_var(mean, x) * _var(mean, y))


# Each takes one mean for each sample, and then the columns.
STATISTICS: dict[str, Callable[..., Array]] = {
    "mean": lambda m, x: m(x),
    "proportion": lambda m, x: m(1.0 * (x != 0)),
    "variance": _var,
    "std": lambda m, x: np.sqrt(_var(m, x)),
    "cv": _cv,
    "sharpe": lambda m, x: 1 / _cv(m, x),
    "sortino": lambda m, x: m(x) / np.sqrt(m(np.minimum(x, 0) ** 2)),
    "skewness": lambda m, x: _moment(m, x, x, x) / _var(m, x) ** 1.5,
    "kurtosis": lambda m, x: _moment(m, x, x, x, x) / _var(m, x) ** 2 - 3,
    "third_cumulant": lambda m, x: _moment(m, x, x, x),
    "dispersion_index": lambda m, x: _var(m, x) / m(x),
    "process_capability": lambda m, x: 1 / np.sqrt(_var(m, x)),
    "geometric_mean": lambda m, x: np.exp(m(np.log(x))),
    "theil": lambda m, x: m(x * np.log(x)) / m(x) - np.log(m(x)),
    "log_mean_exp": lambda m, x: np.log(m(np.exp(x))),
    "ratio_of_means": lambda m, x, y: m(y) / m(x),
    "correlation": _corr,
    "fisher_z": lambda m, x, y: np.arctanh(_corr(m, x, y)),
    "regression_slope": lambda m, x, y: _moment(m, x, y) / _var(m, x),
    "coskewness": lambda m, x, y: _moment(m, x, y, y) / (np.sqrt(_var(m, x)) * _var(m, y)),
    "mean_difference": lambda m, k, x, y: m(x) - k(y),
    "cohens_d": lambda m, k, x, y: (m(x) - k(y)) / np.sqrt((_var(m, x) + _var(k, y)) / 2),
    "log_response_ratio": lambda m, k, x, y: np.log(m(x) / k(y)),
    "log_cv_ratio": lambda m, k, x, y: np.log(_cv(m, x) / _cv(k, y)),
    "relative_lift": lambda m, k, y1, d1, y0, d0: m(y1) / m(d1) / (k(y0) / k(d0)) - 1,
}


@dataclass(frozen=True)
class Law:
    """The columns of one sample, as a function of independent SciPy distributions."""

    name: str
    sources: tuple[Any, ...]
    columns: Callable[..., tuple[Array, ...]] = lambda *values: values

    def draw(self, shape: tuple[int, int], rng: np.random.Generator) -> tuple[Array, ...]:
        return self.columns(*(1.0 * s.rvs(size=shape, random_state=rng) for s in self.sources))

    def quadrature(self) -> tuple[Mean, tuple[Array, ...]]:
        rules = [_rule(source, 20001 if len(self.sources) == 1 else 401) for source in self.sources]
        nodes, weights = (np.meshgrid(*part) for part in zip(*rules, strict=True))
        weight = np.prod(weights, axis=0).ravel()
        return lambda x: np.array([weight @ x]), self.columns(*(node.ravel() for node in nodes))


def _rule(source: Any, count: int) -> tuple[Array, Array]:
    """The trapezoidal rule on the normal scale, or every value of a discrete law."""
    if hasattr(source, "pmf"):
        values = np.arange(source.ppf(1e-15), source.isf(1e-15) + 1)
        return values, source.pmf(values)
    z = np.linspace(-8, 8, count)
    tail, density = stats.norm.sf(abs(z)), stats.norm.pdf(z)
    return np.where(z < 0, source.ppf(tail), source.isf(tail)), density / density.sum()


@dataclass(frozen=True)
class Case:
    statistic: str
    laws: tuple[Law, ...]
    rows: int = 1  # for each unit of n: rare events need more

    @property
    def name(self) -> str:
        return f"{self.statistic}, {' vs '.join(law.name for law in self.laws)}"

    def draw(self, count: int, n: int, rng: np.random.Generator) -> list[tuple[Array, ...]]:
        """A second sample is half as large again as the first."""
        n *= self.rows
        return [law.draw((count, n + k * n // 2), rng) for k, law in enumerate(self.laws)]

    def truth(self) -> float:
        means, columns = zip(*(law.quadrature() for law in self.laws), strict=True)
        return float(STATISTICS[self.statistic](*means, *sum(columns, ()))[0])

    def plugin(self, *columns: Array, axis: int = -1) -> Array:
        """As `scipy.stats.bootstrap` calls it."""
        means = [lambda x: x.mean(axis, keepdims=True)] * len(self.laws)
        return STATISTICS[self.statistic](*means, *columns).squeeze(axis)


def law(name: str, *arguments: float) -> Law:
    written = f"{name}({', '.join(map(str, arguments))})" if arguments else name
    return Law(written, (getattr(stats, name)(*arguments),))


def _linear(name: str, rho: float, x: Law, noise: Law) -> Law:
    sources = x.sources + noise.sources
    return Law(name, sources, lambda u, e: (u, rho * u + np.sqrt(1 - rho**2) * e))


def inflated(chance: float, amount: Law) -> Law:
    """Zero, but for this chance."""
    sources = (stats.bernoulli(chance), *amount.sources)
    return Law(f"{chance} of {amount.name}", sources, lambda event, x: (event * x,))


def per_user(metric: Law) -> Law:
    """With a denominator of 1."""
    return Law(metric.name, metric.sources, lambda *v: (*metric.columns(*v), np.ones_like(v[0])))


def population(name: str, *columns: str) -> Law:
    """The rows of a data set that statsmodels ships, drawn with replacement."""
    table = getattr(datasets, name).load_pandas().data[list(columns)].to_numpy(float).T
    rows = stats.randint(0, table.shape[1])
    return Law(f"{name} {' and '.join(columns)}", (rows,), lambda i: tuple(table[:, i.astype(int)]))


def cases(statistic: str, *laws: Law | tuple[Law, Law], rows: int = 1) -> list[Case]:
    return [Case(statistic, each if isinstance(each, tuple) else (each,), rows) for each in laws]


NORMAL, EXPONENTIAL, UNIFORM, GAMMA = law("norm"), law("expon"), law("uniform"), law("gamma", 4)
LAPLACE, LOGISTIC, LOGNORMAL = law("laplace"), law("logistic"), law("lognorm", 0.5)
WEIBULL, T8, POISSON = law("weibull_min", 1.5), law("t", 8), law("poisson", 4)
BINORMAL = _linear("binormal(0.5)", 0.5, NORMAL, NORMAL)
SKEWED_PAIR = _linear("exponential pair(0.6)", 0.6, EXPONENTIAL, EXPONENTIAL)
HEAVY_PAIR = _linear("t(8) pair(0.8)", 0.8, T8, T8)
SPENDING = Law("gamma, times noise", GAMMA.sources + LOGNORMAL.sources, lambda x, e: (x, x * e))
FANNING = Law("heteroscedastic", UNIFORM.sources + LOGISTIC.sources, lambda x, e: (x, x + x * e))

CORE = [
    *cases("mean", EXPONENTIAL),
    *cases("variance", NORMAL, EXPONENTIAL),
    *cases("cv", GAMMA),
    *cases("sharpe", law("norm", 0.5, 1)),
    *cases("skewness", GAMMA),
]

# The constants of the nested method were fitted to these and to the core.
FITTED = [
    *cases("mean", NORMAL, UNIFORM, LAPLACE, law("lognorm", 1), POISSON),
    *cases("variance", UNIFORM, LAPLACE, GAMMA, law("beta", 2, 5)),
    *cases("std", NORMAL, EXPONENTIAL),
    *cases("cv", law("norm", 5, 1), EXPONENTIAL, UNIFORM),
    *cases("sharpe", law("laplace", 0.3, 1), EXPONENTIAL),
    *cases("skewness", NORMAL, UNIFORM, LAPLACE, law("beta", 2, 5), EXPONENTIAL),
    *cases("kurtosis", NORMAL, UNIFORM),
    *cases("third_cumulant", NORMAL, GAMMA),
    *cases("dispersion_index", POISSON),
    *cases("geometric_mean", EXPONENTIAL),
    *cases("theil", GAMMA),
    *cases("ratio_of_means", SPENDING),
    *cases("correlation", BINORMAL, SKEWED_PAIR, _linear("binormal(0.9)", 0.9, NORMAL, NORMAL)),
    *cases("regression_slope", BINORMAL, SPENDING),
    *cases("mean_difference", (EXPONENTIAL, NORMAL)),
    *cases("cohens_d", (law("norm", 0.8, 1), NORMAL)),
    *cases("log_cv_ratio", (GAMMA, EXPONENTIAL)),
    *cases("proportion", law("bernoulli", 0.4)),
    *cases("proportion", law("bernoulli", 0.1), rows=4),
    *cases("mean", law("poisson", 0.7), inflated(0.5, EXPONENTIAL)),
    *cases("variance", law("poisson", 2)),
    *cases("cv", inflated(0.7, GAMMA)),
    *cases("mean_difference", (law("bernoulli", 0.5), law("bernoulli", 0.3))),
    *cases("log_response_ratio", (law("poisson", 1), law("poisson", 2))),
    *cases("relative_lift", (per_user(law("bernoulli", 0.15)),) * 2, rows=4),
    *cases("relative_lift", (per_user(inflated(0.2, EXPONENTIAL)),) * 2, rows=4),
    *cases("relative_lift", (per_user(inflated(0.2, law("lognorm", 1))),) * 2, rows=4),
    *cases("log_response_ratio", (law("lognorm", 1), GAMMA)),
    *cases("process_capability", NORMAL, GAMMA),
    *cases("std", LAPLACE, GAMMA, population("engel", "foodexp")),
    *cases("mean", population("engel", "income"), population("statecrime", "murder")),
    *cases("mean", population("fair", "affairs"), rows=2),
    *cases("std", population("fair", "age"), population("nile", "volume")),
    *cases("skewness", population("fair", "educ")),
    *cases("cv", population("sunspots", "SUNACTIVITY")),
    *cases("correlation", population("fair", "age", "children")),
    *cases("ratio_of_means", population("engel", "income", "foodexp")),
    *cases("regression_slope", population("fair", "yrs_married", "rate_marriage")),
]

# And to these, which count for more: they are the commonest questions that have a long tail.
LONG_TAILED = [
    *cases("mean", law("lognorm", 1.3), law("gamma", 0.3)),
    *cases("mean", population("grunfeld", "invest"), population("ccard", "AVGEXP")),
    *cases("mean_difference", (law("lognorm", 1),) * 2),
]

# The rest played no part in the fit.
HELD_OUT = [
    *cases("mean", law("chi2", 1), law("t", 5)),
    *cases("variance", LOGNORMAL, T8),
    *cases("std", WEIBULL),
    *cases("cv", LOGNORMAL),
    *cases("sharpe", law("t", 8, 0.2)),
    *cases("sortino", law("logistic", 0.2, 1)),
    *cases("skewness", WEIBULL, LOGISTIC),
    *cases("kurtosis", law("beta", 2, 2)),
    *cases("dispersion_index", law("nbinom", 5, 0.5)),
    *cases("process_capability", LOGISTIC),
    *cases("theil", LOGNORMAL),
    *cases("log_mean_exp", NORMAL),
    *cases("ratio_of_means", SKEWED_PAIR),
    *cases("correlation", HEAVY_PAIR),
    *cases("fisher_z", SPENDING),
    *cases("regression_slope", FANNING),
    *cases("coskewness", BINORMAL),
    *cases("mean_difference", (LOGNORMAL, WEIBULL)),
    *cases("cohens_d", (GAMMA, EXPONENTIAL)),
    *cases("log_response_ratio", (EXPONENTIAL, LOGNORMAL)),
    *cases("log_cv_ratio", (WEIBULL, LOGNORMAL)),
]

DISCRETE = [
    *cases("proportion", law("bernoulli", 0.25)),
    *cases("mean", law("nbinom", 1, 0.4), inflated(0.4, LOGNORMAL)),
    *cases("std", law("binom", 6, 0.3)),
    *cases("dispersion_index", inflated(0.7, law("poisson", 3))),
    *cases("mean_difference", (law("bernoulli", 0.35), law("bernoulli", 0.6))),
    *cases("log_response_ratio", (law("nbinom", 2, 0.5), law("poisson", 1.5))),
    *cases("relative_lift", (per_user(inflated(0.6, LOGNORMAL)), per_user(inflated(0.5, WEIBULL)))),
]

REAL = [
    *cases("mean", population("randhie", "mdvis"), population("cancer", "cancer")),
    *cases("variance", population("anes96", "age")),
    *cases("std", population("randhie", "disea")),
    *cases("cv", population("star98", "AVSALK")),
    *cases("sharpe", population("macrodata", "realint")),
    *cases("skewness", population("star98", "LOWINC")),
    *cases("correlation", population("anes96", "selfLR", "PID")),
    *cases("regression_slope", population("star98", "LOWINC", "PERHISP")),
    *cases("ratio_of_means", population("cancer", "population", "cancer")),
]

SKEWED_MEANS = cases(
    "mean",
    population("randhie", "mdvis"),
    population("cancer", "cancer"),
    population("star98", "NBELOW"),
    population("anes96", "popul"),
    population("fair", "affairs"),
)
