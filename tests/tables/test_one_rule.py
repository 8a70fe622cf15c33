"""A statistic gets the same answer however it is spelled, and from whatever thread."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from support import quietly

import momentc

INDEX = np.arange(400)
NOISE = np.random.RandomState(0).normal(size=(3, 400))
MEANS = {"a": "mean(x)", "b": "mean(y)"}


def means_as_equations():
    keys = {"unknowns": ["a", "b"], "equations": ["mean(x - a)", "mean(y - b)"]}
    return momentc.compile({}, variables=["x", "y"], **keys, backend="numpy")


def test_two_ways_may_be_exchanged():
    firm, year = INDEX % 20, INDEX // 20
    x = NOISE[0] + NOISE[2][firm]
    data = {
        "x": x,
        "y": NOISE[1] + NOISE[2][firm] + NOISE[2][20 + year],
        "firm": firm,
        "year": year,
    }
    module = momentc.compile(MEANS, backend="numpy")
    expected = module.clustered(x, data["y"], cluster=firm, cluster2=year).interval(
        simultaneous=True
    )
    for first, second in (("firm", "year"), ("year", "firm")):
        table = momentc.run(MEANS, data, cluster=first, cluster2=second, simultaneous=True)
        assert table["low"] == pytest.approx(expected.low, rel=1e-9)


def test_a_series_has_one_correlation():
    x, y = lfilter([1], [1, -0.6], [NOISE[0], NOISE[0] + NOISE[1]])
    series = momentc.compile(MEANS, backend="numpy").timeseries(x, y)
    table = momentc.run(MEANS, {"x": x, "y": y}, timeseries=True, simultaneous=True)
    assert table["low"] == pytest.approx(series.interval(simultaneous=True).low, rel=1e-9)
    assert means_as_equations().timeseries(x, y).covariance() == pytest.approx(series.covariance())


@pytest.mark.parametrize("seed", range(12))
def test_the_covariance_of_two_ways_is_possible(seed):
    x, y = np.random.RandomState(seed).normal(size=(2, 36))
    design = {"cluster": INDEX[:36] % 6, "cluster2": INDEX[:36] // 6}
    with quietly():
        solved = means_as_equations().clustered(x, y, **design).covariance()
        direct = momentc.compile(MEANS, backend="numpy").clustered(x, y, **design).covariance()
    assert np.linalg.eigvalsh(solved).min() > -1e-12
    assert solved == pytest.approx(direct)


def test_one_treated_cluster_hides_its_error_from_neither():
    """With like clusters, the true error is the sandwich's times the root of their number."""
    state, post = np.repeat(np.arange(27), 20), np.tile(np.arange(20) // 10, 27)
    random = np.random.RandomState(1)
    y = random.normal(size=540) + random.normal(size=54)[2 * state + post]
    data = {"y": y, "state": state, "post": post, "treated": state == 0, "did": post * (state == 0)}
    changes = np.diff(y.reshape(27, 2, 10).mean(axis=2)).ravel()
    half_width = 2.06 * changes[1:].std(ddof=1) * np.sqrt(1 + 1 / 26)
    regressors = {"x": ["did", "treated", "post"]}
    for spec, line in (("slopes(y, x)", 0), ("linear_regression", 1)):
        with pytest.warns(RuntimeWarning, match="hide (its|their) error"):
            table = momentc.run(spec, data, columns=regressors, cluster="state")
        assert (table["high"] - table["low"])[line] / 2 == pytest.approx(half_width, rel=0.15)


@pytest.mark.builds_c
def test_an_exact_fit_tests_nothing(backend):
    fit = momentc.compile("linear_regression", backend=backend)
    with pytest.warns(RuntimeWarning, match="the fit is exact"):
        assert np.isnan(fit.pvalue(2 * NOISE[0] + 1, NOISE[:2].T, null=0)).all()
    y = 2 * NOISE[0] + 1 + 1e-12 * NOISE[2]
    peer = sm.OLS(y, sm.add_constant(NOISE[:2].T)).fit(cov_type="HC0")
    assert fit.stderr(y, NOISE[:2].T) == pytest.approx(peer.bse, rel=1e-2)


@pytest.mark.builds_c
def test_equations_on_a_series(array_backend):
    x, error = lfilter([1], [1, -0.7], NOISE[:2])
    fit = momentc.compile("linear_regression", backend=array_backend)
    series = fit.timeseries(x + error, np.c_[x, NOISE[2]])
    peer = sm.OLS(x + error, sm.add_constant(np.c_[x, NOISE[2]]))
    newey_west = peer.fit(cov_type="HAC", cov_kwds={"maxlags": 6, "use_correction": False})
    assert series.stderr(lags=6) == pytest.approx(newey_west.bse, rel=1e-10)
    slope = momentc.compile("regression_coefficient", variables=["y", "x", "z[1]"], backend="numpy")
    of_moments = slope.timeseries(x + error, x, NOISE[2:].T)
    assert series.stderr()[1] == pytest.approx(of_moments.stderr(), rel=1e-10)
    assert series.tau[1] == pytest.approx(of_moments.tau, rel=1e-10)
    limits = np.array(series.interval(method="ewc"))[:, 1]
    assert limits == pytest.approx(of_moments.interval(method="ewc"), rel=1e-10)
    with pytest.warns(RuntimeWarning, match="too short"):
        fit.timeseries(NOISE[0].cumsum(), NOISE[1:].T).interval()


def test_a_segment_whose_baseline_has_no_events():
    segment = INDEX // 200
    data = {"y": (NOISE[0] > 0) * np.maximum(1 - segment, INDEX % 2) * 2.5, "segment": segment}
    data |= {"arm": INDEX % 2, "user": INDEX // 2 % 10}
    with pytest.warns(RuntimeWarning, match=r"denominator is zero.*in the group 1"):
        table = momentc.run(
            "mean(y)", data, compare="arm", contrast="lift", by="segment", cluster="user"
        )
    assert np.isfinite(table["plugin"]).tolist() == [True, False]


@pytest.mark.parametrize("design", [{"cluster": "shop"}, {"strata": "region"}])
def test_an_arm_of_no_events_is_never_certain(design):
    i = INDEX[:200]
    data = {
        "y": np.isin(i, [0, 42, 84, 126]) * 2.5,
        "arm": i % 2,
        "shop": i // 4,
        "region": i // 100,
    }
    with pytest.warns(RuntimeWarning):
        table = momentc.run("mean(y)", data, compare="arm", contrast="lift", **design)
    assert not table["pvalue"][0] < 0.01


def test_calls_in_threads_each_give_their_warning():
    def call(k):
        return momentc.run("mean(x)", {"x": np.r_[NOISE[0], np.inf if k % 2 else 0]})

    call(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        filters = [*warnings.filters]
        with ThreadPoolExecutor(4) as pool:
            tables = [*pool.map(call, range(40))]
        assert warnings.filters == filters
    assert len(caught) == 20
    assert [len(table.warnings) for table in tables] == [0, 1] * 20


def test_a_flag_is_true_or_false():
    with pytest.raises(TypeError, match="simultaneous"):
        momentc.compile(MEANS, backend="numpy").interval(*NOISE[:2], simultaneous="no")
    with pytest.raises(TypeError, match="simultaneous"):
        momentc.run("mean(x)", {"x": NOISE[0]}, simultaneous="no")


def test_compare_takes_one_column():
    with pytest.raises(TypeError, match="compare takes one column; join several"):
        momentc.run("mean(x)", {"x": NOISE[0], "a": INDEX, "b": INDEX}, compare=["a", "b"])


@pytest.mark.parametrize(
    ("options", "of_estimate", "of_interval"),
    [
        ({"order": 1}, {"order": 1}, {"order": 1}),
        ({"order": 0, "method": "abc"}, {"order": 0}, {"method": "abc"}),
        ({"estimator": "jackknife"}, {"method": "jackknife"}, {}),
        (
            {"method": "series", "alternative": "less"},
            {},
            {"method": "series", "alternative": "less"},
        ),
    ],
)
def test_the_options_are_a_modules(options, of_estimate, of_interval):
    x, cv = np.exp(NOISE[0] / 2), momentc.compile("cv", backend="numpy")
    limits = cv.interval(x, **of_interval)
    table = momentc.run("cv", {"x": x}, **options, null=limits.high)
    assert table["estimate"][0] == pytest.approx(cv.estimate(x, **of_estimate))
    assert (table["low"][0], table["high"][0]) == pytest.approx(limits)
    assert table["pvalue"][0] == pytest.approx(0.05)


def test_bounds():
    data = {"x": np.r_[np.zeros(28), 0.5, 0.9]}
    table = momentc.run({"a": "mean(x)", "b": "mean(x)"}, data, bounds={"a": (0.04, 1)})
    assert table["low"][1] < 0.04 <= table["low"][0]
