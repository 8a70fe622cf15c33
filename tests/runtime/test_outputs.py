"""A spec of several outputs, compiled: each is what it gives alone, and they have a covariance."""

import copy
import json
import math
import pickle
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from support import ROOT

import momentc
import momentc.dask

METRICS = {
    "per view": "mean(revenue) / mean(views)",
    "depth": "mean(views)",
    "spread": "std(log(revenue + shift))",
    "per buyer": "mean(revenue) / mean(bought)",
}
KEYS = {"variables": ["revenue", "views", "bought"], "parameters": {"shift": 1.0}, "order": 2}
RANDOM = np.random.RandomState(0)
VIEWS = 1.0 + RANDOM.poisson(3, 90)
BOUGHT = 1.0 * (RANDOM.random(90) < 0.6)
REVENUE = BOUGHT * VIEWS * RANDOM.exponential(size=90)
DATA = REVENUE, VIEWS, BOUGHT
USER, WEIGHT = np.arange(90) // 3, RANDOM.uniform(1, 3, 90)


def card(backend="numpy"):
    return momentc.compile(METRICS, backend=backend, **KEYS)


def influences(revenue, views, bought, w=None):
    """From the definitions, over the number of rows or the total weight."""
    w = np.ones(len(views)) if w is None else w
    share, logs = w / w.sum(), np.log(revenue + 1)
    square = (logs - share @ logs) ** 2

    def of_ratio(y, x):
        return (y - (share @ y) / (share @ x) * x) / (share @ x)

    of_std = (square - share @ square) / (2 * np.sqrt(share @ square))
    each = [of_ratio(revenue, views), views - share @ views, of_std, of_ratio(revenue, bought)]
    return np.array(each) * share


def sandwich(*data):
    return influences(*data) @ influences(*data).T


def test_each_output_is_what_it_gives_alone(backend):
    module = card(backend)
    assert tuple(METRICS) == module.OUTPUTS
    summary, influence = module.summary(*DATA, shift=2), np.array(module.influence(*DATA))
    for k, text in enumerate(METRICS.values()):
        alone = momentc.compile(text, backend="numpy", **KEYS)
        assert_allclose(
            [own[k] for own in summary], alone.summary(*DATA, shift=2), rtol=1e-9, atol=1e-14
        )
        assert_allclose(influence[:, k], alone.influence(*DATA), atol=1e-12)
        for part, options in [
            ("estimate", {"method": "jackknife"}),
            ("estimate", {"order": 1, "method": "power"}),
            ("interval", {"method": "abc", "level": 0.8}),
            ("pvalue", {"null": 0.7, "alternative": "less"}),
        ]:
            found = np.array(getattr(module, part)(*DATA, **options))[..., k]
            assert_allclose(found, getattr(alone, part)(*DATA, **options), rtol=1e-7)


def test_the_covariance_is_that_of_the_influence_functions(backend):
    module, counts = card(backend), np.arange(90) % 3
    assert_allclose(module.covariance(*DATA), sandwich(*DATA), rtol=1e-10)
    assert_allclose(np.diag(module.covariance(*DATA)), np.square(module.stderr(*DATA)), rtol=1e-15)
    repeated = [np.repeat(column, counts) for column in DATA]
    assert_allclose(module.covariance(*DATA, fweights=counts), sandwich(*repeated), rtol=1e-10)


def test_each_output_leaves_out_its_own_rows(backend):
    module, bought = card(backend), np.where(np.arange(90) % 4, BOUGHT, np.nan)
    kept, expected = ~np.isnan(bought), influences(*DATA)
    expected[3] = 0
    expected[3, kept] = influences(*(column[kept] for column in DATA))[3]
    state = module.State().update(REVENUE[:40], VIEWS[:40], bought[:40], nan_policy="omit")
    state.update(REVENUE[40:], VIEWS[40:], bought[40:], nan_policy="omit")
    assert list(state.n) == [90, 90, 90, 67]
    for found in (module.covariance(REVENUE, VIEWS, bought, nan_policy="omit"), state.covariance()):
        assert_allclose(found, expected @ expected.T, rtol=1e-10)
    with pytest.raises(ValueError, match="bought holds a NaN"):
        module.stderr(REVENUE, VIEWS, bought, nan_policy="raise")


