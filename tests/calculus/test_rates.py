"""The limits of rates, against exact binomial coverage and statsmodels."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint
from support import quietly

import momentc

TWO = {"samples": [["x"], ["y"]]}


def events(count, n):
    return 1.0 * (np.arange(n) < count)


def test_one_rate_covers_as_wilsons_does_and_never_as_badly():
    rate, p = momentc.compile("proportion", backend="numpy"), np.arange(1, 100)[:, None] / 100
    errors = []
    for n in range(5, 201):
        counts = np.arange(n + 1)
        low, high = rate.interval(np.arange(n)[:, None] < counts)
        chances = stats.binom.pmf(counts, n, p)
        coverage = (chances * ((low <= p) & (p <= high))).sum(axis=1)
        wilson = np.diff(proportion_confint(counts, n, method="wilson"), axis=0)[0]
        assert coverage.min() > 0.9 and (chances @ (high - low) < 1.1 * chances @ wilson).all()
        assert low[0] == 0 and high[-1] == 1 and (np.diff([low, high]) > 0).all()
        errors.append(np.abs(coverage - 0.95).mean())
    assert np.mean(errors) < 0.01


@pytest.mark.parametrize(("count", "n"), [(50, 50), (0, 30), (12, 12), (400, 1000)])
def test_wilsons_limits(backend, count, n):
    rate, x = momentc.compile("proportion", backend=backend), events(count, n)
    limits = rate.interval(x)
    assert limits == pytest.approx(proportion_confint(count, n, method="wilson"), abs=2e-6)
    assert rate.summary(x)[-2:] == limits
    inner = limits.low if count else limits.high
    assert rate.pvalue(x, null=inner) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("text", "outer"),
    [
        ("mean(y > 0 | p > 0.5)", lambda r: r),
        ("mean((y > 0) * (p > 0.5)) / mean(p > 0.5)", lambda r: r),
        ("100 - 100 * mean(y and p > 0.5) / mean(p > 0.5)", lambda r: 100 - 100 * r),
        ("log(mean(y != 0 | p > 0.5))", np.log),
    ],
)
def test_a_rate_is_seen_in_the_formula(text, outer):
    rate = momentc.compile(text, variables=["y", "p"], only="interval", backend="numpy")
    plain = momentc.compile("proportion", backend="numpy")
    for count, n in ((1, 2), (4, 5), (19, 20), (12, 12)):
        limits = rate.interval(events(count, 200), events(n, 200))
        assert limits == pytest.approx(sorted(outer(np.array(plain.interval(events(count, n))))))


def test_a_ratio_of_unrelated_events_is_no_rate():
    ratio = momentc.compile("mean(y > 0) / mean(p > 0)", variables=["y", "p"], backend="numpy")
    assert ratio.interval(events(90, 200), events(60, 200)).low > 1


def test_two_rates_have_newcombes_limits(backend):
    difference = momentc.compile("mean(x != 0) - mean(y != 0)", **TWO, backend=backend)
    expected = confint_proportions_2indep(120, 400, 90, 500, method="newcomb")
    assert difference.interval(events(120, 400), events(90, 500)) == pytest.approx(
        expected, abs=2e-5
    )


def test_an_arm_of_no_events(backend):
    ratio, none, four = (
        momentc.compile("risk_ratio", backend=backend),
        events(0, 100),
        events(4, 100),
    )
    low, high = ratio.interval(none, four)
    assert (low, 0.8 < high < 1.2) == (0, True)
    assert ratio.interval(four, none) == pytest.approx((1 / high, np.inf))
    pvalue = ratio.pvalue(none, four, null=1)
    assert ratio.pvalue(four, none, null=1) == pytest.approx(pvalue)
    assert 0.03 < pvalue < stats.fisher_exact([[0, 100], [4, 96]]).pvalue
    assert ratio.interval(none, none) == (0, np.inf)
    assert ratio.pvalue(none, none, null=1) == pytest.approx(1)


@pytest.mark.parametrize(("n", "m"), [(12, 30), (60, 45)])
def test_the_exact_coverage_of_two_rates(n, m):
    a, b = (counts.ravel() for counts in np.indices((n + 1, m + 1)))
    x, y = np.arange(n)[:, None] < a, np.arange(m)[:, None] < b
    grid = np.array([0.02, 0.07, 0.15, 0.3, 0.55, 0.9])
    p, q = (rates.reshape(-1, 1) for rates in np.meshgrid(grid, grid))
    chances = stats.binom.pmf(a, n, p) * stats.binom.pmf(b, m, q)
    for sign, truth in (("-", p - q), ("/", p / q)):
        contrast = momentc.compile(f"mean(x != 0) {sign} mean(y != 0)", **TWO, backend="numpy")
        low, high = contrast.interval(x, y)
        coverage = (chances * ((low <= truth) & (truth <= high))).sum(axis=1)
        assert coverage.min() > 0.925 and np.abs(coverage - 0.95).mean() < 0.025


def test_a_design_gives_korn_and_graubards_trials(array_backend):
    random, cluster = np.random.RandomState(0), np.arange(3000) // 100
    x = random.random(3000) < random.beta(3, 6, 30)[cluster]
    rate = momentc.compile("proportion", backend=array_backend)
    means = x.reshape(30, 100).mean(axis=1)
    trials = x.mean() * (1 - x.mean()) / (means.var(ddof=1) / 30)
    trials *= (stats.norm.ppf(0.975) / stats.t.ppf(0.975, 29)) ** 2
    expected = proportion_confint(x.mean() * trials, trials, method="wilson")
    assert rate.clustered(x, cluster=cluster).interval() == pytest.approx(expected, abs=1e-4)
    none = rate.clustered(0 * x, cluster=cluster).interval()
    assert none == pytest.approx(proportion_confint(0, 30, method="wilson"))


def test_the_fixed_methods_keep_their_values():
    x, rate = events(9, 40), momentc.compile("proportion", backend="numpy")
    for options in ({"method": "series"}, {"method": "abc"}, {"alternative": "symmetric"}):
        with quietly():
            plain = momentc.compile("mean", backend="numpy").interval(x, **options)
            assert rate.interval(x, **options) == pytest.approx(plain)
