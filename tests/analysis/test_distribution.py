"""The Edgeworth and Cornish-Fisher series against exact distributions, and the laws they take."""

import subprocess
import sys
from fractions import Fraction
from math import comb, factorial, prod, sqrt

import numpy as np
import pytest
import sympy
from catalogue_definitions import columns_for, oracle_for
from scipy import integrate, special, stats
from support import X

import momentc

P = np.array([0.05, 0.3, 0.6, 0.9])
VARIANCE, MEAN, SKEWNESS = map(momentc.derive, ["variance", "mean", "skewness"])


def rate(error):
    """The power of 1/n at which the largest error falls."""
    return np.log(np.abs(error(1000)).max() / np.abs(error(16000)).max()) / np.log(16)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_variance_against_chi_squared(order):
    def errors(n):
        law, exact = VARIANCE.distribution(stats.norm(5, 2), n=n), stats.chi2(n - 1, scale=4 / n)
        t = exact.ppf(P)
        return (
            (law.ppf(P, order=order) - t) / law.stderr,
            law.cdf(t, order=order) - P,
            law.sf(t, order=order) - (1 - P),
            (law.pdf(t, order=order) - exact.pdf(t)) * law.stderr,
        )

    for which in range(4):
        assert rate(lambda n, k=which: errors(n)[k]) == pytest.approx(order / 2, abs=0.05)


@pytest.mark.parametrize(("order", "power"), [(1, 1), (2, 1), (3, 2)])
def test_the_absolute_error_against_chi_squared(order, power):
    def errors(n):
        law = VARIANCE.distribution(stats.norm(), n=n, order=order).absolute()
        exact, t = stats.chi2(n - 1, scale=1 / n), law.ppf(P)
        within = exact.cdf(1 + t) - exact.cdf(1 - t)
        density = exact.pdf(1 + t) + exact.pdf(1 - t)
        return within - P, law.cdf(t) - within, (law.pdf(t) - density) / sqrt(n)

    for which in range(3):
        assert rate(lambda n, k=which: errors(n)[k]) == pytest.approx(power, abs=0.05)


def test_the_studentized_mean_against_students_t():
    def error(n):
        law = MEAN.studentized().distribution(stats.norm(3, 7), n=n)
        return law.ppf(P) * sqrt(n - 1) - stats.t(n - 1).ppf(P)

    assert rate(error) == pytest.approx(2, abs=0.05)


def test_two_samples_against_the_ratio_of_gamma_means():
    d = momentc.derive("mean(x) / mean(y)", samples=[["x"], ["y"]])

    def error(n):
        law = d.distribution([stats.expon(), stats.gamma(2, scale=0.5)], n=(n, 3 * n))
        return law.cdf(stats.f(2 * n, 12 * n).ppf(P)) - P

    assert rate(error) == pytest.approx(1.5, abs=0.05)


def test_the_correlation_of_a_normal_pair():
    d = momentc.derive("correlation")
    law = d.distribution(stats.multivariate_normal([1, 2], [[4, 1.2], [1.2, 1]]), n=100)
    assert (law.value, law.stderr) == pytest.approx((0.6, (1 - 0.6**2) / 10))

    def error(n):
        independent = d.distribution([stats.norm(), stats.norm(1, 3)], n=n)
        return independent.cdf(stats.beta(n / 2 - 1, n / 2 - 1, -1, 2).ppf(P)) - P

    assert rate(error) == pytest.approx(2, abs=0.05)


def test_a_difference_of_variables():
    d = momentc.derive("var(x - y)", variables=["x", "y"])
    expected = VARIANCE.distribution(stats.norm(0, sqrt(2)), n=50).ppf(P)
    for law in (stats.norm(), stats.multivariate_normal([0, 5], [[2, 1], [1, 2]])):
        assert d.distribution(law, n=50).ppf(P) == pytest.approx(expected, rel=1e-11)


def test_a_studentized_mean_needs_no_mean():
    law = MEAN.studentized().distribution({"mu2": 4, "mu3": 0, "mu4": 48}, n=25)
    assert (law.value, law.stderr) == pytest.approx((0, 0.2))


def central(raw, order):
    return sum(comb(order, k) * raw(k) * (-raw(1)) ** (order - k) for k in range(order + 1))


