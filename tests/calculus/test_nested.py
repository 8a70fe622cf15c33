"""The default limit: its documented formula, and the coverage that its constants are for."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from catalogue_definitions import columns_for, oracle_for
from scipy import stats
from support import quietly

import momentc

RNG = np.random.default_rng
WEIGHTS = 17, 1.6, 0.29, 15
RANGES = {"variance": (0, math.inf), "correlation": (-1, 1), "proportion": (0, 1)}


def stretch(x, linear, cubic):
    u = x * (1 + linear) if linear >= 0 else x / (1 - linear)
    return u * (1 + cubic * u**2) if cubic >= 0 else u / (1 - 3 * cubic * u**2) ** (1 / 3)


class Documented:
    """The section "Confidence limits" of docs/method.md, on the oracle's brackets."""

    def __init__(self, oracle):
        self.oracle, self.plugin, self.s = oracle, float(oracle.plugin), oracle.stderr()
        b = self.bracket
        parts = [(float(oracle.bracket("1^2", (a,))), n) for a, n in enumerate(oracle.sizes)]
        v1, v2 = (sum((v / n / self.s**2) ** k / n for v, n in parts) for k in (1, 2))
        c, own, f, q = b("1^3"), b("1,2,12"), b("1^4"), b("12^2")
        mixed, chain, star = b("1,2^2,12"), b("1,2,13,23"), b("1,2,3,123")
        self.c = (
            -b("11") / 2 + c / 6 + own / 2,
            (2 * v1 - 4 * b("1,11") - q - 2 * b("1,122")) / 4
            - (23 * c**2 + 96 * c * own + 90 * own**2) / 72
            + (5 * f + 30 * mixed + 18 * chain + 6 * star - 12 * v2) / 12,
            c / 3 + own / 2,
            (3 * f + 12 * mixed + 6 * chain + 2 * star - 6 * v2) / 12
            - (16 * c**2 + 48 * c * own + 36 * own**2) / 72,
        )
        d_v = c + 2 * own
        d_11 = b("1,11") + b("1,122") - b("11") * d_v / 2
        d_c = f + 3 * mixed - 3 * v2 - 3 * c * d_v / 2
        d_own = 2 * mixed + 2 * chain + star - 3 * own * d_v / 2
        self.drifts = -d_11 / 2 + d_c / 6 + d_own / 2, d_c / 3 + d_own / 2
        self.own, self.f, self.q, self.v2 = own, f, q, v2

    def bracket(self, text):
        factors = sum(int(factor.partition("^")[2] or 1) for factor in text.split(","))
        return float(self.oracle.scaled(text)) / self.s**factors

    def limit(self, z, bounds, zero=None):
        """A ratio is 0 where the statistic is `zero`."""
        (c0, c1, c2, c3), x, side = self.c, abs(z), math.copysign(1, z)
        own, q, skewness = self.own, self.q, self.bracket("1^3")
        if zero is not None:
            c1, c2, c3 = c1 - own * c0, c2 - own / 2, c3 - own * c2 + own**2 / 4
            own, q = 0, q - own**2
        lam = sorted([0, own, 3 * c2])[1]
        b = min(side * lam, 0)
        k = side * c2 - b / 2
        few = self.v2**2 * min(3 * self.v2 + 1 / 4, 1)
        linear = c1 - b * side * c0 + 13 / 4 * few
        u = stretch(x, linear, c3 - b * k - b**2 / 6 + 2 * few - 2 / 3 * k**2)
        terms = (
            max(side * c0, 0) * q,
            max(self.f - 9 * min(side * c2, 0) ** 2, 0) ** 1.5,
            max(q - own**2, 0) ** 1.5,
            max(side * skewness, 0) ** 2 * math.sqrt(self.v2),
        )
        e = np.dot(WEIGHTS, terms)
        series, widening = (
            side * c0 + u + k * u**2 + 2 / 3 * k**2 * u**3,
            e / (1 + e / 4) * x**2 / 2,
        )
        if zero is not None:
            ends = side / (self.own / 2 + np.array([0, self.s / (zero - self.plugin)]))
            gap = abs(min(ends[ends > 0], default=math.inf) - series)
            y = side * (series + widening / (1 + widening / gap))
            return (
                self.plugin + self.s * y / (1 - self.own * y / 2)
                if self.own * y < 2
                else y * math.inf
            )
        y = side * (series + widening)
        if lam * y < 0:
            y = (math.exp(lam * y) - 1) / lam
        step = self.s * (y + side * min(-b, 1) ** 3 * (x / 4) ** 6)
        for bound in filter(math.isfinite, bounds):
            if (r := step / (bound - self.plugin)) > 2 / 3:
                return self.plugin + (bound - self.plugin) * (1 - 1 / (9 * r - 3))
        return self.plugin + step

    def half_width(self, z):
        (c0, c1, c2, c3), (d0, d2) = self.c, self.drifts
        e1, e3 = c1 - d0 - 2 * c0 * c2 + c0**2 / 2, c3 - d2 - 2 * c2**2 + c0 * c2
        e = 26 * c0**2 * self.q + 0.13 * c2**2 * self.f + 1.8 * self.f**2 + 1.1 * self.q**2
        return self.s * (stretch(z, e1, e3) + c2**2 * z**5 / 2 + e / (1 + e / 10) * z**2 / 2)


