"""Specs of equations against the definition, and the jackknife against leaving rows out."""

import numpy as np
import pytest
from equation_cases import CASES, COUNT, POSITIVE, X, oracles
from scipy import special, stats
from support import quietly, slow

import momentc
from momentc.frontend.files import catalogue, load

IN_EVERY_BACKEND = ("logistic_regression", "instrumental_variables", "a likelihood")
COSTLY = ("moments in the equation", "a penalty", "poisson_regression", "poisson_rates")


def compiled(name, backend):
    return momentc.compile(CASES[name][0], backend=backend, **CASES[name][1])


def close(expected):
    return pytest.approx(np.array(expected, float), rel=1e-9, abs=1e-12)


def agrees(call, each):
    """The series at three orders and two sides holds every bracket."""
    assert np.ravel(call("estimate", order=0)) == close([o.plugin for o in each])
    for method in ("factorial", "power"):
        assert np.ravel(call("estimate", method=method)) == close(
            [o.estimate(1, method) for o in each]
        )
    for order in (1, 2, 3):
        limits = np.reshape(call("interval", level=0.8, method="series", order=order), (2, -1))
        assert limits == close([[o.series(p, order) for o in each] for p in (0.1, 0.9)])


def test_every_catalogue_entry_of_equations_is_a_case():
    assert {name for name in catalogue() if load(name).unknowns} == {*CASES} & {*catalogue()}


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        slow(name, backend)
        if name in COSTLY or (backend == "c" and name not in IN_EVERY_BACKEND)
        else (name, backend)
        for name in CASES
        for backend in ("python", "numpy", "c")
    ],
)
def test_the_brackets_are_those_of_the_definition(name, backend):
    module, data, each = compiled(name, backend), CASES[name][2], oracles(name)
    influence = np.transpose([o.influence() for o in each])
    with quietly():
        agrees(lambda part, **options: getattr(module, part)(*data, **options), each)
        assert np.ravel(module.stderr(*data)) == close([o.stderr() for o in each])
        assert np.reshape(module.influence(*data), (7, -1)) == close(influence)
        if hasattr(module, "OUTPUTS"):
            assert np.array(module.covariance(*data)) == close(influence.T @ influence / 49)


@pytest.mark.parametrize("name", IN_EVERY_BACKEND)
@pytest.mark.parametrize(
    ("cluster", "weight"),
    [
        ((2, 0, 1, 0, 3, 4, 1), (1, 2, 0.5, 1, 3, 1.5, 1)),
        ((0, 1, 2, 3, 4, 0, 5), (1, 2, 1, 1, 3, 1, 0)),
    ],
    ids=["clusters", "a unit of no weight"],
)
def test_clusters_and_weights(name, cluster, weight, array_backend):
    each = oracles(name, cluster, weight)
    found = compiled(name, array_backend).weighted(*CASES[name][2], weights=weight, cluster=cluster)
    units = max(cluster) + 1
    with quietly():
        agrees(lambda part, **options: getattr(found, part)(**options), each)
        assert found.stderr() == close([o.stderr() * np.sqrt(units / (units - 1)) for o in each])


def test_moments_written_as_equations_are_the_catalogues():
    solved, direct = (
        compiled("moments as equations", "numpy"),
        momentc.compile("skewness", backend="numpy"),
    )
    x = np.random.default_rng(0).gamma(4, size=400)
    assert solved.estimate(x) == close(direct.estimate(x, order=1))
    for alternative in ("two-sided", "symmetric", "less"):
        options = {"method": "series", "alternative": alternative}
        assert solved.interval(x, **options) == close(direct.interval(x, **options))


def test_moments_within_equations():
    text = "cumulant(x, 5) + cov(x, y) * central(y, 3) + slope(y, x) + kurtosis(y) + raw(x, 2)"
    keys = {"variables": ["x", "y"], "backend": "python"}
    solved = momentc.compile("k", unknowns=["k"], equations=[f"{text} - k"], **keys)
    direct = momentc.compile(text, order=1, only="estimate,stderr", **keys)
    assert solved.stderr(POSITIVE, X) == close(direct.stderr(POSITIVE, X))
    options = {"method": "factorial"}
    assert solved.estimate(POSITIVE, X, **options) == close(direct.estimate(POSITIVE, X, **options))


def jackknife_limits(root, changes, level=0.95):
    units = len(changes)
    step = np.sqrt((units - 1) * np.var(changes, axis=0)) * stats.t.ppf((1 + level) / 2, units - 1)
    return [root - step, root + step]


def test_the_jackknife_of_least_squares_is_exact(backend):
    random = np.random.default_rng(1)
    x = random.lognormal(size=(300, 2))
    y, design = x.sum(axis=1) + x[:, 0] * random.normal(size=300), np.c_[np.ones(300), x]
    module = compiled("linear_regression", backend)

    def expected(unit):
        fits = [np.linalg.lstsq(design[unit != u], y[unit != u], rcond=None)[0] for u in {*unit}]
        return jackknife_limits(np.linalg.lstsq(design, y, rcond=None)[0], fits)

    assert np.array(module.interval(y, x)) == close(expected(np.arange(300)))
    assert module.interval(y, x, method="jackknife")[0][1] == module.summary(y, x).low[1]
    if backend != "python":
        unit = random.integers(0, 12, 300)
        assert np.array(module.clustered(y, x, cluster=unit).interval()) == close(expected(unit))


def test_the_jackknife_takes_one_newton_step(backend):
    random = np.random.default_rng(2)
    x = random.normal(size=150)
    y, design = 1.0 * (random.random(150) < special.expit(x)), np.c_[np.ones(150), x]
    module = compiled("logistic_regression", backend)
    root = np.array(module.estimate(y, x, order=0))
    p = special.expit(design @ root)
    scores, slopes = (
        design * (y - p)[:, None],
        np.einsum("i,ij,ik->ijk", p * (1 - p), design, design),
    )
    assert scores.sum(axis=0) == pytest.approx([0, 0], abs=1e-12)
    changes = np.linalg.solve(slopes.sum(axis=0) - slopes, scores[..., None])[..., 0]
    assert np.array(module.interval(y, x, level=0.9)) == close(jackknife_limits(root, changes, 0.9))


def test_the_limits_of_a_ratio_of_rates_are_those_of_its_log(backend):
    keys = CASES["a mean at the root"][1]
    outputs = {"b": "b", "ratio": "exp(b)", "lift": "1 - exp(-b)", "share": "expit(b)"}
    module = momentc.compile(outputs, backend=backend, **keys)
    for limit in module.interval(COUNT, X):
        b = limit[0]
        assert limit[1:] == close([np.exp(b), 1 - np.exp(-b), special.expit(b)])
    pvalues = module.pvalue(COUNT, X, null=[0, 1, 0, 0.5])
    assert pvalues == close([pvalues[0]] * 4)
    for alternative in ("two-sided", "less", "greater", "symmetric"):
        limits = module.interval(COUNT, X, level=0.9, alternative=alternative)
        null = limits[alternative == "less"]
        assert module.pvalue(COUNT, X, null=null, alternative=alternative) == close([0.1] * 4)
