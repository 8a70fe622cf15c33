"""A constant sample is named, and a standard error that rounding has swamped is never 0."""

import math

import numpy as np
import pytest
from support import X, Y, one_warning

import momentc

OPTIONS = {"stderr": {}, "interval": {}, "pvalue": {"null": 0}, "summary": {}}


def binary(ones, rows):
    return np.repeat([1.0, 0.0], [ones, rows - ones])


@pytest.mark.parametrize("result", OPTIONS)
def test_a_constant_sample_is_named(result, backend):
    call = getattr(momentc.compile("mean_difference", backend=backend), result)
    for data, words in [
        ((binary(50, 1000), binary(0, 30)), "the sample of y is constant, so its"),
        ((binary(30, 30), binary(50, 1000)), "the sample of x is constant, so its"),
        ((binary(30, 30), binary(0, 30)), "the samples of x and of y are constant, so their"),
    ]:
        with one_warning(f": {words} uncertainty is left out$"):
            call(*data, **OPTIONS[result])
    call(binary(50, 1000), binary(9, 30), **OPTIONS[result])


def test_the_other_sample_still_gives_its_standard_error(backend):
    difference = momentc.compile("mean_difference", backend=backend)
    data = binary(50, 1000), binary(0, 30)
    assert difference.estimate(*data) == pytest.approx(0.05)
    with one_warning("y is constant"):
        assert difference.stderr(*data) == pytest.approx(math.sqrt(0.05 * 0.95 / 1000))


def test_each_series_names_its_own(array_backend):
    x, y = np.array([[X, [1] * 7, X], [[2] * 7, Y, Y]])
    with one_warning("of y is constant.*of x is constant"):
        momentc.compile("mean_difference", backend=array_backend).stderr(x, y, axis=1)


@pytest.mark.parametrize(
    ("constant", "words"),
    [("c", "sample of c is"), ("d", "sample of d is"), ("e", "some of"), ("ab", "some of")],
)
def test_among_many_samples(constant, words):
    spec = " + ".join(f"mean({name})" for name in "abcde")
    total = momentc.compile(spec, samples=[[name] for name in "abcde"], backend="python")
    with one_warning(words):
        total.stderr(*([1, 1] if name in constant else X for name in "abcde"))


def test_an_arm_without_events(backend):
    rates = momentc.compile(
        "mean(y1)/mean(d1) - mean(y0)/mean(d0)",
        samples=[["y1", "d1"], ["y0", "d0"]],
        only=["stderr"],
        backend=backend,
    )
    rates.stderr(X, [1] * 7, Y, [1] * 7)  # a constant denominator is ordinary
    for denominator in ([1] * 7, Y):
        with one_warning("of y0, d0 is constant"):
            rates.stderr(X, Y, [0] * 7, denominator)
    with one_warning("of y1, d1 is constant"):
        momentc.compile("relative_lift", backend=backend).interval([0] * 7, [1] * 7, X, Y)


@pytest.mark.parametrize("result", ["interval", "pvalue", "summary"])
def test_a_single_constant_sample(result, backend):
    call = getattr(momentc.compile("mean", backend=backend), result)
    with one_warning(": the sample of x is constant, so its uncertainty is left out$"):
        call(binary(0, 30), **OPTIONS[result])


def test_a_proportion_keeps_within_0_and_1(backend):
    proportion = momentc.compile("proportion", backend=backend)
    assert proportion.estimate([True, False, False, True, False]) == pytest.approx(0.4)
    for ones in (1, 29):
        low, high = proportion.interval(binary(ones, 30), level=0.999)
        assert 0 < low < ones / 30 < high < 1


@pytest.mark.parametrize("result", OPTIONS)
def test_a_standard_error_that_is_lost_to_rounding(result, backend):
    """From moments when the columns are nearly collinear; from rows only when they wholly are."""
    module = momentc.compile("correlation", backend=backend)
    state = module.State().update(X, np.add(X, np.multiply(Y, 1e-5)))
    for source, data in ((state, ()), (module, (X, np.multiply(X, 0.3)))):
        with one_warning("lost to rounding"):
            found = getattr(source, result)(*data, **OPTIONS[result])
        assert np.isnan(found[-3:] if result == "summary" else found).all()


def test_a_standard_error_that_underflows(backend):
    with one_warning("lost to rounding"):
        assert math.isnan(momentc.compile("variance", backend=backend).stderr([0, 1e-200, 3e-200]))