RAW_MOMENTS = [
    (stats.gamma(4), lambda k: factorial(k + 3) // 6),
    (stats.gamma(4, loc=1e15), lambda k: factorial(k + 3) // 6),
    (stats.gamma(a=4, scale=1e30), lambda k: factorial(k + 3) // 6),
    (stats.gamma(0.01), lambda k: prod(Fraction(1, 100) + j for j in range(k))),
    (stats.pareto(13), lambda k: Fraction(13, 13 - k)),
    (stats.beta(0.5, 0.5), lambda k: Fraction(comb(2 * k, k), 4**k)),
    (stats.laplace(), lambda k: 0 if k % 2 else factorial(k)),
    (stats.lognorm(sqrt(2 * np.log(2))), lambda k: 2 ** (k * k)),
    (stats.pearson3(-2), lambda k: (-1) ** k * factorial(k)),
    (stats.poisson(1), lambda k: int(sympy.bell(k))),
    (stats.bernoulli(0.25), lambda k: Fraction(1, 4) if k else 1),
    (stats.rv_discrete(values=([0, 1], [0.75, 0.25])), lambda k: Fraction(1, 4) if k else 1),
]


@pytest.mark.filterwarnings("ignore:this far into the tail")
@pytest.mark.parametrize(("law", "raw"), RAW_MOMENTS)
def test_a_scipy_law_agrees_with_its_exact_moments(law, raw):
    exact = {f"mu{k}": Fraction(central(raw, k)) for k in range(2, 13)}
    found, expected = (SKEWNESS.distribution(each, n=200) for each in (law, exact))
    for order in (1, 2, 3):
        assert found.ppf(P, order=order) == pytest.approx(expected.ppf(P, order=order), rel=1e-9)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy is too old")
def test_scipys_newer_objects():
    law = VARIANCE.distribution(stats.Normal(mu=3, sigma=2), n=50)
    assert (law.value, law.stderr) == pytest.approx((4, 4 * sqrt(2 / 50)), rel=1e-12)


def test_features_with_kinks_jumps_and_poles():
    share = momentc.derive("mean(x > limit)", parameters={"limit": 0})
    assert share.distribution(stats.norm(), n=9, limit=1.3).value == pytest.approx(
        stats.norm.sf(1.3), rel=1e-11
    )
    sortino = momentc.derive("sortino").distribution(stats.expon(), n=50, target=0.7)
    downside = integrate.quad(lambda r: (r - 0.7) ** 2 * np.exp(-r), 0, 0.7)[0]
    assert sortino.value == pytest.approx(0.3 / sqrt(downside), rel=1e-11)
    geometric = momentc.derive("geometric_mean").distribution(stats.gamma(0.5), n=50)
    assert geometric.value == pytest.approx(np.exp(special.digamma(0.5)), rel=1e-11)


@pytest.mark.parametrize("name", ["skewness", "theil", "correlation", "cohens_d"])
def test_a_sample_as_the_law(name):
    oracle, columns = oracle_for(name), columns_for(name)
    law = momentc.derive(name).distribution(columns if len(columns) > 1 else columns[0])
    b, s = oracle.scaled, oracle.stderr()
    median = oracle.plugin + b("11") / 2 - (b("1^3") + 3 * b("1,2,12")) / (6 * s**2)
    assert law.stderr == pytest.approx(s, rel=1e-12)
    assert law.ppf(0.5, order=2) == pytest.approx(float(median), rel=1e-11)


def test_a_sample_far_from_zero_and_in_any_layout():
    near, far = (SKEWNESS.distribution(np.array(X) + shift, n=500) for shift in (0, 1e15))
    assert far.ppf(P) == pytest.approx(near.ppf(P), rel=1e-12)
    d, (x, y) = momentc.derive("regression_slope"), columns_for("regression_slope")
    for data in (np.column_stack([x, y]), {"y": y, "x": x}, list(zip(x, y, strict=True))):
        assert d.distribution(data).value == pytest.approx(np.polyfit(x, y, 1)[0])


@pytest.mark.parametrize(
    ("spec", "law", "message"),
    [
        ("skewness", stats.t(5), r"mu5 = .* does not exist"),
        ("skewness", stats.t(12), r"mu12 = .* does not exist.*order=2"),
        ("variance", stats.pareto(7.5), "mu8"),
        ("variance", stats.zipf(5), "mu4"),
        ("mean", stats.cauchy(), r"mu = E\(x\) does not exist"),
        ("log_mean_exp", stats.expon(scale=0.6), r"mu_uu = .*exp"),
        ("mean(1/x)", stats.gamma(2), "mu_uu"),
        ("geometric_mean", stats.norm(), r"log\(x\)"),
        ("variance", {"mu2": 1, "mu3": 0, "mu4": 3}, "mu6 .* not among"),
        ("variance", {"mu2": 1, "mu4": np.inf}, "mu4"),
        ("variance", {"mu2": 1, "kurtosis": 3}, "not the name of a moment"),
        ("variance", stats.bernoulli(0.5), "a21"),
        ("mu^2", stats.norm(), "a21"),
        ("cv", stats.norm(), "undefined"),
        ("skewness", [2.0, 2.0, 2.0], "undefined"),
        ("mean", [1.0, np.nan], "NaN"),
        ("mean", stats.norm(0, -1), "not valid"),
        ("mean", stats.gamma, "needs its parameters"),
        ("correlation", X, "a column for each"),
        ("g(mu)", stats.norm(), "unspecified"),
    ],
)
def test_a_law_that_will_not_do(spec, law, message):
    with pytest.raises(ValueError, match=message):
        momentc.derive(spec).distribution(law, n=50)


def test_a_lower_order_needs_fewer_moments():
    law = SKEWNESS.distribution(stats.t(10), n=50, order=2)
    assert law.cdf(0) == 0.5
    with pytest.raises(ValueError, match="mu10"):
        law.cdf(0, order=3)


@pytest.mark.parametrize(
    ("options", "error"),
    [({}, TypeError), ({"n": 0}, ValueError), ({"n": 2.5}, TypeError), ({"n": (5, 5)}, ValueError),
     ({"n": 5, "order": 4}, ValueError), ({"n": 5, "target": 1}, TypeError)],
)  # fmt: skip
def test_wrong_options(options, error):
    with pytest.raises(error):
        MEAN.distribution(stats.norm(), **options)


@pytest.mark.filterwarnings("error")
def test_shapes_and_limits():
    law = SKEWNESS.distribution(stats.norm(), n=50)
    assert law.cdf(np.zeros((2, 3))).shape == (2, 3)
    assert isinstance(law.pdf(0), float)
    np.testing.assert_equal(law.cdf([-np.inf, np.inf, np.nan]), [0, 1, np.nan])
    np.testing.assert_equal(law.ppf([0, 1, 2, np.nan]), [-np.inf, np.inf, np.nan, np.nan])
    np.testing.assert_equal(law.absolute().ppf([0, 1, -1]), [0, np.inf, np.nan])
    np.testing.assert_equal([law.absolute().cdf(-1), law.absolute().pdf(-1)], [0, 0])


@pytest.mark.filterwarnings("error")
def test_the_far_tails_warn():
    law = MEAN.distribution(stats.expon(), n=5, order=2)
    low, high = law.valid_range()
    inside = np.linspace(low, min(high, 10), 200)
    assert law.cdf(inside).min() >= 0
    assert law.pdf(inside).min() >= 0
    with pytest.warns(UserWarning, match="no distribution"):
        assert law.cdf(low - 0.01) < 0
    with pytest.warns(UserWarning, match="turn back"):
        assert law.ppf(1e-9) > law.ppf(1e-4)


def test_scipy_is_not_needed():
    script = """
import sys
sys.modules["scipy"] = None
import momentc, sympy
from momentc.cli import main
d = momentc.derive("mean")
print(d.distribution({sympy.Symbol("mu"): 2, "mu2": 1, "mu3": 0, "mu4": 3}, n=9).ppf(0.5))
d.distribution([1, 2, 4]).cdf(2), momentc.expand("g(S)", "11")
assert main(["explain", "mean"]) == 0
sys.exit(main(["simulate", "mean", "--dist", "norm"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.startswith("2.0\n")
    assert done.returncode == 1
    assert done.stderr == (
        "momentc: this needs scipy, from the extra 'stats': "
        "in momentc's source folder, run pip install '.[stats]'\n"
    )


def test_quantiles_of_a_series_that_is_nowhere_a_distribution_warn():
    law = momentc.derive("skewness").studentized().distribution(stats.gamma(4), n=100)
    with pytest.warns(UserWarning, match="no distribution anywhere"):
        law.ppf(0.975)
