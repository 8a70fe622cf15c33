"""Stationary series, and several chains of one."""

import math

import numpy as np
import pandas as pd
import pytest
from mpmath import mp
from scipy import signal, stats
from support import one_warning, quietly

import momentc

RNG = np.random.default_rng


@pytest.fixture
def compiled(array_backend):
    return lambda name: momentc.compile(name, backend=array_backend)


def autoregressive(rho, *shape, seed=0):
    """With variance 1, along the last axis."""
    shocks = RNG(seed).normal(size=(*shape[:-1], shape[-1] + 300)) * math.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks)[..., 300:]


@pytest.mark.parametrize("lags", [0, 1, 7, 500])
def test_newey_west(lags, compiled):
    x, y = autoregressive(0.6, 2, 200)
    dx = x - x.mean()
    u = dx * (y - y.mean() - dx * np.polyfit(x, y, 1)[0]) / dx.var()
    kernel = np.maximum(1 - abs(np.subtract.outer(range(200), range(200))) / (lags + 1), 0)
    found = compiled("regression_slope").timeseries(x, y).stderr(lags=lags)
    assert found == pytest.approx(math.sqrt(u @ kernel @ u) / 200, rel=1e-11)


def test_newey_west_of_statsmodels(compiled):
    sm = pytest.importorskip("statsmodels.api")
    y, x, *z = autoregressive(0.5, 4, 300)
    fit = sm.OLS(y, sm.add_constant(np.c_[(x, *z)])).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    found = compiled("regression_coefficient").timeseries(y, x, np.transpose(z))
    assert found.stderr(lags=6) == pytest.approx(fit.bse[1], rel=1e-11)


@pytest.mark.parametrize(("n", "terms"), [(125, 10), (997, 39), (1000, 40)])
def test_ewc(n, terms, compiled):
    x = autoregressive(0.3, n)
    cosines = np.cos(np.pi * np.outer(range(1, terms + 1), np.arange(n) + 0.5) / n)
    error = math.sqrt(np.mean(2 / n * (cosines @ x) ** 2) / n)
    series = compiled("mean").timeseries(x)
    t = mp.findroot(
        lambda t: mp.betainc(terms / 2, 0.5, 0, terms / (terms + t * t), True) - 0.1, 1.7
    )
    expected = x.mean() - float(t) * error, x.mean() + float(t) * error
    assert series.interval(level=0.9, method="ewc") == pytest.approx(expected, rel=1e-10)
    less = series.interval(method="ewc", alternative="less")
    assert less == pytest.approx((-math.inf, expected[1]), rel=1e-10)


def test_the_default_error_is_the_documented_one(compiled):
    x = autoregressive(0.9, 1344)  # 48 blocks at first, of four pieces each
    size = 7  # of a piece, which starts at every quarter of that
    ends = np.r_[0, np.tile(x - x.mean(), 3).cumsum()]

    def totals(first, pieces, count):
        starts = 1344 + first * size + np.arange(count) * size / 4
        return ends[np.ceil(starts + pieces * size).astype(int)] - ends[np.ceil(starts).astype(int)]

    while True:
        count = 1344 // size
        pieces = totals(0, 1, 4 * count - 3)
        r = pieces[4:] @ pieces[:-4] / (pieces @ pieces)
        r += (1 + 3 * r) / count
        if r <= 0.3 or count < 64:
            break
        size *= 2
    assert size > 7
    r = min(r, 0.6)
    blocks = (totals(0, 4, 4 * count) - r * totals(-1, 4, 4 * count)) / (1 - r)
    error = count / 4 * blocks.std() / math.sqrt(count / 4 - 1) / 1344
    series = compiled("mean").timeseries(x)
    assert series.stderr() == pytest.approx(error, rel=1e-11)
    assert series.tau == pytest.approx(error**2 / (x.var(ddof=1) / 1344), rel=1e-11)
    assert series.effective_n == pytest.approx(1344 / series.tau)


def test_a_markov_chain_with_a_known_answer(compiled):
    """Two states, with the chance 1/20 of a switch: tau is (1 + 0.9)/(1 - 0.9)."""
    x = np.cumsum(RNG(1).random(400_000) < 0.05) % 2
    assert compiled("mean").timeseries(x).tau == pytest.approx(19, rel=0.1)


def test_the_bias_from_dependence_is_removed():
    """The plug-in variance falls short by tau/n, and that for independent rows by (tau - 1)/n."""
    found = momentc.compile("variance").timeseries(autoregressive(0.6, 8000, 200), axis=1)
    with quietly():
        correction = found.estimate() - found.estimate(order=0)
    assert correction.mean() == pytest.approx(4 / 200, rel=0.1)


@pytest.mark.parametrize(("rho", "n", "least"), [(0, 200, 0.94), (0.8, 500, 0.935)])
def test_coverage(rho, n, least):
    with quietly():
        series = momentc.compile("mean").timeseries(autoregressive(rho, 6000, n), axis=1)
        low, high = series.interval()
    assert least < np.mean((low < 0) & (high > 0)) < 0.96 + rho / 100


def test_chains_pool_however_their_rows_are_mixed(compiled):
    chains, mean = autoregressive(0.5, 3, 400), compiled("mean")
    mixed = mean.timeseries(chains.T.ravel(), chain=np.tile(["a", "b", "c"], 400))
    assert mixed.summary() == mean.timeseries(chains.ravel()).summary()
    u = chains - chains.mean()
    variance = (u**2).sum() + (u[:, 1:] * u[:, :-1]).sum()
    assert mixed.stderr(lags=1) == pytest.approx(math.sqrt(variance) / 1200, rel=1e-12)


