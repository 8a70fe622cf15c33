"""The bias of the estimates, by going through every sample of a small discrete law."""

import math
from fractions import Fraction as F
from itertools import product

import exact
import numpy as np
import pytest
from scipy import stats
from support import estimator

import momentc

LAW = {(0,): F(1, 2), (1,): F(1, 3), (4,): F(1, 6)}
PAIRS = {(0, 1): F(1, 4), (1, 3): F(1, 4), (2, -1): F(1, 3), (5, 2): F(1, 6)}


def expectation(estimate, law, n):
    columns = list(zip(*law, strict=True))
    total = 0
    for probability, counts in exact.samples(law, n):
        rows = [np.repeat(column, counts) for column in columns]
        total += probability * F(estimate(*rows))
    return float(total)


@pytest.mark.parametrize("r", range(2, 7))
def test_cumulants_are_exactly_unbiased(r, backend):
    kstat = estimator(f"kappa{r}", order=r - 1, backend=backend)
    for n in (r, r + 3):
        assert expectation(kstat, LAW, n) == pytest.approx(exact.cumulant(LAW, [0] * r), rel=1e-11)


def test_a_polykay_is_exactly_unbiased(backend):
    estimate = estimator("kappa2 * kappa3", order=4, backend=backend)
    truth = exact.cumulant(LAW, [0, 0]) * exact.cumulant(LAW, [0, 0, 0])
    assert expectation(estimate, LAW, 6) == pytest.approx(truth, rel=1e-12)


def test_a_joint_cumulant_is_exactly_unbiased(backend):
    estimate = estimator("cocumulant(x, x, y, y)", variables=["x", "y"], backend=backend)
    truth = exact.cumulant(PAIRS, [0, 0, 1, 1])
    assert expectation(estimate, PAIRS, 5) == pytest.approx(truth, rel=1e-12)


def test_a_polynomial_of_two_samples_is_exactly_unbiased():
    estimate = estimator(
        "var(x) * mu_y^3", samples=[["x"], ["y"]], define={"mu_y": "E(y)"}, backend="python"
    )
    values = [0, 1, 4]
    total = sum(
        p * q * F(estimate(np.repeat(values, first), np.repeat(values, second)))
        for (p, first), (q, second) in product(exact.samples(LAW, 3), exact.samples(LAW, 4))
    )
    assert float(total) == pytest.approx(
        exact.cumulant(LAW, [0, 0]) * exact.cumulant(LAW, [0]) ** 3
    )


@pytest.mark.slow
def test_a_high_order_comes_from_the_same_formula():
    kstat = estimator("kappa9", order=8, backend="python")
    assert expectation(kstat, LAW, 10) == pytest.approx(exact.cumulant(LAW, [0] * 9), rel=1e-9)


@pytest.mark.parametrize("r", range(1, 5))
def test_agrees_with_scipy_kstat(r, backend):
    x = np.random.default_rng(r).gamma(2, size=60)
    kstat = estimator(f"kappa{r}", order=r - 1, backend=backend)
    assert kstat(x) == pytest.approx(stats.kstat(x, r), rel=1e-11)


@pytest.mark.parametrize("method", ["factorial", "power"])
@pytest.mark.parametrize("order", range(5))
def test_bias_falls_at_the_stated_rate(order, method):
    estimate = estimator("exp(mu2)", order=4, backend="numpy")
    law = {(1,): F(3, 4), (3,): F(1, 4)}
    truth = math.exp(3 / 4)

    def bias(n):
        probabilities, counts = zip(*exact.samples(law, n), strict=True)
        values = estimate([1, 3], fweights=counts, axis=1, order=order, method=method)
        return float(sum(p * F(v - truth) for p, v in zip(probabilities, values, strict=True)))

    assert math.log2(bias(200) / bias(400)) == pytest.approx(order + 1, abs=0.1)


def test_a_correction_that_is_zero_needs_no_rows(backend):
    assert momentc.compile("variance", backend=backend).estimate([1.0, 4.0]) == 4.5
    assert momentc.compile("mean", backend=backend).estimate([2.5]) == 2.5
    assert estimator("E(x^3)", backend=backend)([2.0]) == 8.0
