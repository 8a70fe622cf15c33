"""Functionals of many variables, whose brackets come from the rows by contraction."""

import copy
import pickle
import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from catalogue_definitions import DEFINITIONS, coefficients, columns_for
from oracle import Oracle, mp
from support import X, Y, Z, command, one_warning, public_data, quietly, slow
from test_against_oracle import agrees, random_functional

import momentc
from momentc.calculus import ways
from momentc.frontend.files import load
from momentc.pipeline import generate, lowered

RNG = np.random.default_rng
W = [0.5, 3.25, 1.0, 6.5, 2.25, 4.0, 8.0]


def coefficient(others, backend, **keys):
    variables = ["y", "x", f"z[{others}]"]
    return momentc.compile("regression_coefficient", variables=variables, backend=backend, **keys)


def regression_data(rows, others, seed=0):
    rng = RNG(seed)
    z = rng.normal(size=(rows, others))
    x = rng.gamma(3, size=rows) + z[:, 0]
    return x + z.sum(axis=1) + rng.gamma(2, size=rows) * (1 + abs(x)) / 4, x, z


def weighted_correlation(f):
    def mean(*columns):
        return f.mean(f.map(lambda *row: mp.fprod(row), f.w, *columns)) / f.mean(f.w)

    def cov(a, b):
        return mean(a, b) - mean(a) * mean(b)

    return cov(f.x, f.y) / mp.sqrt(cov(f.x, f.x) * cov(f.y, f.y))


def test_a_weighted_correlation_is_the_oracles():
    text = "(E(w*x*y)/E(w) - a*b) / sqrt((E(w*x*x)/E(w) - a^2) * (E(w*y*y)/E(w) - b^2))"
    keys = {"variables": ["w", "x", "y"], "define": {"a": "E(w*x)/E(w)", "b": "E(w*y)/E(w)"}}
    oracle = Oracle(weighted_correlation, {"w": W[:6], "x": X[:6], "y": Z[:6]})
    for backend in ("python", "numpy", "c"):
        module = momentc.compile(text, order=2, backend=backend, **keys)
        agrees(module, oracle, [W[:6], X[:6], Z[:6]])


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_random_wide_functionals_of_two_samples(seed):
    text, factor = random_functional(random.Random(seed), 1)
    text = f"{text} * slope(y, x, z, w) + std(u) / mean(u)"
    samples = [{"x": X, "y": Y, "z": Z, "w": W}, {"u": Z[:4]}]
    oracle = Oracle(
        lambda f, g: factor(f) * coefficients(f, f.y, f.x, f.z, f.w)[0] + g.std(g.u) / g.mean(g.u),
        *samples,
    )
    for backend in ("python", "numpy", "c"):
        module = momentc.compile(text, samples=[[*each] for each in samples], backend=backend)
        assert module.ORDER == 2
        agrees(module, oracle, [X, Y, Z, W, Z[:4]])


@pytest.mark.parametrize(
    "name",
    ["kurtosis", "theil", "covariance", slow("partial_correlation"), "relative_lift", "cohens_d"],
)
def test_the_two_ways_agree(name, monkeypatch):
    spec = load(name) if name in DEFINITIONS else load("cov(x, y)", variables=["x", "y"])
    (narrow,) = generate(spec, ["numpy"]).values()
    monkeypatch.setattr(ways, "_NARROW_MOMENTS", 0)
    (wide,) = generate(replace(spec, name="wide"), ["numpy"]).values()
    assert "def _summary_of" in narrow and "def _summary_of" not in wide
    modules = []
    for text in (narrow, wide):
        exec(text, names := {"__name__": __name__})
        modules.append(names)
    data = RNG(1).gamma(3, size=(len(modules[0]["VARIABLES"]), 40))

    def answers(m):
        found = [m["estimate"](*data, order=k, method="factorial") for k in range(4)]
        found += [m["pvalue"](*data, null=1.0), *m["State"]().update(*data).summary()[1:]]
        for options in ({}, {"method": "abc"}, {"alternative": "symmetric"}, {"order": 2}):
            found += m["interval"](*data, **options)
        return np.r_[found, np.ravel(m["influence"](*data))]

    with quietly():
        np.testing.assert_allclose(*map(answers, modules), rtol=1e-9, atol=1e-12)


