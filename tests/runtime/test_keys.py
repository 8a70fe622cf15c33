"""Keys of several columns, their order and zone, the table, and the jackknife by group."""

import datetime
import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import X, Y, one_warning, quietly

import momentc

RNG = np.random.default_rng
A, B = ["u", "v", "u", "v", "u", "u", "v"], [10, 2, 2, 2, 10, 2, 2]
FRAME = pd.DataFrame({"a": A, "b": B, "x": X, "y": Y})
FIELDS = ["n", "plugin", "estimate", "bias", "stderr", "low", "high"]
SEVERAL = {
    "lists": [A, B],
    "a tuple of arrays": (np.array(A), np.array(B)),
    "Series": [FRAME["a"].astype("category"), FRAME["b"]],
    "pandas": FRAME[["a", "b"]],
    "MultiIndex": FRAME.set_index(["a", "b"]).index,
    "polars": pl.DataFrame({"a": A, "b": B}),
    "Arrow": pa.table({"a": A, "b": B}),
    "tuples": list(zip(A, B, strict=True)),
}


@pytest.fixture
def mean(array_backend):
    return momentc.compile("mean", backend=array_backend)


@pytest.mark.parametrize("kind", SEVERAL)
def test_several_columns_give_tuples(kind, mean):
    groups, expected = mean.grouped(X, by=SEVERAL[kind]), FRAME.groupby(["a", "b"])["x"].mean()
    assert groups.keys.tolist() == expected.index.tolist()
    assert_allclose(groups.estimate(), expected, rtol=1e-15)
    assert groups.state(("v", 2)).n == 3


def test_many_columns_of_sparse_keys(mean):
    keys = pd.DataFrame(RNG(0).choice(RNG(1).integers(0, 2**62, 900), (2000, 8)))
    keys, x = pd.concat([keys, keys], ignore_index=True), RNG(2).normal(size=4000)
    groups, expected = mean.grouped(x, by=keys), keys.assign(x=x).groupby([*keys])["x"].mean()
    assert groups.keys.tolist() == expected.index.tolist()
    assert_allclose(groups.estimate(), expected, atol=1e-15)


@pytest.mark.parametrize(
    "by",
    [
        lambda: [["a", "a", "b", None, "a"], [float("nan"), 1, 1, 1, float("nan")]],
        lambda: pd.Series([("a", float("nan")), ("a", 1), ("b", 1), (pd.NA, 1), ("a", None)]),
        lambda: pd.MultiIndex.from_arrays([["a", "a", "b", None, "a"], [None, 1, 1, 1, None]]),
    ],
)
def test_a_tuple_with_a_gap_is_one_group(by, mean):
    x = [1, 2, 4, 8, 16]
    groups = pickle.loads(pickle.dumps(mean.grouped(x, by=by()))).merge(mean.grouped(x, by=by()))
    assert groups.keys.tolist() == [("a", 1), ("a", None), ("b", 1), (None, 1)]
    assert (groups.n.tolist(), groups.estimate().tolist()) == ([2, 4, 2, 2], [2, 8.5, 4, 8])
    assert groups.state(("a", math.nan)).n == 4
    assert mean.grouped(x, by=by(), nan_policy="omit").estimate().tolist() == [2, 4]
    with pytest.raises(ValueError, match="missing key"):
        mean.grouped(x, by=by(), nan_policy="raise")


def test_columns_of_keys_for_several_samples(array_backend):
    difference = momentc.compile("mean_difference", backend=array_backend)
    expected = FRAME.groupby(["a", "b"]).mean().eval("x - 2 * y")
    for by in (FRAME[["a", "b"]], ([A, B], FRAME[["a", "b"]]), [[A, B], [A, B]]):
        assert_allclose(difference.grouped(X, 2 * FRAME["y"], by=by).estimate(), expected)
    with one_warning("by is read as the keys of each sample"):
        assert difference.grouped(X, Y, by=[B, B]).keys.tolist() == [2, 10]


def test_wrong_columns_of_keys(mean):
    with pytest.raises(ValueError, match=r"of one length, but theirs are \[7, 2\]"):
        mean.grouped(X, by=[A, B[:2]])
    with pytest.raises(ValueError, match="one or more columns"):
        mean.grouped(X, by=FRAME[[]])


