"""The default estimate is never impossible, and on ordinary data it is the factorial one."""

import math

import numpy as np
import pytest
from catalogue_definitions import DEFINITIONS
from oracle import Oracle
from scipy import stats
from support import estimator, one_warning, quietly, slow

import momentc

RNG = np.random.default_rng


@pytest.mark.parametrize(
    ("name", "data", "factorial", "low", "high"),
    [
        ("correlation", {"x": [15, 3, 18, 19, 16], "y": [22, 3, 19, 20, 23]}, 1.147, -1, 1),
        ("kurtosis", {"x": [16, 16, 16, 16, 8]}, -29.9, -2, math.inf),
        ("geometric_mean", {"x": [21, 0.5, 0.5, 2, 14000]}, -90.7, 0, math.inf),
    ],
)
def test_it_stops_before_it_leaves_the_range(name, data, factorial, low, high, backend):
    module, oracle = momentc.compile(name, backend=backend), Oracle(DEFINITIONS[name][1], data)
    assert module.estimate(**data, method="factorial") == pytest.approx(factorial, rel=2e-3)
    expected = oracle.guarded(low, high)
    assert low < expected < high
    for holder in (module.estimate, lambda **data: module.State().update(**data).estimate()):
        with one_warning("stop early.*jackknife"):
            assert holder(**data) == pytest.approx(expected, rel=1e-11)
    with one_warning("stop early.*jackknife"):
        assert module.summary(**data).estimate == pytest.approx(expected, rel=1e-11)


def test_it_stops_where_the_corrections_diverge(backend):
    """Those of a reciprocal grow factorially once the mean is within a standard error of zero."""
    x = RNG(0).normal(size=40)
    x += 0.1 - x.mean()
    reciprocal = estimator("1 / mu", backend=backend)
    assert abs(reciprocal(x, method="factorial")) > 100
    with one_warning("stop early"):
        assert reciprocal(x) == pytest.approx(10 - x.var() / 0.1**3 / 39)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("correlation", -1, 1), ("kurtosis", -2, math.inf), ("std", 0, math.inf),
     ("geometric_mean", 0, math.inf), ("theil", 0, math.inf), slow("partial_correlation", -1, 1)],
)  # fmt: skip
def test_no_small_sample_leaves_the_range(name, low, high, array_backend):
    only = {"only": "estimate"} if name == "partial_correlation" else {}  # the others are built
    module = momentc.compile(name, backend=array_backend, **only)
    data = np.ceil(RNG(1).lognormal(0, 2, size=(len(module.VARIABLES), 5, 4000)))
    with quietly():
        for order in (1, 2, 3):
            found = module.estimate(*data, order=order)
            assert low <= np.nanmin(found) <= np.nanmax(found) <= high


def test_rounding_takes_no_plugin_out_of_the_range(backend):
    correlation = momentc.compile("correlation", backend=backend)
    kurtosis = momentc.compile("kurtosis", backend=backend)
    for x in RNG(2).normal(size=(100, 9)):
        assert 1 - 1e-15 < correlation.estimate(x, 0.3 * x + 1, order=0) <= 1
        assert -2 <= kurtosis.estimate([x[0], x[1]] * 3, order=0) < -2 + 1e-15


@pytest.mark.parametrize(
    "law", [stats.norm(3), stats.expon(), stats.lognorm(0.5), stats.poisson(4)]
)
@pytest.mark.parametrize(
    "name", ["skewness", "kurtosis", "cv", "sharpe", "correlation", "cohens_d"]
)
def test_on_ordinary_data_it_has_the_bits_of_factorial(name, law, array_backend):
    module = momentc.compile(name, backend=array_backend)
    data = law.rvs(size=(len(module.VARIABLES), 50, 2003), random_state=RNG(3)).cumsum(axis=0)
    with quietly():
        assert np.mean(module.estimate(*data) == module.estimate(*data, method="factorial")) >= 0.98


def test_corrections_that_are_rounding_error_do_not_diverge(backend):
    x = np.array([-3.1, -1.7, -0.3, 0.3, 1.7, 3.1]) + 0.1
    assert momentc.compile("skewness", backend=backend).estimate(x) == pytest.approx(0, abs=1e-14)


def test_a_polynomial_stays_unbiased_outside_its_range(backend):
    x = [-3.0, 1.0, 2.0, 0.5]
    square = momentc.compile("mu^2", backend=backend).estimate(x)
    assert square == pytest.approx(np.mean(x) ** 2 - np.var(x, ddof=1) / 4)
    assert square < 0
    fourth = estimator("mu^4", backend=backend)
    products = math.prod(x)  # the U-statistic of four rows
    assert fourth(x) == pytest.approx(products)
    with one_warning("stop early"):  # at this order it is not exact
        assert fourth(x, order=1) == pytest.approx(np.mean(x) ** 4)
