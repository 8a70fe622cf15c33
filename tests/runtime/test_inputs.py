"""Layouts, types, containers, missing values and weights; and calls that are wrong."""

import math
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats
from support import X, Y, one_warning, quietly

import momentc

RNG = np.random.default_rng
CUBE = RNG(0).gamma(3, size=(11, 30, 9))
LAYOUTS = {
    "C": CUBE,
    "Fortran": np.asfortranarray(CUBE),
    "reversed": CUBE[::-1, ::-2, ::-1],
    "matrix": CUBE[0],
    "big-endian": CUBE[0].astype(">f8"),
    "unaligned": np.frombuffer(b"\0" + CUBE[0].tobytes(), offset=1).reshape(30, 9),
    "long": RNG(1).gamma(3, size=(5000, 11)),
}


@pytest.mark.parametrize("axis", [0, 1, -1, None])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_axis_of_any_layout(layout, axis, array_backend):
    x, skewness = LAYOUTS[layout], momentc.compile("skewness", backend=array_backend)
    found = skewness.estimate(x, axis=axis, order=0)
    assert np.shape(found) == np.shape(stats.skew(x, axis=axis))
    np.testing.assert_allclose(found, stats.skew(x, axis=axis), rtol=1e-12, atol=1e-14)
    deviations = momentc.compile("mean", backend=array_backend).influence(x, axis=axis)
    expected = x - x.mean(axis, keepdims=True)
    np.testing.assert_allclose(
        deviations, expected.ravel() if axis is None else expected, atol=1e-13
    )


@pytest.mark.parametrize("name", ["kurtosis", "correlation", "relative_lift"])
def test_each_series_gets_what_it_would_alone(name, array_backend):
    module, alone = (momentc.compile(name, backend=b) for b in (array_backend, "python"))
    data = RNG(2).lognormal(size=(len(module.VARIABLES), 25, 12))
    data[0, 3, 4], data[0, 5, 6], data[-1, :, 7] = math.nan, 1e6, 2.0
    for policy in ("propagate", "omit"):
        for result, options in [
            ("estimate", {}),
            ("estimate", {"method": "jackknife"}),
            ("interval", {"method": "abc", "level": 0.6}),
            ("pvalue", {"null": 0.1}),
        ]:
            with quietly():
                found = getattr(module, result)(*data, nan_policy=policy, **options)
                each = [
                    getattr(alone, result)(*data[..., k], nan_policy=policy, **options)
                    for k in range(12)
                ]
            ordinary = np.arange(12) != 6 if result != "estimate" else np.s_[:]
            np.testing.assert_allclose(
                np.transpose(found)[ordinary], np.array(each)[ordinary], rtol=1e-8, atol=1e-12
            )


def test_a_column_goes_with_every_series(array_backend):
    y = RNG(3).normal(size=(7, 4))
    found = momentc.compile("correlation", backend=array_backend).estimate(X, y, order=0)
    np.testing.assert_allclose(found, np.corrcoef(X, y.T)[0, 1:], rtol=1e-13)


def test_no_series_and_no_rows(array_backend):
    mean = momentc.compile("mean", backend=array_backend)
    assert mean.estimate(np.empty((5, 0))).shape == (0,)
    with one_warning("too few rows"):
        assert np.isnan(mean.estimate(np.empty((0, 3)))).tolist() == [True] * 3


@pytest.mark.parametrize("kind", "?bBhHiIlLqQefgO")
def test_any_numeric_type(kind, backend):
    x = np.array([0, 1, 1, 7, 100, 127, 3]).astype(kind)
    found = momentc.compile("variance", backend=backend).estimate(x)
    assert found == pytest.approx(x.astype(float).var(ddof=1), rel=1e-15)


@pytest.mark.parametrize("shape", [(2_000_000,), (250_000, 8), (40, 50_000)])
@pytest.mark.parametrize("kind", [np.float64, np.float32, np.int64])
def test_there_is_no_copy_of_the_data(kind, shape, array_backend):
    x = RNG(4).integers(0, 100, shape).astype(kind)
    skewness = momentc.compile("skewness", backend=array_backend)
    tracemalloc.start()
    skewness.estimate(x, nan_policy="raise")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.size * 8 / (2 if array_backend == "numpy" else 6)


