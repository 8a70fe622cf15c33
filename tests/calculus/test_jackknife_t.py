"""The jackknife t interval of a spec of moments, against leaving out each row or unit in turn."""

import ctypes
import math
import pickle
import subprocess

import numpy as np
import pytest
from scipy import stats
from support import one_warning, slow

import momentc
from momentc.frontend.files import load
from momentc.pipeline import generate

RNG = np.random.default_rng(3)
X, Y, W = RNG.gamma(3, size=(3, 48))
KEYS = np.arange(48) % 12
JACKKNIFE = {"method": "jackknife"}


def near(expected):
    return pytest.approx(tuple(expected), rel=1e-11)


def cv(x, weights=None):
    mean = np.average(x, weights=weights)
    return math.sqrt(np.average((x - mean) ** 2, weights=weights)) / mean


def variance_of(values):
    return (len(values) - 1) * np.var(values)


def by_rows(statistic, x):
    return variance_of([statistic(np.delete(x, i)) for i in range(len(x))])


def by_units(statistic, weights, units, within=True):
    """The other units of the stratum make up the weight of the one that is left out."""
    own = np.unique(units[within * np.ones(len(units), bool)])
    factors = np.where(within, len(own) / (len(own) - 1), 1)
    return variance_of([statistic(weights * factors * (units != unit)) for unit in own])


def limits(plugin, variance, freedom, level=0.95):
    half = t_quantile((1 + level) / 2, freedom) * math.sqrt(variance)
    return plugin - half, plugin + half


def t_quantile(probability, freedom):
    """With a step of Newton's: that of an older SciPy has only nine digits."""
    law = stats.t(freedom)
    rough = law.ppf(probability)
    return rough - (law.cdf(rough) - probability) / law.pdf(rough)


def of_mean(x):
    return limits(np.mean(x), np.var(x, ddof=1) / len(x), len(x) - 1)


@pytest.mark.parametrize("outlier", [3.0, 1e3])
def test_rows(outlier, backend):
    module, x = momentc.compile("cv", backend=backend), np.r_[X, outlier]
    law = cv(x), by_rows(cv, x), 48
    for alternative, level, expected in [
        ("two-sided", 0.9, limits(*law, 0.9)),
        ("symmetric", 0.9, limits(*law, 0.9)),
        ("less", 0.9, (-math.inf, limits(*law, 0.8)[1])),
        ("greater", 0.3, (limits(*law, 0.4)[1], math.inf)),
    ]:
        assert module.interval(x, level=level, alternative=alternative, **JACKKNIFE) == near(
            expected
        )


def test_counts_and_missing_rows(backend):
    x, counts = np.r_[1e3, X, np.nan], np.r_[1, KEYS % 4, 2]
    rows, module = np.repeat(x, counts)[:-2], momentc.compile("cv", backend=backend)
    found = module.interval(x, fweights=counts, nan_policy="omit", **JACKKNIFE)
    assert found == near(limits(cv(rows), by_rows(cv, rows), len(rows) - 1))
    assert np.isnan(module.interval(x, alternative="less", **JACKKNIFE)).all()


def test_series_along_an_axis(array_backend):
    x = RNG.gamma(3, size=(3, 700))
    found = momentc.compile("cv", backend=array_backend).interval(x, axis=1, **JACKKNIFE)
    for own, row in zip(np.transpose(found), x, strict=True):
        assert tuple(own) == near(limits(cv(row), by_rows(cv, row), 699))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_two_means_give_welch_at_any_scale(scale, backend):
    module = momentc.compile("mean_difference", backend=backend)
    welch, gap = stats.ttest_ind(X, Y[:9], equal_var=False), X.mean() - Y[:9].mean()
    expected = limits(gap, (gap / welch.statistic) ** 2, welch.df)
    found = np.array(module.interval(X * scale, Y[:9] * scale, **JACKKNIFE)) / scale
    sign = np.sign(module.estimate(X, Y[:9]) / (X.mean() - Y[:9].mean()))
    assert sorted(sign * found) == near(expected)


def test_limits_keep_to_the_range(backend):
    x = np.array([1, 2, 3, 30.0])
    found = momentc.compile("variance", backend=backend).interval(x, **JACKKNIFE)
    assert found == near([0, limits(x.var(), by_rows(np.var, x), 3)[1]])


@pytest.mark.parametrize(
    ("name", "x", "cause", "expected"),
    [
        ("variance", [2.0] * 5, "constant", 0),
        ("variance", [0.1, 0.7] * 5, "vanishes", math.nan),
        ("cv", [2.0], "rows are needed", math.nan),
        ("cv", [0.0] * 4 + [0.7], "left out", math.nan),
    ],
)
def test_rows_that_show_no_error(name, x, cause, expected, backend):
    with one_warning(cause):
        found = momentc.compile(name, backend=backend).interval(x, **JACKKNIFE)
    np.testing.assert_array_equal(found, [expected] * 2)