def test_an_undefined_output_is_named_and_spoils_no_other(backend):
    module, others = card(backend), np.ix_([0, 1, 3], [0, 1, 3])
    state = module.State(shift=0).update(*DATA)
    for ask in (lambda: module.covariance(*DATA, shift=0), state.covariance):
        with pytest.warns(RuntimeWarning, match=r"'spread': .* log\(.*revenue") as caught:
            found = np.array(ask())
        assert [each.filename for each in caught] == [__file__]
        assert np.isnan(found[2]).all()
        assert_allclose(found[others], sandwich(*DATA)[others], rtol=1e-10)
    with pytest.warns(RuntimeWarning):
        assert np.isfinite(state.interval(simultaneous=True).low).tolist() == [1, 1, 0, 1]
    with pytest.warns(RuntimeWarning):
        assert math.isnan(state.joint_pvalue(null=0))


def test_states_merge_far_from_zero_and_across_back_ends(backend):
    views = VIEWS + 1e9
    parts = [np.s_[:1], np.s_[1:50], np.s_[50:]]
    state = card(backend).State()
    for rows, other in zip(parts, ("python", "numpy", "c"), strict=True):
        own = card(other).State().update(REVENUE[rows], views[rows], BOUGHT[rows])
        state.merge(own).merge(card(other).State())
    for each in (
        pickle.loads(pickle.dumps(state)),
        state.from_dict(json.loads(json.dumps(state.to_dict()))),
    ):
        assert_allclose(each.covariance(), sandwich(REVENUE, views, BOUGHT), rtol=1e-6)
        assert_allclose(each.summary().low, card().summary(REVENUE, views, BOUGHT).low, rtol=1e-9)


def test_a_stored_state_opens(backend):
    saved = json.loads((ROOT / "tests" / "stored" / "outputs" / "version1.json").read_text())
    assert_allclose(card(backend).State.from_dict(saved).covariance(), sandwich(*DATA), rtol=1e-10)


def test_a_damaged_or_foreign_state_is_refused():
    saved = card().State().update(*DATA).to_dict()
    for change, message in [
        ({"identity": "0"}, "other outputs"),
        ({"outputs": saved["outputs"][1:]}, "cannot be opened"),
        ({"cross": [{"shape": [], "sums": [1.0]}]}, "cross sums"),
        ({"version": 2}, "newer momentc"),
    ]:
        with pytest.raises(ValueError, match=message):
            card().State.from_dict(saved | change)
    with pytest.raises(ValueError, match="parameters differ"):
        card().State().merge(card().State(shift=3))


def test_series_lie_before_the_outputs(array_backend):
    module, revenue = card(array_backend), np.array([REVENUE, REVENUE[::-1]])
    found = module.covariance(revenue, VIEWS, BOUGHT, axis=1)
    assert_allclose(found, [sandwich(each, VIEWS, BOUGHT) for each in revenue], rtol=1e-10)
    state = module.State().update(revenue.T, VIEWS, BOUGHT)
    assert_allclose(state.covariance(), found, rtol=1e-9)
    assert module.influence(revenue.T, VIEWS, BOUGHT).shape == (90, 2, 4)
    alone = [module.interval(each, VIEWS, BOUGHT, simultaneous=True) for each in revenue]
    assert_allclose(state.interval(simultaneous=True), np.swapaxes(alone, 0, 1), rtol=1e-9)