SIZES, RANKED = ["low", "mid", "high"], ["high", "low", None, "mid"]
ORDERED = pd.Categorical(RANKED, SIZES, ordered=True)


@pytest.mark.parametrize(
    "by",
    [
        ORDERED,
        pd.Series(ORDERED),
        pl.Series(RANKED, dtype=pl.Enum(SIZES)),
        pa.array(ORDERED),
        pa.chunked_array([pa.array(ORDERED)]),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.array(ORDERED))),
    ],
)
def test_ordered_categories_keep_their_order(by, mean):
    groups = mean.grouped([1], by=by[:1]).merge(mean.grouped([2, 4, 8], by=by[1:]))
    assert (groups.keys[:3].tolist(), groups.estimate().tolist()) == (SIZES, [2, 8, 1, 4])
    assert groups.state("high").estimate() == 1
    paired = mean.grouped([1, 2, 4, 8], by=[[0] * 4, by])
    assert paired.keys.tolist() == [(0, size) for size in [*SIZES, None]]


# The clocks go back, so that the first two are both at 02:30.
TIMES = pd.to_datetime(["2021-10-31 01:30", "2021-10-31 00:30", None, "2021-10-31 01:30"], utc=True)
TIMES = pd.Series(TIMES.tz_convert("Europe/Paris"))


@pytest.mark.parametrize(
    "by", [TIMES, pl.from_pandas(TIMES), pa.array(TIMES), pa.array(TIMES).dictionary_encode()]
)
def test_times_keep_their_zone(by, mean):
    groups = mean.grouped([1, 2, 4, 8], by=by).merge(mean.grouped([1, 2, 4, 8], by=by))
    shown = ["2021-10-31T02:30:00+02:00", "2021-10-31T02:30:00+01:00"]
    assert [key.isoformat() for key in groups.keys[:2]] == shown
    assert groups.estimate().tolist() == [2, 4.5, 4]
    assert groups.state(groups.keys[1]).n == 4
    assert mean.grouped([1, 2, 4, 8], by=[by, [0] * 4]).estimate().tolist() == [2, 4.5, 4]


def test_the_table_is_a_data_frame(mean):
    table = pd.DataFrame(mean.grouped(X, by=FRAME[["a", "b"]]).table(level=0.8))
    expected = FRAME.groupby(["a", "b"])["x"].agg(n="size", estimate="mean").reset_index()
    assert list(table) == ["a", "b", *FIELDS]
    pd.testing.assert_frame_equal(table[list(expected)], expected)
    assert table["low"][2] == pytest.approx(mean.interval(X[1::2][:2] + X[-1:], level=0.8).low)


@pytest.mark.parametrize(
    ("by", "keys"),
    [
        (["b", "a", math.nan], ["a", "b", None]),
        (np.array(["b", "a", "c"]), ["a", "b", "c"]),
        (pl.Series([2**60 + 1, 1, None]), [1, 2**60 + 1, None]),
        (
            np.array(["2021", "2020", "NaT"], "M8[Y]"),
            [*(datetime.date(y, 1, 1) for y in (2020, 2021)), None],
        ),
        (np.array([1, 0, "NaT"], "m8[s]"), [*(datetime.timedelta(0, s) for s in (0, 1)), None]),
        (pd.cut([2, 1, 9], [0, 1, 2]), ["(0, 1]", "(1, 2]", None]),
    ],
)
def test_every_library_takes_the_table(by, keys, mean):
    x, rows = np.arange(60) % 7, np.arange(60) % 3
    by = [by[row] for row in rows] if isinstance(by, list) else by[rows]
    for name, table in (("key", mean.grouped(x, by=by)), ("key1", mean.grouped(x, by=[by]))):
        table = table.table()
        assert pa.table(table)[name].to_pylist() == pl.DataFrame(table)[name].to_list() == keys
        assert pd.DataFrame(table)[name].isna().tolist() == [key is None for key in keys]