def test_longley(backend):
    """NIST's certified values. The regressors differ by six orders, and are nearly collinear."""
    data = pytest.importorskip("statsmodels.datasets.longley").load_pandas()
    y, design = data.endog, data.exog
    module = coefficient(5, backend)
    for name, certified in (("GNPDEFL", 15.0618722713733), ("YEAR", 1829.15146461355)):
        found = module.estimate(y, design[name], design.drop(columns=name), order=0)
        assert found == pytest.approx(certified, rel=1e-9)
    fit = momentc.compile("r_squared", variables=["y", "x[6]"], only="estimate", backend=backend)
    assert fit.estimate(y, design, order=0) == pytest.approx(0.995479004577296, rel=1e-12)


def test_the_standard_error_is_hc0(backend):
    sm = pytest.importorskip("statsmodels.api")
    y, x, z = regression_data(300, 5)
    fit = sm.OLS(y, sm.add_constant(np.c_[x, z])).fit(cov_type="HC0")
    summary = coefficient(5, backend).summary(y, x, z)
    assert (summary.plugin, summary.stderr) == pytest.approx((fit.params[1], fit.bse[1]), 1e-11)


def test_alpha_of_the_bfi_items(backend):
    items = pd.read_csv(public_data("data/bfi_neuroticism.csv")).iloc[:, -5:]
    summary = momentc.compile("cronbach_alpha", backend=backend).summary(items, nan_policy="omit")
    assert (summary.n, summary.plugin) == (2694, pytest.approx(0.8133031, abs=5e-8))


def test_alpha_of_a_hundred_items(array_backend):
    items = RNG(2).normal(size=(150, 100)) + RNG(3).normal(size=(150, 1)) / 3
    keys = {"variables": ["q[100]"], "only": "summary", "backend": array_backend}
    summary = momentc.compile("cronbach_alpha", **keys).summary(items)
    each, total = (items - items.mean(axis=0)) ** 2, (items.sum(1) - items.sum(1).mean()) ** 2
    ratio = each.sum(axis=1).mean() / total.mean()
    influence = 100 / 99 * (each.sum(axis=1) - ratio * total) / total.mean()
    assert summary.plugin == pytest.approx(100 / 99 * (1 - ratio), rel=1e-12)
    assert summary.stderr == pytest.approx(influence.std() / 150**0.5, rel=1e-11)


def test_thirty_two_variables(backend):
    names = [f"v{k}" for k in range(32)]
    text = " + ".join(f"std({name})" for name in names)
    module = momentc.compile(text, variables=names, only="stderr", backend=backend)
    data = RNG(4).normal(size=(32, 50))
    centred = data - data.mean(axis=1, keepdims=True)
    influence = (centred**2 / data.std(axis=1, keepdims=True)).sum(axis=0) / 2
    assert module.stderr(*data) == pytest.approx(influence.std() / 50**0.5, rel=1e-12)


def test_regressors_may_have_any_units_and_offsets(backend):
    y, x, z = (np.round(each * 64) for each in regression_data(60, 2))
    module = coefficient(2, backend)
    moved = module.summary(y + 2.0**40, x * 2.0**-70, z * [2.0**90, 1] + [0, 1e12])
    assert np.array(moved[1:]) * 2.0**-70 == pytest.approx(module.summary(y, x, z)[1:], rel=1e-9)


@pytest.mark.parametrize("redundant", ["sum", "constant", "x"])
def test_a_singular_design_says_so(redundant, backend):
    y, x, z = regression_data(40, 2)
    z[:, 1] = {"sum": 0.1 * x + 0.7 * z[:, 0], "constant": 3.3, "x": x}[redundant]
    with one_warning("design is singular"):
        assert np.isnan(coefficient(2, backend).summary(y, x, z)[1:]).all()