GAPPY = [3, None, 1, 4, 1, None, 5, 9]
CONTAINERS = {
    "list": GAPPY,
    "masked": np.ma.array([3, 99, 1, 4, 1, 99, 5, 9], mask=[v is None for v in GAPPY]),
    "pandas": pd.Series(GAPPY, index=range(8, 0, -1)),
    "pandas nullable": pd.Series(GAPPY, dtype="Int64"),
    "pandas on Arrow": pd.Series(GAPPY, dtype="float32[pyarrow]"),
    "pandas objects": pd.Series([pd.NA if v is None else v for v in GAPPY], dtype=object),
    "polars": pl.Series(GAPPY),
    "Arrow": pa.array(GAPPY),
    "Arrow dictionary": pa.chunked_array([pa.array(GAPPY).dictionary_encode()]),
    "Arrow chunks": pa.chunked_array([GAPPY[:3], GAPPY[3:]]),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_missing_values_count_as_nan(container, backend):
    x, variance = CONTAINERS[container], momentc.compile("variance", backend=backend)
    assert math.isnan(variance.estimate(x))
    assert variance.estimate(x, nan_policy="omit") == pytest.approx(
        np.var([3, 1, 4, 1, 5, 9], ddof=1)
    )
    assert np.isnan(variance.influence(x, nan_policy="omit")).tolist() == [v is None for v in GAPPY]
    with pytest.raises(ValueError, match="x holds a NaN"):
        variance.estimate(x, nan_policy="raise")


def test_omit_takes_out_whole_rows(backend):
    x, y = [*X, math.nan, math.inf], [*Y, 5.0, math.nan]
    correlation = momentc.compile("correlation", backend=backend)
    with quietly():
        assert correlation.summary(x, y, nan_policy="omit") == pytest.approx(
            correlation.summary(X, Y)
        )


@pytest.mark.parametrize("count", [9, 3000])
def test_weights_are_repeated_rows(count, backend):
    x, weights = RNG(5).gamma(3, size=count), RNG(6).integers(0, 5, count)
    x[0], weights[0] = 1e300, 0
    x[1], weights[1] = math.nan, 0
    kurtosis, rows = momentc.compile("kurtosis", backend=backend), np.repeat(x, weights)
    with quietly():
        assert kurtosis.summary(x, fweights=weights) == pytest.approx(kurtosis.summary(rows), 1e-10)
    assert kurtosis.estimate(x, fweights=weights, method="jackknife") == pytest.approx(
        kurtosis.estimate(rows, method="jackknife"), 1e-12
    )


def test_each_sample_has_weights_of_its_own(backend):
    d = momentc.compile("cohens_d", backend=backend)
    assert d.estimate(X, Y[:3], fweights=(None, [2, 1, 3])) == pytest.approx(
        d.estimate(X, np.repeat(Y[:3], [2, 1, 3]))
    )
    with pytest.raises(ValueError, match="for each sample"):
        d.estimate(X, Y, fweights=[1] * 7)


@pytest.mark.parametrize(
    ("result", "options", "error", "message"),
    [
        ("estimate", {"y": Y[:5]}, ValueError, "lengths differ: x has 7 rows, y 5"),
        ("estimate", {"y": np.array(Y[:1])}, ValueError, "lengths differ"),
        ("estimate", {"y": ["1.5"] * 7}, TypeError, "y must hold real numbers"),
        ("estimate", {"y": pd.Series(["1.5"] * 7)}, TypeError, "y must hold real numbers"),
        ("estimate", {"y": [1j] * 7}, TypeError, "y must hold real numbers"),
        ("estimate", {"y": np.arange(7).astype("M8[ns]")}, TypeError, "y must hold real numbers"),
        ("estimate", {"y": None}, TypeError, "no data were given for y"),
        ("estimate", {"order": 4}, ValueError, "order must be from 0 to 3"),
        ("estimate", {"order": 1.0}, TypeError, "order must be an integer"),
        ("estimate", {"method": "abc"}, ValueError, "method must be one of"),
        ("estimate", {"nan_policy": "drop"}, ValueError, "nan_policy must be one of"),
        ("estimate", {"fweights": [1.5] * 7}, ValueError, "whole numbers"),
        ("estimate", {"fweights": [-1] * 7}, ValueError, "whole numbers"),
        ("estimate", {"fweights": [math.nan] * 7}, ValueError, "whole numbers"),
        ("estimate", {"fweights": [1, 2]}, ValueError, "lengths differ"),
        ("interval", {"level": 95}, ValueError, "between 0 and 1"),
        ("interval", {"level": "0.9"}, TypeError, "level must be a number"),
        ("interval", {"order": 0}, ValueError, "order must be from 1 to 3"),
        ("interval", {"alternative": "both"}, ValueError, "alternative must be one of"),
        ("pvalue", {"null": math.nan}, ValueError, "null must be finite"),
    ],
)
def test_a_wrong_call_raises(result, options, error, message, backend):
    call = getattr(momentc.compile("correlation", backend=backend), result)
    with pytest.raises(error, match=message):
        call(**{"x": np.array(X), "y": np.array(Y), **options})


def test_a_sample_goes_with_every_series_of_another(array_backend):
    difference = momentc.compile("mean_difference", backend=array_backend)
    assert difference.estimate([[1, 2, 6], [0, 0, 3]], [5, 7], axis=1).tolist() == [-3, -5]


@pytest.mark.parametrize("table", [np.eye(2), pd.DataFrame(np.eye(2)), pl.DataFrame({"x": X})])
def test_pure_python_takes_no_table_for_a_column(table):
    with pytest.raises(TypeError, match="one column"):
        momentc.compile("mean", backend="python").estimate(table)
