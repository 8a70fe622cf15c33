"""Specs of equations: their peers, their solver, their warnings and their refusals."""

import pickle

import nist
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats
from support import one_warning, public_data, quietly

import momentc
from momentc.frontend.files import load
from momentc.pipeline import solver

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(400, 2))
LINEAR = 0.3 + X @ [0.8, -0.5]
RESPONSES = {
    "linear_regression": (LINEAR + RANDOM.normal(size=400), sm.families.Gaussian()),
    "logistic_regression": (
        1.0 * (RANDOM.random(400) < special.expit(LINEAR)),
        sm.families.Binomial(),
    ),
    "poisson_regression": (1.0 * RANDOM.poisson(np.exp(LINEAR)), sm.families.Poisson()),
}
REAL, EVENT, COUNT = (y for y, _ in RESPONSES.values())
UNIT = RANDOM.integers(0, 30, 400)


def close(expected, rel=1e-8):
    return pytest.approx(np.array(expected, float), rel=rel, nan_ok=True)


def logistic(backend):
    return momentc.compile("logistic_regression", backend=backend)


def linear(backend):
    return momentc.compile("linear_regression", backend=backend)


@pytest.mark.parametrize("name", RESPONSES)
def test_statsmodels_agrees(name, backend):
    (y, family), module = RESPONSES[name], momentc.compile(name, backend=backend)
    model = sm.GLM(y, sm.add_constant(X), family)
    peer = model.fit(cov_type="HC0", tol=1e-13)
    assert module.OUTPUTS == ("intercept", "x[1]", "x[2]")
    assert module.estimate(y, X, order=0) == close(peer.params)
    assert np.array(module.covariance(y, X)) == close(peer.cov_params())
    if backend != "python":
        options = {"groups": UNIT, "use_correction": False}
        peer, found = model.fit(cov_type="cluster", cov_kwds=options, tol=1e-13), module.clustered
        assert found(y, X, cluster=UNIT).covariance() == close(peer.cov_params() * 30 / 29)


@pytest.mark.parametrize("name", RESPONSES)
def test_units_and_offsets_do_not_matter(name, backend):
    """Cents, and a date in seconds within a few minutes."""
    y, module, units = RESPONSES[name][0], momentc.compile(name, backend=backend), [1e7, 100]
    plain, moved = (np.array(module.summary(y, x))[1:, 1:] for x in (X, X * units + [5e7, 1.7e9]))
    assert moved * units == close(plain, 1e-7)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_nor_do_those_of_the_response(unit, backend):
    module = momentc.compile("poisson_regression", backend=backend)
    expected = np.add(module.estimate(COUNT, X), [np.log(unit), 0, 0])
    assert module.estimate(COUNT * unit, X) == close(expected)
    assert linear(backend).stderr(REAL * unit, X) == close(
        np.multiply(linear(backend).stderr(REAL, X), unit)
    )


def test_a_large_response_keeps_its_errors(backend):
    assert linear(backend).stderr(REAL + 1e9, X) == close(linear(backend).stderr(REAL, X), 1e-6)


def test_a_far_row_does_not_overflow(backend):
    found = logistic(backend).estimate(np.r_[1, 0, EVENT], np.r_[[[1e9, 0], [-1e9, 0]], X], order=0)
    assert found == close(logistic(backend).estimate(EVENT, X, order=0))


