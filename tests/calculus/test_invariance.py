"""A test and an interval do not depend on the scale in which the statistic is written."""

import math

import numpy as np
import pytest
from oracle import Oracle
from scipy import stats
from support import X, Y, one_warning, quietly

import momentc

RNG = np.random.default_rng
RATIO = "mean(x) / mean(y)"


def module_of(text, backend="python"):
    only = ["estimate", "stderr", "interval", "pvalue"]
    return momentc.compile(text, variables=["x", "y"], order=1, only=only, backend=backend)


def conversions(treated, control):
    return [np.arange(1000) < count for count in (treated, 1000, control, 1000)]


@pytest.mark.parametrize("events", [(3, 11), (10, 100), (25, 25), (40, 22)])
def test_the_arms_may_be_exchanged(events, backend):
    lift, data = momentc.compile("relative_lift", backend=backend), conversions(*events)
    p, exchanged = lift.pvalue(*data, null=0), conversions(*events[::-1])
    assert lift.pvalue(*exchanged, null=0) == pytest.approx(p, rel=1e-8)
    low, high = lift.interval(*exchanged)
    assert lift.interval(*data) == pytest.approx([1 / (1 + high) - 1, 1 / (1 + low) - 1], 1e-10)
    logged = momentc.compile("log_response_ratio", backend=backend).pvalue(*data[::2], null=0)
    assert logged == pytest.approx(p, rel=1e-8)
    exact = stats.fisher_exact([[count, 1000 - count] for count in events])[1]
    assert stats.norm.isf(p / 2) == pytest.approx(stats.norm.isf(exact / 2), rel=0.1, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "written", "function"),
    [
        (RATIO, "mean(y) / mean(x)", lambda t: 1 / t),
        (RATIO, "log(mean(x)) - log(mean(y)) + 1", lambda t: math.log(t) + 1),
        (RATIO, "(mean(x) - mean(y)) / abs(mean(y))", lambda t: t - 1),
        (RATIO, "mean(x)^3 / mean(y)^3", lambda t: t**3),
        ("var(x)", "std(x)", math.sqrt),
        ("var(x)", "3 - log(std(x))", lambda t: 3 - math.log(t) / 2),
        ("var(x)", "1 / (6 * std(x))", lambda t: 1 / (6 * math.sqrt(t))),
        ("std(x) / mean(x)", "100 * var(x) / mean(x)^2", lambda t: 100 * t**2),
        ("mean(x)", "1 / mean(x)", lambda t: 1 / t),
        ("corr(x, y)", "atanh(corr(x, y))", math.atanh),
        ("mean(log(x))", "exp(mean(log(x)))", math.exp),
        ("var(x) / var(y)", "std(y) / std(x)", lambda t: t**-0.5),
    ],
)
@pytest.mark.parametrize("order", [2, 3])
def test_limits_follow_a_monotone_map(text, written, function, order):
    x, noise = RNG(0).gamma(3, size=(2, 25))
    plain, other, data = module_of(text), module_of(written), (x, x + noise)
    low, high = plain.interval(*data, order=order)
    expected = sorted(map(function, (low, high)))
    assert list(other.interval(*data, order=order)) == pytest.approx(expected, rel=1e-10)
    if order == 3:
        assert other.pvalue(*data, null=function(low)) == pytest.approx(0.05, rel=1e-7)


def test_a_ratio_whose_denominator_may_be_zero_is_unbounded(backend):
    noise, y = RNG(1).normal(size=(2, 40))
    ratio, x, y = module_of(RATIO, backend), noise + 1, y - y.mean() - 0.05
    with one_warning("the denominator may be zero"):
        assert ratio.interval(x, y) == (-math.inf, math.inf)
    with quietly():
        p, exchanged = ratio.pvalue(x, y, null=8), ratio.pvalue(y, x, null=1 / 8)
    # Fieller's test, which here finds the null beyond the pole.
    assert p == pytest.approx(stats.ttest_1samp(x - 8 * y, 0)[1], abs=0.03)
    assert exchanged == pytest.approx(p, rel=1e-8)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_core_may_be_out_of_range(scale, backend):
    std = momentc.compile("std", backend=backend)
    expected = np.multiply(std.interval(X * 5), scale)
    assert std.interval(np.multiply(X * 5, scale)) == pytest.approx(expected, rel=1e-11, abs=0)


def test_abs_of_moments(backend):
    lift, x, y = "(mean(x) - mean(y)) / abs(mean(y))", np.subtract(X, 9), np.subtract(Y, 15)
    module = momentc.compile(lift, variables=["x", "y"], order=2, backend=backend)
    oracle = Oracle(lambda f: (f.mean(f.x) - f.mean(f.y)) / abs(f.mean(f.y)), {"x": x, "y": y})
    assert module.estimate(x, y, order=0) > 0  # from -10 to -5 is a gain
    assert module.estimate(x, y, method="factorial") == pytest.approx(oracle.estimate(2), 1e-11)
    assert module.estimate(x, y, method="jackknife") == pytest.approx(oracle.jackknife(), 1e-11)
    with quietly():
        high = module.interval(x, y, level=0.5, method="series").high
    assert high == pytest.approx(oracle.series(0.75, 3), rel=1e-10)


def test_abs_at_and_near_zero(backend):
    size, mean = module_of("abs(mean(x))", backend), momentc.compile("mean", backend=backend)
    with one_warning("abs of 0"):
        assert math.isnan(size.estimate([-1, 1, 2, -2], [0] * 4))
    x = RNG(2).normal(size=50)
    x = x - x.mean() - 0.1
    assert size.interval(x, x) == pytest.approx((0, -mean.interval(x).low))
    assert size.pvalue(x, x, null=0) == pytest.approx(mean.pvalue(x, null=0))


@pytest.mark.parametrize(
    ("text", "low"),
    [("abs(mean(x)) / std(x)", 0), ("log(abs(mean(x)))", -math.inf), ("-log(1 - corr(x, y)^2)", 0)],
)
def test_a_bound_that_can_be_reached_is_not_passed(text, low, backend):
    x = [-1.2, 0.3, 0.8, 1.9, -0.4, 0.6, -0.9, 1.4, 0.2, -0.1]
    module, y = module_of(text, backend), [0.5, -0.7, 1.1, 0.9, 0.2, -1.3, -0.6, 0.4, 1.5, -0.2]
    limits = module.interval(x, y)
    assert limits.low == low < module.estimate(x, y, order=0) < limits.high < math.inf
    assert module.pvalue(x, y, null=max(low, -50)) > 0.05


def test_a_long_tail_puts_no_pole_in_a_dispersion_index():
    x = RNG(77).exponential(size=(100, 3000))
    with quietly():
        low, high = momentc.compile("dispersion_index", backend="numpy").interval(x)
    assert np.isfinite(high - low).all()
    assert np.mean((low < 1) & (high > 1)) > 0.9


def test_a_set_of_one_column(backend):
    module = momentc.compile("slope(y, z[1])", variables=["y", "z[1]"], order=0, backend=backend)
    assert module.estimate(Y, np.c_[X]) == pytest.approx(stats.linregress(X, Y).slope, 1e-13)