def test_clusters(array_backend):
    module, second = momentc.compile("cv", backend=array_backend), np.arange(48) // 6
    one, other, both = (
        by_units(lambda w: cv(X, w), np.ones(48), keys) for keys in (KEYS, second, np.arange(48))
    )
    for found in module.clustered(X, cluster=KEYS), module.grouped(X, by=KEYS).pooled():
        assert found.interval(**JACKKNIFE) == near(limits(cv(X), one, 11))
    found = module.clustered(X, cluster=KEYS, cluster2=second).interval(**JACKKNIFE)
    assert found == near(limits(cv(X), one + other - both, 7))


def test_groups_keep_it_through_a_merge_and_a_pickle(array_backend):
    module, keys = momentc.compile("cv", backend=array_backend), KEYS % 5
    odd, even = (
        module.grouped(X[own], by=keys[own], jackknife=True)
        for own in (keys % 2 == 1, keys % 2 == 0)
    )
    found = pickle.loads(pickle.dumps(odd.merge(even))).interval(**JACKKNIFE)
    for key, own in enumerate(np.transpose(found)):
        x = X[keys == key]
        assert tuple(own) == near(limits(cv(x), by_rows(cv, x), len(x) - 1))


def test_the_domains_of_a_survey(array_backend):
    module, strata, by = momentc.compile("cv", backend=array_backend), KEYS % 2, KEYS < 2
    by = by | (np.arange(48) < 10)
    design = {"weights": W, "cluster": KEYS, "strata": strata, "fpc": 10 + 20 * strata}
    found = module.weighted(X, by=by, **design).interval(**JACKKNIFE)
    for own, domain in zip(np.transpose(found), (~by, by), strict=True):
        parts = [by_units(lambda w: cv(X, w), W * domain, KEYS, strata == h) for h in (0, 1)]
        expected = limits(cv(X, W * domain), np.dot(parts, [1 - 6 / 10, 1 - 6 / 30]), 8)
        assert tuple(own) == near(expected)
    census = module.weighted(X, **design | {"fpc": np.full(48, 6)})
    assert census.interval(**JACKKNIFE) == near([cv(X, W)] * 2)


def test_what_lacks_the_rows_refuses(backend):
    module = momentc.compile("cv", backend=backend)
    holders = [module.State().update(X)]
    if backend != "python":
        holders += [module.grouped(X, by=KEYS), module.rolling(X, window=9)]
        with pytest.raises(ValueError, match="a series has no jackknife"):
            module.timeseries(X).interval(**JACKKNIFE)
    for holder in holders:
        with pytest.raises(ValueError, match="needs the rows themselves"):
            holder.interval(**JACKKNIFE)
    with pytest.raises(ValueError, match="without the part jackknife"):
        momentc.compile("mean", only="interval", backend=backend).interval(X, **JACKKNIFE)


@pytest.mark.parametrize("backend", ["python", "numpy", slow("c")])
def test_several_outputs(backend):
    only = ["interval", "jackknife", "State"] + ["clustered"] * (backend != "python")
    outputs = {"a": "mean(x)", "b": "mean(y)"}
    module = momentc.compile(outputs, variables=["x", "y"], only=only, backend=backend)
    found = module.interval(X, Y, **JACKKNIFE)
    assert (found.low[1], found.high[1]) == near(of_mean(Y))
    with pytest.raises(ValueError, match="needs the rows"):
        module.State().update(X, Y).interval(**JACKKNIFE)
    if backend != "python":
        found = module.clustered(X, Y, cluster=KEYS).interval(**JACKKNIFE)
        expected = of_mean(Y.reshape(4, 12).mean(axis=0))
        assert (found.low[1], found.high[1]) == near(expected)


PROGRAM = """
#include "probe.h"
int probe(const double *x, const int64_t *keys, double *out)
{
    probe_state state;
    probe_totals clusters, series;
    probe_state_init(&state);
    probe_state_update(&state, x, 48);
    probe_clustered(x, 48, keys, 12, &clusters);
    probe_timeseries(x, 48, &series);
#define ASKED(k) 0.95, 3, PROBE_JACKKNIFE_T, PROBE_TWO_SIDED, out + k, out + k + 1
    return !probe_interval(x, 48, ASKED(0)) && !probe_totals_interval(&clusters, ASKED(2))
        && probe_state_interval(&state, ASKED(0)) == PROBE_BAD_ARGUMENT
        && probe_totals_interval(&series, ASKED(0)) == PROBE_BAD_ARGUMENT;
}
"""


def test_the_plain_c_interface(tmp_path):
    only = ["interval", "jackknife", "State", "clustered", "timeseries"]
    for name, text in generate(load("mean", name="probe", only=only), ["c"]).items():
        (tmp_path / name).write_text(text)
    (tmp_path / "main.c").write_text(PROGRAM)
    line = ["gcc", "-shared", "-fPIC", "main.c", "probe.c", "-lm", "-o", "probe.so"]
    subprocess.run(line, cwd=tmp_path, check=True)
    out = np.zeros(4)
    assert ctypes.CDLL(tmp_path / "probe.so").probe(X.ctypes, KEYS.ctypes, out.ctypes)
    for found, units in zip(out.reshape(2, 2), (X, X.reshape(4, 12).mean(axis=0)), strict=True):
        assert tuple(found) == near(of_mean(units))