def test_groups_have_each_result_and_merge(array_backend):
    module, keys = card(array_backend), np.array(["b", "a", None], object)[np.arange(90) % 3]
    whole = module.grouped(*DATA, by=pd.Series(keys, name="arm"), nan_policy="omit")
    first, second = (
        module.grouped(*(c[rows] for c in DATA), by=keys[rows], nan_policy="omit")
        for rows in (np.s_[:1], np.s_[1:])
    )
    each = [[column[keys == key] for column in DATA] for key in "ab"]
    for groups in (whole, pickle.loads(pickle.dumps(first.merge(second)))):
        assert list(groups.keys) == ["a", "b"]
        assert_allclose(groups.covariance(), [sandwich(*own) for own in each], rtol=1e-9)
        assert_allclose(groups.state("b").covariance(), sandwich(*each[1]), rtol=1e-9)
        tests = [module.joint_pvalue(*own, null=[0.6, 4, 0.8, 4]) for own in each]
        assert_allclose(groups.joint_pvalue(null=[0.6, 4, 0.8, 4]), tests, rtol=1e-6)
    table = pd.DataFrame(whole.table(null=1))
    assert table[["output", "arm"]].values.tolist() == [[m, key] for m in METRICS for key in "ab"]
    assert_allclose(table.pvalue, whole.pvalue(null=1).T.ravel())
    with pytest.warns(RuntimeWarning, match=r"'per buyer': .*too few rows.* the group 'z'"):
        module.grouped(*DATA, by=["z"] + ["a"] * 89).stderr()


def test_windows(array_backend):
    module = card(array_backend)
    windows, last = module.rolling(*DATA, window=30, min_periods=20), [c[60:] for c in DATA]
    assert np.isnan(windows.covariance()[18]).all()
    assert_allclose(windows.covariance()[24], sandwich(*(c[:25] for c in DATA)), rtol=1e-9)
    assert_allclose(windows.covariance()[-1], sandwich(*last), rtol=1e-9)
    low, _ = windows.interval(simultaneous=True)
    assert_allclose(low[-1], module.interval(*last, simultaneous=True).low, rtol=1e-4)


def of_clusters(scores, cluster):
    totals = np.array([np.bincount(cluster, each) for each in scores])
    return np.cov(totals) * totals.shape[1]


def test_designs(array_backend):
    module, expected = card(array_backend), of_clusters(influences(*DATA), USER)
    assert_allclose(module.clustered(*DATA, cluster=USER).covariance(), expected, rtol=1e-9)
    assert_allclose(module.grouped(*DATA, by=USER).pooled().covariance(), expected, rtol=1e-9)
    stratum, domain = USER // 10, np.arange(90) % 2
    survey = module.weighted(
        *DATA, weights=WEIGHT, cluster=USER, strata=stratum, fpc=20 + 9 * stratum, by=domain
    )
    for k, found in enumerate(survey.covariance()):
        scores = influences(*DATA, WEIGHT * (domain == k))
        each = (
            (1 - 10 / (20 + 9 * h)) * of_clusters(scores[:, stratum == h], USER[stratum == h] % 10)
            for h in range(3)
        )
        assert_allclose(found, sum(each), rtol=1e-9)
    assert (survey.clusters, survey.design_effect.shape) == (30, (2, 4))


def test_a_series_has_the_long_run_correlation(array_backend):
    """The second output follows the first by a row, so only their sums are correlated."""
    noise = np.random.RandomState(1).normal(size=20001)
    module = momentc.compile({"a": "mean(x)", "b": "mean(y)"}, backend=array_backend)
    series = module.timeseries(noise[1:], noise[:-1])
    (a, between), (_, b) = series.covariance()
    assert between / math.sqrt(a * b) > 0.9
    assert_allclose([a, b], series.stderr() ** 2)
    assert series.table()["output"] == ["a", "b"]