@pytest.mark.parametrize("name", ["mean", "variance", "sharpe", "correlation", "relative_lift"])
def test_the_limits_are_those_of_the_documented_formula(name):
    documented, bounds = Documented(oracle_for(name)), RANGES.get(name, ())
    options = {"risk_free": 0.75} if name == "sharpe" else {}
    for backend in ("python", "numpy", "c"):
        state = momentc.compile(name, backend=backend).State(**options).update(*columns_for(name))
        for level in (0.02, 0.8, 0.95, 0.9999):
            z = NormalDist().inv_cdf((1 + level) / 2)
            with quietly():
                found = state.interval(level=level)
                low, high = state.interval(level=level, alternative="symmetric")
            zero = -1 if name == "relative_lift" else None
            expected = documented.limit(-z, bounds, zero), documented.limit(z, bounds, zero)
            if math.isinf(expected[1] - expected[0]):  # it has passed the pole
                expected = -math.inf, math.inf
            assert found == pytest.approx(expected, rel=1e-9)
            assert (high - low) / 2 == pytest.approx(documented.half_width(z), rel=1e-9)


def coverage(name, truth, *columns, **options):
    with quietly():
        low, high = momentc.compile(name, backend="numpy").interval(*columns, axis=1, **options)
    return np.mean((low <= truth) & (truth <= high))


@pytest.mark.parametrize("alternative", ["two-sided", "symmetric"])
def test_coverage_in_small_samples(alternative):
    """With the fitted constants at zero, each of these is below 0.93."""
    x, noise = RNG(0).normal(size=(2, 10_000, 20))
    for name, truth, *columns in [
        ("variance", 1, x),
        ("cv", 0.2, x + 5),
        ("correlation", 0.6, x, 0.6 * x + 0.8 * noise),
    ]:
        assert coverage(name, truth, *columns, alternative=alternative) == pytest.approx(
            0.955, abs=0.025
        )


@pytest.mark.parametrize("n", [2, 5, 8, 12, 40])
def test_few_rows_of_a_normal_law_cover_as_t_does(n):
    assert coverage("mean", 0, RNG(1).normal(size=(20_000, n))) == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize("spread", [0, 0.5, 1])
@pytest.mark.parametrize("events", [(10, 10), (20, 10), (10, 30)])
def test_a_rare_lift_loses_no_more_than_everything(events, spread):
    rng, users = RNG(2), np.ones((1000, 300))
    y1, y0 = ((rng.random(users.shape) < k / 300) * rng.lognormal(0, spread, users.shape)
              for k in events)  # fmt: skip
    with quietly():
        low, _ = momentc.compile("relative_lift").interval(y1, users, y0, users, axis=1)
    assert np.mean(low < -1) < 0.02


def conversions(treated, control):
    return [np.arange(1000) < count for count in (treated, 1000, control, 1000)]


def test_a_rare_lift_is_near_the_score_interval(backend):
    """Koopman's is (-0.28, 4.58)."""
    low, high = momentc.compile("relative_lift", backend=backend).interval(*conversions(10, 5))
    assert np.log([1 + low, 1 + high]) == pytest.approx(np.log([0.72, 5.58]), abs=0.2)


@pytest.mark.parametrize("events", [(30, 10), (50, 10), (10, 50), (200, 100)])
def test_a_p_value_beyond_the_end_of_the_scale(events):
    """On the normal scale, it is within a sixth of the chi-squared test's."""
    table = [[count, 1000 - count] for count in events]
    expected = stats.chi2_contingency(table, correction=False).pvalue
    found = momentc.compile("relative_lift").pvalue(*conversions(*events), null=0)
    assert stats.norm.isf(found / 2) == pytest.approx(stats.norm.isf(expected / 2), rel=1 / 6)


@pytest.mark.parametrize("name", ["variance", "skewness", "cv", "ratio_of_means"])
def test_a_one_sided_limit_rises_through_the_median(name):
    module = momentc.compile(name, backend="numpy")
    state = module.State().update(*RNG(3).lognormal(size=(len(module.VARIABLES), 9, 2000)))
    levels = [0.01, 0.2, 0.45, 0.5 - 1e-9, 0.5 + 1e-9, 0.55, 0.8, 0.99]
    with quietly():
        limits = [state.interval(level=level, alternative="less").high for level in levels]
    assert (np.diff(limits, axis=0) >= 0).all()
    np.testing.assert_allclose(limits[3], limits[4], rtol=1e-4)


def test_skewed_means_and_rare_revenue_cover():
    """Without the widening for a long tail, these are below 0.92."""
    rng, users = RNG(4), np.ones((4000, 300))
    visits = pytest.importorskip("statsmodels.api").datasets.randhie.load_pandas().data.mdvis
    assert coverage("mean", visits.mean(), rng.choice(visits, (20_000, 30))) > 0.932
    y1, y0 = (rng.random((2, *users.shape)) < 1 / 30) * rng.lognormal(size=(2, *users.shape))
    assert coverage("relative_lift", 0, y1, users, y0, users) > 0.94