def test_separation_is_found_where_a_linear_program_finds_it(array_backend):
    random, seen = np.random.default_rng(1), set()
    for n in random.choice([8, 15, 40], 60):
        x = np.c_[random.normal(size=n), np.arange(n) < 3]
        y = 1.0 * (random.random(n) < special.expit(2 * x[:, 0]))
        signed = np.c_[np.ones(n), x] * (2 * y - 1)[:, None]
        margin = -optimize.linprog(-signed.sum(axis=0), -signed, np.zeros(n), bounds=(-1, 1)).fun
        seen.add(is_separated := margin > 1e-7)
        if is_separated:
            with one_warning("separation"):
                assert np.isnan(logistic(array_backend).estimate(y, x, order=0)).all()
        else:
            assert np.isfinite(logistic(array_backend).estimate(y, x, order=0)).all()
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("y", "x", "cause"),
    [
        (
            np.where(X[:, 1] > 1, 1, EVENT),
            np.c_[X[:, 0], X[:, 1] > 1],
            r"separation: see slope\[x\[2\]\]",
        ),
        (np.ones(400), X, "separation: see intercept"),
        (EVENT, np.c_[X[:, 0], 0.1 * X[:, 0] + 3], r"singular.*see slope\[x\[2\]\]"),
        (EVENT, np.c_[np.full(400, 0.1), X[:, 0]], r"singular.*see slope\[x\[1\]\]"),
        (EVENT + 1, X, r"must be 0 or 1.*fails in \d+ of 400 rows of y"),
        (EVENT, np.r_[X[1:], [[np.inf, 0]]], "infinite value"),
        ([], np.empty((0, 2)), "too few rows"),
    ],
)
def test_a_failure_is_nan_and_names_its_cause(y, x, cause, backend):
    with one_warning(cause):
        assert np.isnan(logistic(backend).summary(y, x)[1:]).all()


def test_what_has_no_root_or_no_minimum(backend):
    keys = {"unknowns": ["a"], "parameters": {"first": 1.0}, "start": {"a": "first"}}
    module = momentc.compile("a", minimize="mean(a^3/3 - x*a)", backend=backend, **keys)
    assert module.estimate([3, 5], order=0) == close(2)
    assert module.estimate([3, 5], order=0, first=-1) == close(2)
    with one_warning("no minimum"):
        assert np.isnan(module.estimate([3, 5], first=-2))
    with one_warning("does not converge"):
        assert np.isnan(module.estimate([-3, -5], first=0.7))
    with one_warning("starting values"):
        assert np.isnan(module.estimate([3, 5], first=1e200))


def test_minimize_goes_downhill_and_keeps_to_the_domain(backend):
    keys = {"variables": ["y", "x"], "unknowns": ["a", "b", "s"], "start": {"s": "5 * std(y)"}}
    likelihood = "mean((y - a - b*x)^2 / (2 * s^2) + log(s))"
    module = momentc.compile({}, minimize=likelihood, backend=backend, **keys)
    peer = sm.OLS(REAL + 100, sm.add_constant(X[:, 0])).fit()
    assert module.estimate(REAL + 100, X[:, 0], order=0) == close([*peer.params, peer.resid.std()])


def test_a_start_where_the_jacobian_is_singular():
    equations = ["mean(y - a*exp(b*x))", "mean(x*(y - a*exp(b*x)))"]
    keys = {"variables": ["y", "x"], "unknowns": ["a", "b"], "equations": equations}
    found = momentc.compile({}, backend="numpy", **keys).estimate(COUNT, X[:, 0], order=0)
    a, b = sm.GLM(COUNT, sm.add_constant(X[:, 0]), sm.families.Poisson()).fit(tol=1e-13).params
    assert found == close([np.exp(a), b])


def test_an_output_that_rests_on_one_unit(backend):
    """The others have the limits that they would have without it, but for the count of rows."""
    x = np.c_[X[:, 0], np.arange(400) == 7]
    with one_warning(r"one row or cluster.*: see x\[2\]$"):
        low, high = linear(backend).interval(REAL, x)
    alone = momentc.compile("linear_regression", variables=["y", "x"], backend="numpy")
    assert [low[1], high[1]] == close(
        np.array(alone.interval(np.delete(REAL, 7), np.delete(X[:, 0], 7)))[:, 1], 1e-4
    )


def test_a_fixed_effect_for_each_cluster():
    unit = UNIT % 8
    design = np.c_[X[:, 0], unit[:, None] == np.arange(8)]
    fits = [np.linalg.lstsq(design[unit != u], REAL[unit != u], rcond=None)[0][0] for u in range(8)]
    module = momentc.compile("linear_regression", variables=["y", "x[8]"], backend="numpy")
    with one_warning(r"one row or cluster.*: see intercept, x\[2\]"):
        low, high = module.clustered(REAL, np.delete(design, 1, axis=1), cluster=unit).interval()
    assert (high - low)[1] / 2 == close(stats.t.ppf(0.975, 7) * np.sqrt(7 * np.var(fits)), 1e-6)


