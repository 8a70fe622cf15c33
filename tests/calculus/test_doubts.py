"""An interval covers, or a warning names the cause; and ordinary data get none."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import one_warning, quietly

import momentc

RNG = np.random.default_rng


def covers(limits, truth=0):
    return np.mean((limits.low <= truth) & (truth <= limits.high))


def carried(count, rows):
    return 1.0 * (np.arange(rows) < count)


def test_one_treated_row_gets_the_models_interval(backend):
    x, y = carried(1, 100), RNG(0).normal(size=100)
    expected = 2 * 1.96 * stats.linregress(x, y).stderr
    for name, data in (
        ("regression_slope", (x, y)),
        ("regression_coefficient", (y, x, RNG(1).normal(size=(100, 2)))),
    ):
        module = momentc.compile(name, backend=backend)
        with one_warning("a regressor rests on few rows"):
            assert np.diff(module.interval(*data)) == pytest.approx(expected, rel=0.06)
        with one_warning("a regressor rests on few rows"):
            module.stderr(*data)


@pytest.mark.parametrize("treated", [1, 2, 3, 5])
def test_few_treated_rows_or_clusters_cover(treated):
    rng, slope, cluster = RNG(2), momentc.compile("regression_slope"), np.arange(240) // 8
    y = rng.normal(size=(1500, 30))[:, cluster] + rng.normal(size=(1500, 240))
    with quietly():
        rows = slope.interval(carried(treated, 100), rng.normal(size=(1500, 100)), axis=1)
        clusters = slope.clustered(carried(8 * treated, 240), y, cluster=cluster, axis=1).interval()
    assert min(covers(rows), covers(clusters)) > 0.92


def test_one_treated_cluster_is_named(array_backend):
    cluster, rng = np.arange(240) // 8, RNG(3)
    y = 5 * rng.normal(size=30)[cluster] + rng.normal(size=240)
    module = momentc.compile("regression_coefficient", backend=array_backend)
    found = module.clustered(y, cluster == 0, rng.normal(size=(240, 2)), cluster=cluster)
    with one_warning("a regressor rests on few rows or clusters"):
        found.summary()


def test_no_events_in_a_small_arm(backend):
    """Fisher's test gives 0.23."""
    slope = momentc.compile("regression_slope", backend=backend)
    with one_warning("use an exact or permutation test"):
        assert slope.pvalue(carried(20, 200), carried(18, 200)[::-1], null=0) > 0.05


@pytest.mark.parametrize("units", [1, 100])
def test_a_variance_that_is_only_rounding(units, backend):
    returns = units * pd.Series(100 * 1.0003 ** np.arange(300)).pct_change().dropna()
    sharpe = momentc.compile("sharpe", backend=backend)
    for ask in (
        sharpe.estimate,
        sharpe.summary,
        lambda r: sharpe.estimate(r, method="jackknife"),
        lambda r: sharpe.State().update(r).stderr(),
    ):
        with one_warning("only the rounding of the data"):
            ask(returns)
    assert momentc.compile("std", backend=backend).estimate(returns, order=0) < 1e-13


@pytest.mark.parametrize("total", [1, 0])
def test_shares_that_add_up(total, backend):
    shares = RNG(4).dirichlet(np.ones(5), 100) - (1 - total) / 5
    with one_warning("only the rounding of the data"):
        momentc.compile("cronbach_alpha", backend=backend).estimate(shares)


@pytest.mark.parametrize(("centre", "spread"), [(1e7, 0.1), (1.7e18, 1e6), (6.6e-34, 1e-43)])
def test_real_data_far_from_zero_are_quiet(centre, spread, backend):
    x = centre + spread * RNG(5).normal(size=200)
    found = momentc.compile("sharpe", backend=backend).estimate(x, order=0)
    assert found == pytest.approx(x.mean() / np.std(x - x[0]), rel=1e-9)


def test_r_squared_of_noise():
    y, x = RNG(6).normal(size=(1000, 200)), RNG(7).normal(size=(1000, 200, 2))
    module = momentc.compile("r_squared")
    with quietly():
        p, limits = module.pvalue(y, x, null=0, axis=1), module.interval(y, x, axis=1)
        exact = stats.beta.sf(module.estimate(y, x, order=0, axis=1), 1, 197 / 2)
    assert np.median(abs(p - exact)) < 0.1
    assert p.min() > 1e-6
    assert 0.92 < covers(limits) < 0.98
    assert np.array_equal(p > 0.05, limits.low == 0)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("cuped_difference", ([1, 2, 4], [5] * 3, [1, 3, 8], [5] * 3), "one value.* in x1 or x0"),
        ("relative_lift", ([0, 1, 1], [1, 2, 3], [0] * 3, [2, 1, 1]), "no events.* in d1 or y0"),
        ("relative_lift", ([0] * 3, [1, 2, 3], [0, 1, 1], [2, 1, 1]), "of y1, d1 is constant"),
        ("log_response_ratio", ([0] * 3, [0, 1, 1]), "no events.* in x or y"),
    ],
)
def test_the_cause_of_a_missing_interval(name, data, cause, backend):
    with one_warning(cause):
        assert math.isnan(momentc.compile(name, backend=backend).interval(*data).low)


@pytest.mark.parametrize("name", ["variance", "skewness", "kurtosis"])
def test_ordinary_samples_seldom_warn(name):
    interval = momentc.compile(name).interval
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for x in RNG(8).gamma(4, size=(500, 30)):
            interval(x)
    assert len(caught) <= 15


def test_a_warning_names_its_groups(array_backend):
    x, skewness = (
        RNG(9).gamma(9, size=(5000, 40)),
        momentc.compile("skewness", backend=array_backend),
    )
    x[[7, 4500]] = 1
    groups = skewness.grouped(x.ravel(), by=np.repeat([f"k{k:04}" for k in range(5000)], 40))
    with one_warning(r"undefined \(in the groups 'k0007', 'k4500'\)$"):
        groups.estimate(order=0)
    cluster = np.arange(400) // 10
    domains = skewness.clustered(x[10:20].ravel(), cluster=cluster, by=np.minimum(cluster // 3, 4))
    with one_warning(r"too few clusters[^;]* \(in the groups 0, 1, 2 and others\)"):
        domains.stderr()


def test_a_slope_of_one_event(backend):
    with one_warning("broken down"):
        momentc.compile("regression_slope", backend=backend).interval(
            carried(25, 50), carried(1, 50)
        )