def test_dask():
    columns = [da.from_array(column, 20) for column in DATA]
    assert_allclose(
        momentc.dask.state(card(), *columns).compute().covariance(), sandwich(*DATA), rtol=1e-9
    )
    groups = momentc.dask.grouped(card(), *columns, by=da.from_array(USER // 15, 20)).compute()
    assert_allclose(groups.covariance()[1], sandwich(*(c[45:] for c in DATA)), rtol=1e-9)


def slopes(backend="numpy"):
    return momentc.compile("slopes(y, x)", variables=["y", "x[4]"], backend=backend)


def test_the_covariance_of_slopes_is_statsmodels(backend):
    x = np.random.RandomState(2).normal(size=(90, 4)) + VIEWS[:, None]
    model, module = sm.OLS(REVENUE, sm.add_constant(x)), slopes(backend)
    assert module.OUTPUTS == ("x[1]", "x[2]", "x[3]", "x[4]")
    assert_allclose(module.estimate(REVENUE, x, order=0), model.fit().params[1:], rtol=1e-10)
    assert_allclose(
        module.covariance(REVENUE, x), model.fit(cov_type="HC0").cov_params()[1:, 1:], rtol=1e-9
    )
    if backend != "python":
        fit = model.fit(cov_type="cluster", cov_kwds={"groups": USER, "use_correction": False})
        found = module.clustered(REVENUE, x, cluster=USER).covariance()
        assert_allclose(found, fit.cov_params()[1:, 1:] * 30 / 29, rtol=1e-9)


def test_the_size_of_the_joint_test_of_four_slopes():
    random = np.random.RandomState(3)
    x, y = random.normal(size=(120, 1000, 4)), random.exponential(size=(120, 1000))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        assert 0.025 < np.mean(slopes("c").joint_pvalue(y, x, null=0) < 0.05) < 0.08


def means(backend="numpy"):
    return momentc.compile("mean(q)", variables=["q[5]"], backend=backend)


def test_the_joint_test_of_normal_means_is_near_hotellings(backend):
    q = np.random.RandomState(4).normal(0.15, 1, size=(200, 5))
    square = 200 * q.mean(axis=0) @ np.linalg.solve(np.cov(q.T), q.mean(axis=0))
    expected = stats.f.sf(square * 195 / (5 * 199), 5, 195)
    assert 0.5 < means(backend).joint_pvalue(q, null=0) / expected < 2


def test_a_singular_covariance_lowers_the_degrees_of_freedom(backend):
    module, q = means(backend), np.repeat(REVENUE[:, None], 5, axis=1)
    assert_allclose(module.joint_pvalue(q, null=2), module.pvalue(q, null=2)[0], rtol=1e-9)
    assert_allclose(module.interval(q, simultaneous=True), module.interval(q), rtol=1e-9)
    with pytest.warns(RuntimeWarning, match="too few rows or units to test"):
        assert math.isnan(module.joint_pvalue(np.random.RandomState(0).normal(size=(6, 5)), null=0))


def test_simultaneous_intervals_cover_and_beat_bonferroni():
    random = np.random.RandomState(5)
    q = 3 * random.exponential(size=(100, 500, 1)) + random.exponential(size=(100, 500, 5))
    low, high = means().interval(q, simultaneous=True)
    assert 0.93 <= np.mean(((low < 4) & (high > 4)).all(axis=1)) <= 0.97
    wide = means().interval(q, level=0.99)
    assert np.mean((high - low) / (wide.high - wide.low)) < 0.9


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_the_simultaneous_level_is_that_of_correlated_normals(backend, alternative):
    module, sides = card(backend), 2 if alternative == "two-sided" else 1
    low = module.interval(*DATA, simultaneous=True, alternative=alternative).low
    assert_allclose(
        module.pvalue(*DATA, null=low, simultaneous=True, alternative=alternative), 0.05, rtol=1e-5
    )
    z = stats.norm.isf(module.pvalue(*DATA, null=low, alternative=alternative)[0] / sides)
    normal = stats.multivariate_normal(cov=np.corrcoef(influences(*DATA)), seed=0)
    assert abs(normal.cdf([z] * 4, lower_limit=[-z if sides == 2 else -40] * 4) - 0.95) < 0.001


def test_several_samples(backend):
    outputs = {"gap": "mean(x) - mean(y)", "second": "mean(y)"}
    module = momentc.compile(outputs, samples=[["x"], ["y"]], backend=backend)
    x, y = REVENUE, VIEWS[:50]
    a, b = x.var() / 90, y.var() / 50
    state = module.State().update(x=x).update(y=y)
    for found in (module.covariance(x, y), state.covariance()):
        assert_allclose(found, [[a + b, -b], [-b, b]], rtol=1e-10)
    assert np.array(module.summary(x, y).n).tolist() == [[90, 0], [50, 50]]
    if backend != "python":
        groups = module.grouped(x, y, by=(np.arange(90) // 45, np.ones(50, int)))
        with pytest.warns(RuntimeWarning, match="too few rows"):
            assert_allclose(copy.deepcopy(groups).merge(groups).covariance()[1, 1], [-b / 2, b / 2])
        assert groups.n[1].tolist() == [[0, 0], [50, 50]]


def test_a_form_may_have_any_function_of_a_row(backend):
    rough = "(x > 1) + (x <= 2) * (x != 3) + (x == 0) + max(x, 1) + min(x, 2) + abs(x - 1)"
    smooth = "expit(x) + softplus(x) + log1p(x) + expm1(-x) + atan(x) + tanh(x) + sin(x) + x^1.5"
    outputs = {"all": f"mean({rough} + {smooth})", "plain": "mean(x)"}
    module, x = momentc.compile(outputs, backend=backend, only="covariance"), REVENUE
    f = 1.0 * (x > 1) + (x <= 2) + (x == 0) + np.maximum(x, 1) + np.minimum(x, 2) + abs(x - 1)
    f += 1 / (1 + np.exp(-x)) + np.logaddexp(0, x) + np.log1p(x) + np.expm1(-x) + np.arctan(x)
    f += np.tanh(x) + np.sin(x) + x**1.5
    assert_allclose(module.covariance(x), np.cov(f, x, ddof=0) / 90, rtol=1e-10)


def test_fifty_ratios_are_one_form():
    module = momentc.compile(
        {f"r{k}": f"mean(y{k}) / mean(x{k})" for k in range(50)}, backend="numpy"
    )
    data = np.random.RandomState(6).exponential(size=(100, 40))
    assert len(module._FORMS) == 1
    assert_allclose(
        module.estimate(*data, order=0), data[::2].mean(axis=1) / data[1::2].mean(axis=1)
    )


def test_only_and_run_take_outputs():
    module = momentc.compile({"a": "mean(x)", "b": "mean(y)"}, only="covariance", backend="numpy")
    assert_allclose(module.covariance(REVENUE, VIEWS), np.cov(REVENUE, VIEWS, ddof=0) / 90)
    assert not hasattr(module, "interval")
    table = momentc.run(module, {"x": REVENUE, "y": VIEWS})
    assert_allclose(table["plugin"], [REVENUE.mean(), VIEWS.mean()])


@pytest.mark.parametrize(
    ("spec", "keys", "message"),
    [
        ({}, {}, "one or more"),
        ({"a": 3}, {}, "are text"),
        ({"a": "mean(x)", "b": "mean(x) + x"}, {}, "'b': 'x' varies from row to row"),
        ({"a": "maen(x)"}, {}, "'a': unknown function 'maen'; did you mean 'mean'"),
        ({"a": "mean(z)"}, {"variables": ["x"]}, "unknown name 'z'"),
        ({"a": "slopes(y, factor(x))"}, {}, "only momentc.run takes it"),
        (
            {"a": "mean(q)", "a: q[1]": "var(q[1])"},
            {"variables": ["q[2]"]},
            "two outputs are named",
        ),
        ({"a": "mean(x)"}, {"samples": [["x"], ["y"]]}, "no output reads the sample of y"),
        ({"a": "mean(x)"}, {"functional": "mean(x)"}, "not both"),
        ("mean(x)", {"only": "covariance"}, "a spec with several outputs"),
    ],
)
def test_a_bad_spec_names_the_cause(spec, keys, message):
    with pytest.raises(momentc.SpecError, match=message):
        momentc.compile(spec, backend="numpy", **keys)


def test_a_null_is_one_number_or_one_for_each():
    by_name = dict(zip(reversed(METRICS), [4, 3, 2, 1], strict=True))
    assert_allclose(card().pvalue(*DATA, null=by_name), card().pvalue(*DATA, null=[1, 2, 3, 4]))
    with pytest.raises(ValueError, match="one for each of the 4 outputs"):
        card().joint_pvalue(*DATA, null=[0, 1])


def test_a_warning_names_parameters_and_leaves_keys_alone():
    keys = np.array(["p1", "c9_9"])[USER % 2]
    with pytest.warns(RuntimeWarning, match=r"revenue \+ shift\) \(in the groups 'c9_9', 'p1'\)"):
        card().grouped(*DATA, by=keys, shift=-1).summary()
