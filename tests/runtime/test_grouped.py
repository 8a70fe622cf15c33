"""Groups, against a fresh computation for each."""

import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import X, Y, one_warning, quietly

import momentc

RNG = np.random.default_rng
WORDS = ["pear", "fig", "pear", "apple", "fig", "pear", "apple"]
DATES = np.array(["2020", "NaT", "2021", "NaT", "2020", "2021", "NaT"], "M8[ns]")
KEYS = {
    "small integers": [5, -2, 5, 0, -2, 5, 0],
    "int8": np.int8([127, -128, 127, 0, -128, 127, 0]),
    "sparse integers": [10**15, -7, 10**15, 2**53 + 1, -7, 10**15, 2**53 + 1],
    "uint64": np.uint64([2**64 - 1, 2**64 - 2] * 3 + [2**64 - 1]),
    "flags": [True, False] * 3 + [True],
    "floats": [0.5, 0.25] * 3 + [0.5],
    "dates": np.array(["2020-01-02", "2019-05-06"] * 3 + ["2020-01-02"], "M8[D]"),
    "strings": WORDS,
    "NumPy strings": np.array(WORDS),
    "pandas strings": pd.Series(WORDS),
    "pandas categories": pd.Series(pd.Categorical(WORDS, ["pear", "plum", "fig", "apple"])),
    "polars categories": pl.Series(WORDS, dtype=pl.Categorical),
    "Arrow dictionary": pa.array(WORDS).dictionary_encode(),
}


@pytest.mark.parametrize("kind", KEYS)
def test_keys_of_any_kind(kind, array_backend):
    by = KEYS[kind]
    groups = momentc.compile("variance", backend=array_backend).grouped(X, by=by)
    plain = np.asarray(by).tolist()
    assert groups.keys.tolist() == sorted(set(plain))
    expected = [
        np.var([x for x, k in zip(X, plain, strict=True) if k == key], ddof=1)
        for key in sorted(set(plain))
    ]
    np.testing.assert_allclose(groups.estimate(), expected, rtol=1e-14)
    assert groups.state(groups.keys[0]).estimate() == groups.estimate()[0]


@pytest.mark.parametrize(
    "by",
    [
        ["a", None, "b", math.nan, "a", "b", None],
        [1, math.nan, 2, math.nan, 1, 2, math.nan],
        pd.Series(["a", None, "b", None, "a", "b", None], dtype="category"),
        pd.Series([2**60, None, 2**60 + 1, None, 2**60, 2**60 + 1, None], dtype="Int64"),
        pl.Series([2**60, None, 2**60 + 1, None, 2**60, 2**60 + 1, None]),
        pa.array(["a", None, "b", None, "a", "b", None]),
        pa.array(["a", None, "b", None, "a", "b", None]).dictionary_encode(),
        pa.chunked_array([pa.array(["a", None, "b", None, "a", "b", None]).dictionary_encode()]),
        pd.array([1, None, 2, None, 1, 2, None], dtype="Int64"),
        pd.Categorical(DATES),
        DATES,
        np.ma.array(DATES[[0, 0, 2, 2, 0, 2, 2]], mask=np.isnat(DATES)),
        np.ma.array([1, 1, 2, 2, 1, 2, 3], mask=[0, 1, 0, 1, 0, 0, 1]),
    ],
)
def test_rows_without_a_key(by, array_backend):
    mean = momentc.compile("mean", backend=array_backend)
    means = [(X[0] + X[4]) / 2, (X[2] + X[5]) / 2, (X[1] + X[3] + X[6]) / 3]
    groups = mean.grouped(X, by=by)
    assert groups.estimate() == pytest.approx(means)
    assert [groups.state(key).estimate() for key in groups.keys] == pytest.approx(means)
    assert mean.grouped(X, by=by, nan_policy="omit").estimate() == pytest.approx(means[:2])
    with pytest.raises(ValueError, match="missing key"):
        mean.grouped(X, by=by, nan_policy="raise")


@pytest.mark.parametrize("name", ["skewness", "theil", "regression_slope"])
def test_each_group_equals_a_fresh_computation(name, array_backend):
    module, rng = momentc.compile(name, backend=array_backend), RNG(0)
    by = np.minimum(rng.geometric(0.3, 60_000), 20)
    data = rng.gamma(3, size=(len(module.VARIABLES), len(by))) * 10.0**by
    data[0, rng.choice(len(by), 5)] = math.nan
    weights = rng.integers(0, 4, len(by))
    for options in ({}, {"nan_policy": "omit"}):
        for w in (None, weights):
            with quietly():
                found = module.grouped(*data, by=by, fweights=w, **options).summary()
                each = [
                    module.summary(
                        *data[:, rows], fweights=None if w is None else w[rows], **options
                    )
                    for rows in (by == key for key in range(1, 21))
                ]
            np.testing.assert_allclose(np.transpose(found), each, rtol=1e-8, atol=1e-13)


def test_groups_merge_and_pickle(array_backend):
    mean = momentc.compile("mean", backend=array_backend)
    first = mean.grouped(X[:3], by=["c", "a", None])
    first.merge(mean.grouped([], by=[])).merge(mean.grouped(X[3:], by=["b", "c", None, "b"]))
    again = pickle.loads(pickle.dumps(first))
    assert again.keys.tolist() == ["a", "b", "c", None]
    assert again.n.tolist() == [1, 2, 2, 2]
    assert again.estimate().tolist() == [2.5, 2.25, 4.375, 7.875]
    with pytest.raises(KeyError):
        again.state("d")


def test_the_columns_of_a_matrix(array_backend):
    frame = pd.DataFrame({"x": X, "y": Y})
    found = momentc.compile("mean", backend=array_backend).grouped(frame, by=WORDS).estimate()
    np.testing.assert_allclose(found, frame.groupby(WORDS).mean(), rtol=1e-15)


def test_each_sample_has_keys_of_its_own(array_backend):
    difference = momentc.compile("mean_difference", backend=array_backend)
    groups = difference.grouped([1, 2, 6], [5, 7], by=(["a", "b", "b"], ["b", "c"]))
    with one_warning("too few rows"):
        np.testing.assert_array_equal(groups.estimate(), [math.nan, -1, math.nan])
    assert difference.grouped([1, 2], [5, 9], by=["u", "v"]).estimate().tolist() == [-4, -7]


def test_keys_keep_their_kind(array_backend):
    mean = momentc.compile("mean", backend=array_backend)
    groups = mean.grouped(X, by=pd.Categorical(DATES))
    np.testing.assert_array_equal(groups.keys, DATES[[0, 2, 1]])
    assert groups.state(np.datetime64("2021")).n == 2
    assert mean.grouped([1, 2, 6], by=pd.Series([(1, 2), (0, 3), (1, 2)])).state((1, 2)).n == 2


@pytest.mark.skipif(np.__version__.startswith("1."), reason="StringDType came with NumPy 2")
def test_keys_of_numpy_strings(array_backend):
    mean = momentc.compile("mean", backend=array_backend)
    text = np.array(["b", math.nan, "a"], np.dtypes.StringDType(na_object=math.nan))
    assert mean.grouped([1, 2, 6], by=text).estimate().tolist() == [6, 1, 2]


def test_wrong_keys(array_backend):
    mean = momentc.compile("mean", backend=array_backend)
    with pytest.raises(ValueError, match="x has 7 rows, by 2"):
        mean.grouped(X, by=[1, 2])
    with pytest.raises(TypeError, match="different kinds"):
        mean.grouped([1, 2], by=[1, "1"])