def test_the_names_in_the_table(mean, array_backend):
    with quietly():
        table = mean.grouped(FRAME[["x", "y"]], by=FRAME["a"].rename("low")).table()
        two = momentc.compile("mean_difference", backend=array_backend).grouped(
            X, Y[:3], by=(A, A[:3])
        )
        assert [list(two.table()[name]) for name in ("n_x", "n_y")] == [[4, 3], [2, 1]]
    assert list(table) == ["low_", "series", *FIELDS]
    assert (table["low_"], table["series"]) == ([*"uuvv"], [*"xyxy"])
    assert_allclose(table["estimate"], FRAME.groupby("a")[["x", "y"]].mean().stack())
    assert list(mean.grouped([], by=FRAME[["a", "b"]][:0]).table()) == ["a", "b", *FIELDS]


def by_leaving_out(statistic, *samples):
    whole = estimate = statistic(*samples)
    for s, rows in enumerate(samples):
        without = [
            statistic(*samples[:s], np.delete(rows, i), *samples[s + 1 :]) for i in range(len(rows))
        ]
        estimate -= (len(rows) - 1) * (np.mean(without) - whole)
    return estimate


def test_the_jackknife_of_each_group(array_backend):
    rng, skewness = RNG(3), momentc.compile("skewness", backend=array_backend)
    by = rng.permutation(np.repeat([*range(8), math.nan], [5, 6, 7, 8, 9, 12, 20, 40, 1]))
    x, weights = rng.lognormal(size=(len(by), 2)), rng.integers(1, 3, len(by))
    x[np.argmax(by == 5), 0], x[np.argmax(by == 6), 1] = math.nan, 1e6
    groups = skewness.grouped(x, by=by, fweights=weights, nan_policy="omit", jackknife=True)
    each = [np.repeat(x[by == key], weights[by == key], axis=0).T for key in range(8)]
    expected = [[by_leaving_out(stats.skew, c[~np.isnan(c)]) for c in rows] for rows in each]
    assert_allclose(
        pickle.loads(pickle.dumps(groups)).estimate(method="jackknife"), expected, 1e-10
    )


def test_the_jackknife_of_several_samples(array_backend):
    (x, y), first, second = RNG(4).gamma(3, size=(2, 30)), np.arange(30) % 3, np.arange(30) // 20
    module = momentc.compile("log_response_ratio", backend=array_backend)
    groups = module.grouped(x, y, by=(first, second), jackknife=True)
    with one_warning("too few rows"):
        found = groups.estimate(method="jackknife")
    expected = [
        by_leaving_out(lambda a, b: np.log(a.mean() / b.mean()), x[first == k], y[second == k])
        for k in (0, 1)
    ]
    assert_allclose(found, [*expected, math.nan], rtol=1e-11)


def test_the_jackknife_survives_only_a_merge_of_other_keys(array_backend):
    variance = momentc.compile("variance", backend=array_backend)
    first, second = (variance.grouped(x, by=[k] * 7, jackknife=True) for x, k in ((X, 2), (Y, 1)))
    found = first.merge(second).estimate(method="jackknife")
    assert_allclose(found, np.var([Y, X], axis=1, ddof=1), rtol=1e-14)
    for groups in (first.merge(second), variance.grouped(X, by=A)):
        with pytest.raises(ValueError, match="with jackknife=True"):
            groups.estimate(method="jackknife")


def test_the_jackknife_and_the_table_need_their_parts():
    small = momentc.compile("mean", only=["grouped", "estimate"], backend="numpy")
    assert not hasattr(small.Grouped, "table")
    with pytest.raises(ValueError, match="without the part jackknife"):
        small.grouped(X, by=A, jackknife=True)


def test_a_spec_may_have_taken_the_name_jackknife():
    module = momentc.compile("jackknife * mu2", parameters={"jackknife": 1}, backend="numpy")
    groups = module.grouped(X, by=[0] * 7, jackknife=3, jackknife_=True)
    assert groups.estimate(method="jackknife") == pytest.approx([3 * np.var(X, ddof=1)])


@pytest.mark.parametrize("rows", [1, 2, 1024, 1025, 1026])
def test_objects_of_any_number_of_rows(rows, mean):
    keys = np.array([f"key {k % 3}" for k in range(rows)], object)
    x = RNG(rows).normal(size=rows)
    expected = pd.Series(x).groupby(keys).mean()
    groups = mean.grouped(x, by=keys)
    assert groups.keys.tolist() == expected.index.tolist()
    assert_allclose(groups.estimate(order=0), expected, rtol=1e-12)