@pytest.mark.parametrize("name", ["correlation", "fisher_z"])
def test_collinear_rows_keep_their_digits(name, backend):
    x = np.array([3.1, 17.4, 22.9, -4.6, 30.2, 11.8, 8.3, 26.5])
    y = np.round(1.8 * x + 32, 1)
    assert np.corrcoef(x, y)[0, 1] > 0.999998
    oracle, module = (
        Oracle(DEFINITIONS[name][1], {"x": x, "y": y}),
        momentc.compile(name, backend=backend),
    )
    expected = pytest.approx(
        [oracle.series(p, 3) for p in (0.25, 0.75)], abs=1e-6 * oracle.stderr()
    )
    assert list(module.interval(x, y, level=0.5, method="series")) == expected
    if backend != "python":
        both = np.r_[x, x], np.r_[y, RNG(0).normal(size=8)]
        with quietly():
            groups = module.grouped(*both, by=np.arange(16) // 8)
            in_groups = np.array(groups.interval(level=0.5, method="series"))
            by_axis = module.interval(
                *(each.reshape(2, 8) for each in both), axis=1, level=0.5, method="series"
            )
        assert list(in_groups[:, 0]) == expected
        assert [end[0] for end in by_axis] == expected
        np.testing.assert_allclose(in_groups[:, 1], np.array(by_axis)[:, 1], rtol=1e-11)


@pytest.mark.parametrize("tails", [np.inf, 3])
def test_very_many_units_give_what_each_ones_series_does(tails):
    """Only the C spares them their series."""
    draw = np.random.RandomState(0)
    columns = draw.standard_t(min(tails, 1e9), size=(4, 140_000))
    columns[0] += columns[1] * draw.exponential(size=140_000)
    keys = {"variables": [*"yxab"], "only": ["summary"]}
    modules = (momentc.compile("slope(y, x, a, b)", backend=b, **keys) for b in ("c", "numpy"))
    quick, plain = (module.summary(*columns) for module in modules)
    assert quick == pytest.approx(plain, abs=1e-6 * plain.stderr)


def test_weights_and_missing_values(backend):
    y, x, z = regression_data(50, 2)
    counts, module = RNG(5).integers(0, 4, 50), coefficient(2, backend)
    z[7, 1] = np.nan
    rows = np.repeat(np.arange(50), np.where(np.arange(50) == 7, 0, counts))
    found = module.summary(y, x, z, fweights=counts, nan_policy="omit")
    assert found == pytest.approx(module.summary(y[rows], x[rows], z[rows]), rel=1e-10)
    assert np.isnan(module.stderr(y, x, z))
    with pytest.raises(ValueError, match=r"z\[2\] holds a NaN"):
        module.stderr(y, x, z, nan_policy="raise")


@pytest.mark.parametrize("others", [2, 5])
def test_series_and_groups(others, array_backend):
    y, x, z = regression_data(240, others)
    module = coefficient(others, array_backend)
    each = np.array([module.summary(y[k::3], x[k::3], z[k::3]) for k in range(3)]).T
    by_axis = module.summary(y.reshape(80, 3), x.reshape(80, 3), z.reshape(80, 3, -1))
    groups = module.grouped(y, x, z, by=np.arange(240) % 3, jackknife=True)
    np.testing.assert_allclose(by_axis, each, rtol=1e-10)
    np.testing.assert_allclose(groups.summary(), each, rtol=1e-10)
    assert list(groups.table()["key"]) == [0, 1, 2]
    first = module.estimate(y[::3], x[::3], z[::3], method="jackknife")
    assert groups.estimate(method="jackknife")[0] == pytest.approx(first, rel=1e-11)
    groups.merge(module.grouped(y[::3], x[::3], z[::3], by=np.full(80, -1)))
    np.testing.assert_allclose(groups.summary(), each[:, [0, 0, 1, 2]], rtol=1e-8)


def test_states_and_windows_where_their_moments_fit(backend):
    y, x, z = regression_data(90, 2)
    module = coefficient(2, backend)
    state = module.State().update(y[:30], x[:30], z[:30]).update(y[30:], x[30:], z[30:])
    expected = module.summary(y, x, z)
    assert pickle.loads(pickle.dumps(state)).summary() == pytest.approx(expected, rel=1e-8)
    if backend != "python":
        last = module.rolling(y, x, z, window=88).interval().high[-1]
        assert last == pytest.approx(module.interval(y[2:], x[2:], z[2:]).high, rel=1e-8)


def test_what_is_left_out_is_listed_and_explained(array_backend):
    module, (y, x, z) = coefficient(5, array_backend), regression_data(40, 5)
    assert all(f"    {part}: it " in module.__doc__ for part in ("order 3", "State", "rolling"))
    with pytest.raises(AttributeError, match="no State: it needs more than the limit of 2000"):
        module.State()
    with pytest.raises(ValueError, match="no order 3: it must be multiplied out"):
        module.estimate(y, x, z, order=3)
    groups = module.grouped(y, x, z, by=np.zeros(40, int))
    with pytest.raises(ValueError, match="share a key"):
        groups.merge(copy.copy(groups))
    with pytest.raises(momentc.SpecError, match="order 4 cannot be had"):
        coefficient(5, array_backend, order=4)


def test_explain_says_what_is_left_out():
    text = command("explain", "cronbach_alpha", "--variables", "q[10]").stdout
    assert "second pass" in text
    assert all(part in text.partition("Parts left out")[2] for part in ("order 3", "State"))


def test_a_wide_spec_without_sets_keeps_order_3():
    text = "1 - (var(a) + var(b) + var(c)) / var(a + b + c)"
    assert lowered(load(text, variables=["a", "b", "c"])).formulas.contraction.is_sole_way
    oracle = Oracle(
        lambda f: (
            1 - sum(map(f.var, (f.a, f.b, f.c))) / f.var(f.map(lambda *v: sum(v), f.a, f.b, f.c))
        ),
        {"a": X[:6], "b": Y[:6], "c": Z[:6]},
    )
    for backend in ("python", "numpy", "c"):
        module = momentc.compile(text, variables=["a", "b", "c"], backend=backend)
        assert (module.ORDER, hasattr(module, "State")) == (3, True)
        agrees(module, oracle, [X[:6], Y[:6], Z[:6]])


def test_a_set_may_be_a_frame_and_must_have_its_width(backend):
    polars = pytest.importorskip("polars")
    module, (rows,) = (
        momentc.compile("cronbach_alpha", backend=backend),
        columns_for("cronbach_alpha"),
    )
    frame = pd.DataFrame(rows, columns=list("abcde"))
    for given in (frame, polars.DataFrame(frame.to_dict("list")), np.array(rows)):
        assert module.stderr(given) == pytest.approx(module.stderr(rows), rel=1e-14)
    with pytest.raises(
        ValueError, match="q must have 5 columns, along its last axis, but it has 7"
    ):
        module.stderr(np.array(rows).T)


def test_memory_does_not_grow_with_the_rows(array_backend):
    module, peaks = coefficient(2, array_backend), []
    for rows in (60_000, 240_000):
        data = regression_data(rows, 2)
        tracemalloc.start()
        module.stderr(*data)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 100_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mean(q[4])", "q"),
        ("mean(q[0])", "q"),
        ("var(q) + mean(r)", "columns"),
        ("mean(sum(q + r))", "columns"),
        ("slope(y)", "slope"),
    ],
)
def test_a_misused_set_is_named(text, message):
    with pytest.raises(momentc.SpecError, match=message):
        momentc.compile(text, variables=["y", "q[3]", "r[2]"], backend="python")


def test_a_value_for_each_column_is_an_output_for_each():
    module = momentc.compile(
        "slope(q, y)", variables=["y", "q[2]"], only="estimate", backend="python"
    )
    assert module.estimate([1, 2, 3], [[2, 0], [4, -1], [6, -2]], order=0) == pytest.approx([2, -1])


def test_a_specs_own_names_win():
    module = momentc.compile(
        "mean(sum) / mean(count)", variables=["sum", "count"], backend="python"
    )
    assert module.estimate([2, 6], count=[1, 1], order=0) == 4
