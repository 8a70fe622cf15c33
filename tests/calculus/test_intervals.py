"""What the intervals and the test promise."""

import math

import numpy as np
import pytest
from catalogue_definitions import DEFINITIONS
from oracle import Oracle
from scipy import special, stats
from support import X, Y, one_warning, quietly

import momentc

ALTERNATIVES = ["two-sided", "less", "greater", "symmetric"]
RNG = np.random.default_rng


@pytest.mark.parametrize("alternative", ["two-sided", "symmetric"])
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("name", ["variance", "kurtosis", "correlation", "sharpe"])
def test_limits_never_move_inward_as_the_level_rises(name, order, alternative):
    module = momentc.compile(name, backend="c")
    state = module.State().update(*RNG(0).lognormal(size=(len(module.VARIABLES), 9, 2000)))
    with quietly():
        limits = np.array([
            state.interval(level=level, order=order, alternative=alternative)
            for level in special.erf(np.linspace(0.01, 4, 60))
        ])  # fmt: skip
    assert np.isfinite(limits).all()
    assert (limits[:, 0] < limits[:, 1]).all()
    assert (np.diff(limits[:, 0], axis=0) <= 0).all()
    assert (np.diff(limits[:, 1], axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("spec", "low", "high"),
    [
        ("var(x) + 0*mean(y)", 0, math.inf),
        ("corr(x, y)", -1, 1),
        ("cov(x, y) / sqrt(var(x) * var(y))", -1, 1),
        ("corr(x, y)^2", 0, 1),
        ("kurtosis(x * y)", -2, math.inf),
        ("mean(x > y)", 0, 1),
    ],
)
def test_limits_stay_inside_the_range(spec, low, high):
    x, noise = RNG(1).lognormal(size=(2, 20, 1000))
    module = momentc.compile(spec, variables=["x", "y"], order=0, backend="numpy")
    with quietly():
        nested = module.interval(x, x + noise - 0.8, level=0.999)
        first = module.interval(x, x + noise - 0.8, level=0.999, order=1, method="series")
    assert first.low.min() < low or first.high.max() > high
    assert low == nested.low.min() if "^2" in spec else low < nested.low.min()  # a square can be 0
    assert nested.high.max() < high


@pytest.mark.parametrize(("alternative", "rate"), [("two-sided", 2), ("symmetric", 2.5)])
@pytest.mark.parametrize("name", ["variance", "skewness", "correlation", "cohens_d"])
def test_nested_minus_series_vanishes_at_the_right_rate(name, alternative, rate, backend):
    module = momentc.compile(name, backend=backend)

    def gap(copies):
        weights = np.full(len(X), copies)
        options = {"fweights": [weights] * 2 if len(module.SAMPLES) > 1 else weights}
        nested, series = (
            module.interval(*[X, Y][: len(module.VARIABLES)], method=method,
                            alternative=alternative, **options)
            for method in ("nested", "series")
        )  # fmt: skip
        return np.abs(np.subtract(nested, series)).max()

    assert math.log10(gap(1000) / gap(10000)) == pytest.approx(rate, abs=0.06)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("name", ["variance", "correlation", "cohens_d"])
def test_the_p_value_at_a_limit_is_one_minus_the_level(name, alternative, backend):
    module = momentc.compile(name, backend=backend)
    data = RNG(2).gamma(5, size=(len(module.VARIABLES), 40))
    for level in (0.5, 0.95, 0.999):
        with quietly():
            limits = module.interval(*data, level=level, alternative=alternative)
            values = [
                module.pvalue(*data, null=limit, alternative=alternative)
                for limit in limits
                if math.isfinite(limit)
            ]
        assert len(values) == (1 if alternative in ("less", "greater") else 2)
        assert values == pytest.approx([1 - level] * len(values), rel=1e-9)


@pytest.mark.parametrize("method", ["nested", "series", "abc"])
def test_one_sided_intervals_are_scipys_way_round(method, backend):
    module, x = momentc.compile("std", backend=backend), RNG(3).normal(size=80)
    low, high = module.interval(x, level=0.9, method=method)
    less, greater = (module.interval(x, method=method, alternative=a) for a in ("less", "greater"))
    assert less == pytest.approx((-math.inf, high), rel=1e-13)
    assert greater == pytest.approx((low, math.inf), rel=1e-13)
    centred = module.interval(x, method=method, alternative="symmetric")
    assert sum(centred) / 2 == pytest.approx(np.std(x), rel=1e-14)


def test_the_symmetric_limit_of_a_mean_is_halls(backend):
    """Hall, The Bootstrap and Edgeworth Expansion (1992), equation 2.55."""
    x, z = RNG(4).gamma(2, size=50), stats.norm.ppf(0.975)
    skew, kurt = stats.skew(x), stats.kurtosis(x)
    q2 = z * (kurt * (z**2 - 3) / 12 - skew**2 * (z**4 + 2 * z**2 - 3) / 18 - (z**2 + 3) / 4)
    half_width = (z - q2 / 50) * np.std(x) / math.sqrt(50)
    found = momentc.compile("mean", backend=backend).interval(
        x, method="series", alternative="symmetric"
    )
    assert found == pytest.approx((x.mean() - half_width, x.mean() + half_width), rel=1e-13)


def studentized_cumulants(module, values, probabilities, n):
    """Of (plug-in - truth) / stderr, over every sample of a law on three points, and at the law."""
    spread = 9 * math.isqrt(n) // 2
    first, second = (np.arange(max(1, n * p - spread), n * p + spread) for p in probabilities[:2])
    counts = np.stack(np.broadcast_arrays(first[:, None], second, n - first[:, None] - second), -1)
    counts = counts[counts[..., 2] > 0].round()
    chance = stats.multinomial.pmf(counts, n, probabilities)
    truth = module.estimate(values, fweights=np.multiply(probabilities, n), order=0)
    with quietly():
        state = module.State().update(values, fweights=counts, axis=1)
        t = ((state.estimate(order=0) - truth) / state.stderr())[chance > 1e-16]
    chance = chance[chance > 1e-16]
    m2, m3, m4 = (chance @ (t - chance @ t) ** k for k in (2, 3, 4))
    return chance @ t, m2 - 1, m3, m4 - 3 * m2**2


@pytest.mark.parametrize("name", ["cv", "skewness"])
def test_the_symmetric_limit_follows_from_the_studentized_cumulants(name):
    """Its correction is the even term of their Edgeworth series, so what is left is O(n^-2)."""
    module = momentc.compile(name, backend="c")
    values, probabilities, z = [1.0, 2.0, 5.0], [0.5, 0.25, 0.25], stats.norm.ppf(0.975)

    def error(n):
        k1, k2, k3, k4 = studentized_cumulants(module, values, probabilities, n)
        he1, he3, he5 = (special.eval_hermitenorm(k, z) for k in (1, 3, 5))
        correction = (k2 + k1**2) * he1 / 2 + (k4 + 4 * k1 * k3) * he3 / 24 + k3**2 * he5 / 72
        state = module.State().update(values, fweights=np.multiply(probabilities, n))
        low, high = state.interval(method="series", alternative="symmetric")
        return (high - low) / (2 * state.stderr()) - (z + correction)

    assert math.log(error(2000) / error(8000), 4) == pytest.approx(2, abs=0.1)


def test_a_vanishing_derivative_is_named(backend):
    square = momentc.compile("mu^2", backend=backend)
    x = np.array([-3.0, -1.0, 0.5, 1.5, 2.0] * 10)
    with one_warning("first derivative vanishes"):
        assert np.isnan(square.interval(x)).all()
    with one_warning("first derivative vanishes"):
        assert math.isnan(square.pvalue(x, null=1))
    with one_warning("first derivative vanishes"):
        assert square.stderr(x + 0.01) == pytest.approx(0.02 * np.std(x) / math.sqrt(50))
    assert square.interval(x + 5).low > 0


@pytest.mark.parametrize("method", ["series", "abc"])
def test_a_breakdown_is_named(method, backend):
    with one_warning("broken down"):
        momentc.compile("variance", backend=backend).interval([*range(30), 1000], method=method)


@pytest.mark.parametrize("blur", [1e-1, 1e-2, 1e-3])
def test_terms_that_rounding_swamps_are_left_out(blur, backend):
    """A state of nearly collinear columns gives the oracle's result, perhaps of a lower order."""
    x, y = X[:6], np.array(X[:6]) + blur * np.array(Y[:6])
    oracle = Oracle(DEFINITIONS["fisher_z"][1], {"x": x, "y": y})
    fisher, allowed = momentc.compile("fisher_z", backend=backend), oracle.stderr() / 100
    with one_warning("rounding"):
        estimate = fisher.State().update(x, y).estimate()
    assert min(abs(estimate - oracle.estimate(order)) for order in range(4)) < allowed
    with one_warning("rounding|vanishes"):
        high = fisher.State().update(x, y).interval(level=0.5, method="series").high
    if blur > 1e-3:
        assert min(abs(high - oracle.series(0.75, order)) for order in (1, 2, 3)) < allowed


@pytest.mark.parametrize("name", ["mean", "std", "skewness", "theil"])
@pytest.mark.parametrize("outlier", [3.0, 1e3, 1e12])
def test_the_jackknife_equals_brute_force(name, outlier, backend):
    module = momentc.compile(name, backend=backend)
    x = np.insert(RNG(6).gamma(3, size=40), 17, outlier)
    without = [module.estimate(np.delete(x, i), order=0) for i in range(41)]
    expected = 41 * module.estimate(x, order=0) - 40 * math.fsum(without) / 41
    assert module.estimate(x, method="jackknife") == pytest.approx(expected, rel=1e-12)


def test_the_jackknife_keeps_its_digits_at_any_n(array_backend):
    """The jackknife of the plug-in variance is the unbiased variance, exactly."""
    x = RNG(7).gamma(3, size=500_000)
    module = momentc.compile("variance", backend=array_backend)
    assert module.estimate(x, method="jackknife") == pytest.approx(x.var(ddof=1), rel=5e-15)


def test_the_jackknife_knows_when_a_row_cannot_be_spared(backend):
    with one_warning("left out"):
        found = momentc.compile("skewness", backend=backend).estimate(
            [0.1, 0.1, 0.1, 0.1, 0.7], method="jackknife"
        )
    assert math.isnan(found)


def test_the_jackknife_of_many_small_samples(array_backend):
    x = RNG(8).gamma(4, size=(3000, 10))
    without = np.array([stats.variation(np.delete(x, i, axis=1), axis=1) for i in range(10)])
    found = momentc.compile("cv", backend=array_backend).estimate(x, axis=1, method="jackknife")
    np.testing.assert_allclose(found, 10 * stats.variation(x, axis=1) - 9 * without.mean(0), 1e-12)