def test_a_gap_keeps_its_place_in_time(compiled):
    x = autoregressive(0.5, 400)
    x[100:130] = np.nan
    series = compiled("mean").timeseries(x, nan_policy="omit")
    u = np.nan_to_num(x - np.nanmean(x))
    assert (series.n, series.estimate(order=0)) == (370, pytest.approx(np.nanmean(x)))
    assert series.stderr(lags=1) == pytest.approx(math.sqrt(u @ u + u[1:] @ u[:-1]) / 370, 1e-12)
    assert math.isnan(compiled("mean").timeseries(x).stderr())


def test_many_series_and_offsets(compiled):
    x, std = np.round(autoregressive(0.4, 3, 300) * 256), compiled("std")
    each = np.transpose([std.timeseries(own).summary() for own in x])
    np.testing.assert_allclose(std.timeseries(x.T + 1e12).summary(), each, rtol=1e-10)


def test_the_back_ends_agree_on_two_series():
    x, y = autoregressive(0.7, 900) + 5, autoregressive(0.2, 333, seed=1) + 4
    modules = (momentc.compile("log_cv_ratio", backend=name) for name in ("numpy", "c"))
    first, second = (module.timeseries(x, y).summary() for module in modules)
    assert first[1:] == pytest.approx(second[1:], rel=1e-10)


@pytest.mark.parametrize("x", [RNG(2).normal(size=2000).cumsum(), [1.0, 3, 2, 7]])
def test_a_series_that_is_too_short(x, compiled):
    with one_warning("too short for its autocorrelation time"):
        compiled("mean").timeseries(x).interval()


def test_constant_and_empty_series(compiled):
    assert compiled("mean").timeseries(np.ones(50)).stderr() == 0
    with one_warning("too few rows"):
        assert math.isnan(compiled("mean").timeseries([]).stderr())


def test_the_width_hardly_depends_on_where_the_series_starts():
    x, sharpe = RNG(3).standard_t(5, (60, 128)) + 0.2, momentc.compile("sharpe")
    with quietly():
        fits = [sharpe.timeseries(x[:, k:], axis=1) for k in range(9)]
        widths = [[np.diff(f.interval(method=m), axis=0) for f in fits] for m in ("nested", "ewc")]
    own, ewc = np.ptp(np.log(widths), axis=1).mean(axis=(1, 2))
    assert own < 1.5 * ewc


def test_chains_that_disagree_are_clusters(compiled):
    x, chain = autoregressive(0.5, 4, 300) + np.c_[[0, 1, -1, 0.5]], np.arange(1200) // 300
    series, means = compiled("mean").timeseries(x.ravel(), chain=chain), x.mean(axis=1)
    assert series.stderr() == pytest.approx(stats.sem(means), rel=1e-12)
    expected = stats.t.interval(0.95, 3, means.mean(), stats.sem(means))
    assert series.interval(method="ewc") == pytest.approx(expected, rel=1e-9)
    assert np.diff(series.interval()) >= np.diff(expected) * (1 - 1e-9)


@pytest.mark.parametrize("method", ["nested", "ewc"])
def test_chains_cover_whether_or_not_they_agree(method):
    x, mean = autoregressive(0.5, 1500, 4, 200), momentc.compile("mean")
    widths = []
    for spread in (0, 1):
        shifted = (x + spread * RNG(4).normal(size=(1500, 4, 1))).reshape(1500, -1)
        with quietly():
            fit = mean.timeseries(shifted, chain=np.arange(800) // 200, axis=1)
            low, high = fit.interval(method=method)
        assert 0.93 < np.mean((low < 0) & (high > 0)) < 0.975
        widths.append(np.median(high - low))
    with quietly():
        low, high = mean.timeseries(x.reshape(1500, -1), axis=1).interval(method=method)
    assert widths[0] < 1.06 * np.median(high - low)


@pytest.mark.parametrize("index", [pd.date_range, pd.period_range])
def test_dates_out_of_order(index, compiled):
    mean, x = (
        compiled("mean"),
        pd.Series(autoregressive(0.5, 300), index("2020-01-01", periods=300)),
    )
    shuffled = x.sample(frac=1, random_state=0)
    for data in (shuffled, shuffled.to_frame()):
        with one_warning("dates of the index are out of order"):
            mean.timeseries(data)
    assert mean.timeseries(x[::-1]).n == 300
    assert mean.timeseries(pd.concat([x, x]), chain=np.arange(600) // 300).n == 600
    with one_warning("give the keys of separate runs as chain"):
        mean.timeseries(pd.concat([x, x], keys=["a", "b"]))


@pytest.mark.parametrize("axis", [(0, 1), None])
def test_steps_by_walkers_are_no_one_series(axis, compiled):
    x, mean = autoregressive(0.5, 4, 300).T, compiled("mean")
    with pytest.raises(ValueError, match=r"one axis.*chain"):
        mean.timeseries(x, axis=axis)
    assert mean.timeseries(x[:, :1], axis=axis).tau == mean.timeseries(x[:, 0]).tau


def test_a_table_of_series_with_a_p_value(compiled):
    series = compiled("mean").timeseries(
        pd.DataFrame(autoregressive(0.3, 2, 300).T, columns=["a", "b"])
    )
    table = series.table(level=0.9, null=0)
    assert (table["series"], list(table)[-1]) == (["a", "b"], "pvalue")
    assert list(table["pvalue"]) == list(series.pvalue(null=0))
    assert list(table["low"]) == list(series.interval(level=0.9).low)
