"""Rolling windows, against a fresh computation for each."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from support import X, Y, one_warning, quietly

import momentc

RNG = np.random.default_rng


def windows(column, window, filler):
    return sliding_window_view(np.concatenate([[filler] * (window - 1), column]), window)


def fresh(module, data, window, weights=None, **options):
    weights = windows(np.ones(len(data[0])) if weights is None else weights, window, 0)
    weights = [weights] * 2 if len(module.SAMPLES) > 1 else weights
    columns = [windows(column, window, 1.0) for column in data]
    return module.State().update(*columns, axis=1, fweights=weights, **options)


@pytest.mark.parametrize("window", [1, 2, 5, 64, 251, 700])
@pytest.mark.parametrize("visitor", [1e9, -1e200, math.nan, math.inf])
def test_a_value_that_has_left_leaves_no_trace(visitor, window, array_backend):
    module = momentc.compile("kurtosis" if window > 5 else "variance", backend=array_backend)
    x = RNG(0).gamma(3, size=1800)
    x[[0, 400, 401, 1000]] = visitor
    with quietly():
        found = module.rolling(x, window=window).estimate(order=min(window - 1, 1))
        expected = fresh(module, [x], window).estimate(order=min(window - 1, 1))
    assert np.isnan(found[: window - 1]).all()
    assert np.isfinite(found[1000 + window :]).all()
    np.testing.assert_allclose(found[window - 1 :], expected[window - 1 :], rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("name", ["skewness", "sortino", "correlation", "cohens_d"])
def test_every_result_with_weights_and_gaps(name, array_backend):
    module, rng = momentc.compile(name, backend=array_backend), RNG(1)
    data = rng.normal(size=(len(module.VARIABLES), 9000))
    data[0, rng.choice(9000, 500)] = data[0, 300:380] = math.nan
    weights = rng.choice([0, 1, 1, 2, 9], 9000)
    given = [weights] * 2 if len(module.SAMPLES) > 1 else weights
    rolling = module.rolling(*data, window=60, min_periods=1, nan_policy="omit", fweights=given)
    state = fresh(module, data, 60, weights, nan_policy="omit")
    np.testing.assert_array_equal(rolling.n, state.n)
    ample = np.min(np.atleast_2d(state.n), axis=0) > 60
    with quietly():
        for found, expected in zip(rolling.summary()[1:], state.summary()[1:], strict=True):
            np.testing.assert_allclose(found[ample], expected[ample], rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("window", [6, 5000, 10**12])
def test_agrees_with_pandas(window, array_backend):
    frame = pd.DataFrame(RNG(2).normal(size=(12_000, 2))).mask(RNG(3).random((12_000, 2)) < 0.1)
    variance = momentc.compile("variance", backend=array_backend)
    expected = frame.rolling(min(window, 12_000), min_periods=5).var()
    found = variance.rolling(frame, window=window, min_periods=5, nan_policy="omit").estimate()
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    across = variance.rolling(frame.T, window=window, min_periods=5, nan_policy="omit", axis=1)
    np.testing.assert_array_equal(across.estimate(), found.T)


def test_a_constant_stretch_has_no_variance(array_backend):
    x = [1e9, 3.0, *[14.3] * 30, 5.0]
    found = momentc.compile("std", backend=array_backend).rolling(x, window=8).estimate()
    assert (found[9:-1] == 0).all()
    assert (found[[7, 8, -1]] > 0).all()
    with one_warning("constant"):
        momentc.compile("skewness", backend=array_backend).rolling(x, window=8).estimate()


def test_later_changes_to_the_data_do_not_show(array_backend):
    x = np.array(X)
    rolling = momentc.compile("mean", backend=array_backend).rolling(x, window=2)
    x[:] = 0
    assert rolling.estimate()[1] == (X[0] + X[1]) / 2


def test_edges_and_wrong_calls(array_backend):
    mean = momentc.compile("mean", backend=array_backend)
    assert mean.rolling([], window=3).estimate().shape == (0,)
    assert np.isnan(mean.rolling(X, window=8).estimate()).all()
    for options in ({"window": 0}, {"window": 3, "min_periods": 4}, {"window": 2.5}):
        with pytest.raises((ValueError, TypeError), match="must be"):
            mean.rolling(X, **options)
    with pytest.raises(ValueError, match="same rows"):
        momentc.compile("mean_difference", backend=array_backend).rolling(X, Y[1:], window=2)