def test_weak_instruments_are_warned_of(backend):
    module = momentc.compile(
        "instrumental_variables", variables=["y", "x[1]", "z[2]"], backend=backend
    )
    error = np.random.default_rng(3).normal(size=400)
    strong, weak = (strength * X[:, 0] + error for strength in (1, 0.12))
    assert module.estimate(strong + error, strong, X)[1] == pytest.approx(1, abs=0.2)
    with one_warning("instruments are weak"):
        assert np.isfinite(module.interval(weak + error, weak, X)).all()
    if backend != "python":  # twenty copies of a row are no stronger than one
        copies = [np.repeat(each, 20, axis=0) for each in (weak + error, weak, X)]
        assert np.isfinite(module.interval(*copies)).all()
        with one_warning("instruments are weak"):
            module.clustered(*copies, cluster=np.arange(8000) // 20).interval()


def test_so_are_many_that_are_strong_only_together(backend):
    random = np.random.default_rng(5)
    z, x, y = random.normal(size=(1000, 6)), *random.normal(size=(2, 1000))
    x += 0.1 * z.sum(axis=1)
    assert 23 / 6 * 2 < sm.OLS(x, sm.add_constant(z)).fit().fvalue < 15
    module = momentc.compile(
        "instrumental_variables", variables=["y", "x", "z[6]"], backend=backend
    )
    with one_warning("instruments are weak"):
        module.estimate(y, x, z)


def test_the_correction_keeps_to_the_range():
    keys = {"unknowns": ["m"], "equations": ["mean(x - m)"], "backend": "python"}
    module, x = momentc.compile("m^2", **keys), [-1, 1, 0.3]
    assert module.estimate(x, method="factorial") == close(0.01 - np.var(x, ddof=1) / 3)
    with one_warning("astray"):
        assert module.estimate(x) == close(0.01)
    assert module.interval(x).low == 0


def test_counts_and_missing_values(backend):
    module, counts = logistic(backend), UNIT % 3
    repeated = module.summary(EVENT.repeat(counts), X.repeat(counts, axis=0))
    assert np.array(module.summary(EVENT, X, fweights=counts)) == close(repeated)
    series = module.interval(EVENT.repeat(counts), X.repeat(counts, axis=0), method="series")
    assert np.array(module.interval(EVENT, X, fweights=counts, method="series")) == close(series)
    y = np.where(counts, EVENT, np.nan)
    assert np.isnan(module.estimate(y, X)).all()
    kept = EVENT[counts > 0], X[counts > 0]
    assert np.array(module.summary(y, X, nan_policy="omit")) == close(module.summary(*kept))
    influence = np.array(module.influence(y, X, nan_policy="omit"))
    assert np.isnan(influence[counts == 0]).all()
    assert influence[counts > 0] == close(module.influence(*kept))
    with pytest.raises(ValueError, match="y holds a NaN"):
        module.estimate(y, X, nan_policy="raise")


def test_series_and_groups(array_backend):
    module, key = logistic(array_backend), np.array(["a", "b"])[UNIT % 2]
    ys = np.c_[EVENT, 1 - EVENT].astype(np.int8)
    assert module.estimate(ys, X) == close([[1], [-1]] * module.estimate(EVENT, X))
    assert module.estimate(ys.T, X, axis=1).shape == (2, 3)
    assert module.influence(ys, X)[:, 0] == close(module.influence(EVENT, X))
    groups = module.grouped(EVENT, X, by=key)
    each = [module.summary(EVENT[key == k], X[key == k]) for k in "ab"]
    assert np.array(groups.summary()) == close(np.swapaxes(each, 0, 1))
    table = pickle.loads(pickle.dumps(groups)).table(null=0)
    assert (table["output"][1:3], [*table["key"][:2]]) == (["intercept", "x[1]"], ["a", "b"])
    assert table["pvalue"] == close(groups.pvalue(null=0).T.ravel())
    with one_warning(r"separation: see intercept \(in the group 'b'\)"):
        found = module.grouped(np.where(key == "b", 1, EVENT), X, by=key).estimate()
    assert found == close([each[0].estimate, [np.nan] * 3])


def test_designs_are_those_of_a_slope_in_moments(array_backend):
    solved = linear(array_backend)
    direct = momentc.compile(
        "slope(y, x[1], x[2])", variables=["y", "x[2]"], order=1, backend="numpy"
    )
    weights, year = 1 + UNIT % 4 + COUNT, np.arange(400) % 17
    for design in (
        {"cluster": UNIT, "cluster2": year},
        {"cluster": UNIT, "strata": UNIT % 3, "fpc": 20 + UNIT % 3},
        {"cluster": UNIT, "strata": UNIT % 3, "by": (year > 5) & (UNIT > 4)},
        {"strata": year},
        {"by": year > 8},
    ):
        ours, theirs = (m.weighted(REAL, X, weights=weights, **design) for m in (solved, direct))
        assert ours.clusters == theirs.clusters
        assert ours.stderr()[..., 1] == close(theirs.stderr())
        assert ours.estimate()[..., 1] == close(theirs.estimate())
        assert ours.design_effect[..., 1] == close(theirs.design_effect)
    with pytest.raises(ValueError, match="needs rows or plain clusters"):
        solved.weighted(REAL, X, weights=weights, strata=year).interval(method="series")
    with one_warning("too few clusters"):
        solved.clustered(REAL, X, cluster=UNIT % 4).interval()
    with one_warning("too few rows or clusters"):
        assert np.isnan(solved.clustered(REAL, X, cluster=UNIT * 0).stderr()).all()


def test_statements_about_all_outputs(backend):
    module, null = linear(backend), [0.25, 0.9, -0.45]
    gap = np.subtract(module.estimate(REAL, X, order=0), null)
    wald = stats.chi2.sf(gap @ np.linalg.solve(module.covariance(REAL, X), gap), 3)
    assert module.joint_pvalue(REAL, X, null=null) == pytest.approx(wald, abs=0.02)
    low, _ = module.interval(REAL, X, simultaneous=True)
    assert low == close(module.interval(REAL, X, level=0.95 ** (1 / 3)).low, 2e-3)
    assert module.pvalue(REAL, X, null=low, simultaneous=True) == close([0.05] * 3)


def test_long_data_in_blocks_and_threads():
    random = np.random.default_rng(4)
    x, unit = random.normal(size=(70_000, 2)).astype(np.float32), random.zipf(1.5, 70_000) % 900
    y, weights = random.random(70_000) < special.expit(x[:, 0]), random.integers(0, 3, 70_000)
    for design in ({}, {"cluster": unit}, {"cluster": unit, "strata": unit % 2}):
        with quietly():
            one, two = (
                np.array(
                    logistic("c").weighted(y, x, weights=weights, workers=k, **design).summary()
                )
                for k in (1, 2)
            )
            assert (one == two).all()
            assert one == close(
                logistic("numpy").weighted(y, x, weights=weights, **design).summary()
            )


def test_the_code_does_not_grow_with_the_regressors():
    def operations(width):
        routines = solver(load("aipw", variables=["y", "t", f"x[{width}]"])).row_routines
        return [routines[name].operations for name in ("terms", "curvatures", "thirds")]

    assert operations(3) == operations(30)


A = {"unknowns": ["a"]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (A | {"equations": ["mean(x <= a) - 0.5"]}, "a comparison is not smooth in the unknowns"),
        (A | {"minimize": "mean(abs(x - a))"}, r"abs\(\) is not smooth in the unknowns"),
        (A | {"minimize": "var(x - a) + mean((x - a)^2) + abs(a)"}, r"abs\(\) is not smooth"),
        (A | {"minimize": "mean(max(x - a, 0)^2)"}, r"max\(\) is not smooth"),
        (A | {"equations": ["x - a"]}, "'x' varies from row to row"),
        (A | {"equations": ["a - 1"]}, "does not depend on the data"),
        (A | {"equations": ["mean(x - a)"] * 2}, "2 equations for 1 unknowns"),
        ({"unknowns": ["a", "b"], "equations": ["mean(x - a)", "mean(x^2 - a)"]}, "determine b"),
        (A, "either equations or minimize"),
        ({"equations": ["mean(x)"]}, "unknowns: this key is required"),
        ({"unknowns": ["x"], "equations": ["mean(x)"]}, "'x' is already declared"),
        ({"unknowns": ["a[q]"], "equations": ["mean(x - a)"]}, "needs a variable 'q'"),
        (A | {"equations": ["mean(x - a)"], "start": {"b": 1}}, "'b' is not among the unknowns"),
        (A | {"equations": ["mean(x - a)"], "start": {"a": "a"}}, "cannot depend on the unknowns"),
        (A | {"equations": ["mean(x - a)"], "order": 2}, "at most 1"),
        (A | {"equations": ["mean(x - a)"], "only": "State"}, "reads its rows several times"),
        (A | {"equations": ["mean(x - a)"], "samples": [["x"], ["y"]]}, "take one sample"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(momentc.SpecError, match=message):
        momentc.compile({}, backend="python", **keys)


def test_what_a_module_lacks(backend):
    with pytest.raises(AttributeError, match="reads its rows several times, so it has no State"):
        logistic(backend).State()
    with pytest.raises(ValueError, match="method must be one of 'jackknife', 'series'"):
        logistic(backend).interval(EVENT, X, method="abc")
    with pytest.raises(ValueError, match="one for each of the 3"):
        logistic(backend).pvalue(EVENT, X, null=[0, 0])


def test_only_and_names_that_hide_options():
    keys = {"variables": ["weights", "expit"], "unknowns": ["lambda"], "only": "weighted"}
    module = momentc.compile(
        "lambda", equations=["mean(weights - lambda*expit)"], backend="numpy", **keys
    )
    assert not hasattr(module, "influence")
    found = module.weighted(REAL, 1 + EVENT, weights_=COUNT).estimate(order=0)
    assert found == close(COUNT @ REAL / (COUNT @ (1 + EVENT)))


def public(name):
    return pd.read_csv(public_data(f"data/{name}.csv"))


def test_published_brackets():
    data = public("bwt100")
    y, x = data.pop("normwt"), data[["loglwt", *data.columns.drop("loglwt")]]
    module = momentc.compile("logistic_regression", variables=["y", "x[6]"], backend="numpy")
    assert module.estimate(y, x, order=0)[1] == close(2.262073185)
    assert module.estimate(y, x, method="power")[1] == close(1.953232511)
    assert module.stderr(y, x)[1] ** 2 == close(1.680972395)


def test_longley():
    data = public("nist_longley")
    module = momentc.compile("linear_regression", variables=["y", "x[6]"], backend="numpy")
    found = module.estimate(data.pop("TOTEMP"), data, order=0)
    assert found[[1, 6]] == close([15.0618722713733, 1829.15146461355], 1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "name"),
    [("numpy", name) for name in nist.MODELS] + [("c", "Thurber"), ("c", "Hahn1"), ("c", "MGH17")],
)
def test_nists_certified_minima(backend, name):
    """From their first starts, two are not reached, and say so."""
    columns, starts, certified = nist.problem(
        public_data("data/nist_nonlinear/Hahn1.dat").parent, name
    )
    unknowns = [f"b{k + 1}" for k in range(len(certified))]
    module = momentc.compile(
        {},
        variables=[*columns],
        unknowns=unknowns,
        minimize=f"mean((y - ({nist.MODELS[name]}))^2)",
        start={b: f"first_{b}" for b in unknowns},
        parameters={f"first_{b}": 0 for b in unknowns},
        only=["estimate"],
        backend=backend,
    )
    for k, start in enumerate(starts):
        given = dict(zip(module.PARAMETERS, start, strict=True))
        if k == 0 and name in ("MGH10", "Roszman1"):
            with one_warning("try `start`"):
                assert np.isnan(module.estimate(*columns.values(), order=0, **given)).all()
        else:
            root = module.estimate(*columns.values(), order=0, **given)
            assert root == pytest.approx(certified, rel=1e-5)
