"""Columns long enough for the fast paths: text and sparse keys, nulls, chunks and counts."""

import sys
import tracemalloc
from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from support import quietly

import momentc

RNG = np.random.default_rng
LONG = 600_001  # more than one part, and no whole number of vectors
TEXT = {
    "polars": pl.Series,
    "polars categorical": lambda keys: pl.Series(keys, dtype=pl.Categorical),
    "Arrow": pa.array,
    "Arrow chunks": lambda keys: pa.chunked_array([keys[:7], [], keys[7:]], pa.large_string()),
    "Arrow dictionaries": lambda keys: pa.chunked_array(
        [pa.array(part).dictionary_encode() for part in (keys[:7], keys[7:])]
    ),
    "pandas": lambda keys: pd.Series(keys, dtype="string[pyarrow]"),
    "objects": lambda keys: pd.Series(keys, dtype=object),
    "pandas on Arrow": lambda keys: pd.Series(keys, dtype=pd.ArrowDtype(pa.string())),
}
NULLABLE = {
    "polars": lambda x: pl.Series(x, nan_to_null=True),
    "Arrow": lambda x: pa.chunked_array([pa.array(p, from_pandas=True) for p in np.split(x, [9])]),
    "pandas": lambda x: pd.Series(x, dtype="Float64"),
    "pandas on Arrow": lambda x: pd.Series(pa.array(x, from_pandas=True), dtype="double[pyarrow]"),
}


@pytest.fixture
def skewness():
    return momentc.compile("skewness", backend="c")


def totals(keys, x):
    found = defaultdict(int)
    for key, value in zip(keys, x.tolist(), strict=True):
        found[key] += value
    return found


@pytest.mark.parametrize("kind", TEXT)
def test_text_keys(kind, array_backend):
    names = ["", "a", "a\0b", "a\0c", "é", None]
    keys = [names[k] for k in RNG(0).integers(0, 6, LONG)] + ["z, in the last part alone"]
    x = RNG(1).integers(0, 100, len(keys))
    groups = momentc.compile("mean", backend=array_backend).grouped(x, by=TEXT[kind](keys))
    expected, in_order = totals(keys, x), sorted([*names[:-1], keys[-1]])
    assert groups.keys[:-1].tolist() == in_order
    assert pd.isna(groups.keys[-1])
    sums = groups.estimate(order=0) * groups.n
    assert_allclose(sums, [expected[key] for key in [*in_order, None]], rtol=1e-12)


@pytest.mark.parametrize("kind", [np.int16, np.int64, np.uint64])
def test_sparse_keys(kind, array_backend):
    ends = np.iinfo(kind)
    ids = RNG(0).integers(ends.min, ends.max, 50_000, kind)
    keys = np.append(RNG(1).choice(ids, 200_000), np.array([ends.min, ends.max], kind))
    x = RNG(2).integers(1, 100, len(keys))
    groups = momentc.compile("mean", backend=array_backend).grouped(x, by=keys)
    expected = totals(keys.tolist(), x)
    assert groups.keys.tolist() == sorted(expected)
    sums = groups.estimate(order=0) * groups.n
    assert_allclose(sums, [expected[key] for key in sorted(expected)], rtol=1e-12)


def test_equal_keys_that_are_several_objects(array_backend):
    objects = np.array(["".join(letters) for letters in ["ab", "ab", "cd", "cd"]] + [None], object)
    assert objects[0] is not objects[1]
    which = np.arange(6000)[::2] % 5
    by = np.repeat(objects[which], 2)[::2]
    groups = momentc.compile("mean", backend=array_backend).grouped(which, by=by)
    assert groups.keys.tolist() == ["ab", "cd", None]
    assert groups.estimate(order=0) == pytest.approx([0.5, 2.5, 4])


def test_keys_whose_bits_differ_though_they_are_equal(array_backend):
    other_nan = np.array(0xFFF8000000000001, np.uint64).view(float)
    keys = np.tile([0.0, -0.0, np.nan, other_nan, 2.5, -np.inf], 400)
    groups = momentc.compile("mean", backend=array_backend).grouped(np.arange(2400) % 6, by=keys)
    assert_allclose(groups.keys, [-np.inf, 0.0, 2.5, np.nan])
    assert_allclose(groups.estimate(order=0), [5, 0.5, 4, 2.5])


@pytest.mark.parametrize("kind", ["M8[D]", ">M8[ns]", "m8[s]", "f4", ">i8"])
def test_keys_of_other_types(kind, array_backend):
    days = RNG(0).integers(-200, 200, 5000)
    groups = momentc.compile("mean", backend=array_backend).grouped(days, by=days.astype(kind))
    assert (groups.keys == np.arange(-200, 200).astype(kind)).all()
    assert_allclose(groups.estimate(order=0), np.arange(-200, 200))


@pytest.mark.parametrize("spacing", [1, 2**40])
def test_more_groups_than_the_cache_holds(spacing, skewness):
    ids = RNG(0).integers(-70_000, 70_000, 1_200_000)
    x, counts = RNG(1).gamma(4, size=(len(ids), 2)), RNG(2).integers(0, 3, len(ids))
    x[::7, 1] = np.nan
    options = {"by": ids * spacing, "fweights": counts, "nan_policy": "omit"}
    groups = skewness.grouped(x, **options)
    repeated = pd.DataFrame(x).iloc[np.repeat(np.arange(len(x)), counts)]
    peer = repeated.groupby(np.repeat(ids, counts))
    n, expected = (each.reindex(np.unique(ids)) for each in (peer.count(), peer.skew()))
    assert (groups.keys == np.unique(ids) * spacing).all()
    assert (groups.n == n.fillna(0)).all(axis=None)
    with quietly():
        found = groups.estimate(order=0) * np.sqrt(n * (n - 1)) / (n - 2)
        assert np.array_equal(
            groups.stderr(), skewness.grouped(x, **options, workers=1).stderr(), True
        )
    enough = (n > 6).to_numpy()
    assert_allclose(found.to_numpy()[enough], expected.to_numpy()[enough], rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("kind", NULLABLE)
def test_nulls(kind, skewness):
    x = RNG(0).gamma(4, size=LONG)
    x[RNG(1).random(LONG) < 0.05] = x[: 2**18 + 5] = np.nan
    column, kept = NULLABLE[kind](x), x[~np.isnan(x)]
    summary = skewness.summary(column, nan_policy="omit")
    assert summary.n == len(kept)
    assert_allclose(summary.plugin, stats.skew(kept), rtol=1e-12)
    with pytest.raises(ValueError, match="holds a NaN"):
        skewness.estimate(column, nan_policy="raise")


@pytest.mark.parametrize("kind", NULLABLE)
def test_nulls_need_no_copy(kind, skewness):
    x = RNG(0).gamma(4, size=2**22)
    x[::19] = np.nan
    column, pool = NULLABLE[kind](x), pa.default_memory_pool()
    before = pool.total_bytes_allocated() if hasattr(pool, "total_bytes_allocated") else None
    tracemalloc.start()
    state = skewness.State().update(column, nan_policy="omit", workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20  # a copy of even one piece would be twice that
    assert before is None or pool.total_bytes_allocated() - before < 2**20
    assert_allclose(state.estimate(order=0), stats.skew(x[~np.isnan(x)]), rtol=1e-12)


@pytest.mark.parametrize("under", [np.inf, 1e300, 0])
@pytest.mark.parametrize("wrap", [lambda column: column, pl.Series, pd.arrays.ArrowExtensionArray])
def test_what_stands_under_a_null_is_not_read(under, wrap, skewness):
    x, missing = RNG(0).gamma(4, size=LONG) + 1e6, RNG(1).random(LONG) < 0.3
    x[100] = np.nan
    column = pa.array(np.where(missing, under, x), mask=missing)[13:]  # within a byte of its bits
    expected = stats.skew((x - 1e6)[13:][~(missing | np.isnan(x))[13:]])
    assert_allclose(skewness.estimate(wrap(column), order=0, nan_policy="omit"), expected, 1e-12)
    assert np.isnan(skewness.estimate(wrap(column)))


@pytest.mark.parametrize("has_arrow", [True, False])
def test_nulls_in_several_columns_and_samples(has_arrow, monkeypatch):
    data = RNG(0).integers(1, 50, (4, LONG)).astype(float)
    data[RNG(1).random(data.shape) < 0.1] = np.nan
    columns = [
        pl.Series(data[0], nan_to_null=True).cast(pl.Int16),
        pd.Series(data[1]).astype("Int64"),
        pl.Series(data[2], nan_to_null=True).cast(pl.Float32),
        data[3],
    ]
    if not has_arrow:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    found = momentc.compile("relative_lift", backend="c").summary(*columns, nan_policy="omit")
    treated, control = (pair[:, ~np.isnan(pair).any(axis=0)] for pair in (data[:2], data[2:]))
    assert found.n == (treated.shape[1], control.shape[1])
    ratios = [y.sum() / x.sum() for y, x in (treated, control)]
    assert_allclose(1 + found.plugin, ratios[0] / ratios[1], rtol=1e-13)


@pytest.mark.parametrize(
    "other",
    [
        lambda: np.array(3.0),
        lambda: pd.Index(pd.Series([2.0, 4.0], dtype="double[pyarrow]")),
        lambda: pl.Series([2, None, 4], dtype=pl.Int128),
        lambda: pl.DataFrame({"y": [2.0, 4.0]}),
        lambda: [2, 4],
    ],
)
def test_other_kinds_of_data_beside_a_long_column(other):
    column = pa.array(np.full(LONG, 5.0), mask=np.arange(LONG) % 3 == 0)
    module = momentc.compile("mean_difference", backend="c")
    assert module.estimate(column, other(), nan_policy="omit") == 2


@pytest.mark.parametrize("chunks", [None, 250_000])
def test_xarray_beside_a_long_column(chunks):
    x, y = RNG(0).normal(size=(2, LONG)).cumsum(axis=0)
    labelled = xr.DataArray(y).chunk(chunks) if chunks else xr.DataArray(y)
    module = momentc.compile("correlation", backend="c")
    found = module.estimate(pd.Series(x, dtype="Float64"), labelled, order=0)
    assert_allclose(found, np.corrcoef(x, y)[0, 1], rtol=1e-12)


def test_collinear_columns_with_nulls_keep_their_digits():
    x, noise = RNG(0).normal(size=(2, LONG))
    y, module = x + 1e-3 * noise, momentc.compile("correlation", backend="c")
    expected = module.interval(x[1:], y[1:])
    x[0] = np.nan
    found = module.interval(pl.Series(x, nan_to_null=True), y, nan_policy="omit")
    assert_allclose(np.subtract(1, found), np.subtract(1, expected), rtol=1e-8)


@pytest.mark.parametrize("least", [0, 1])
@pytest.mark.parametrize("kind", ["?", "u1", "i1", "i4", "u4", "i8", "u8", "f8"])
def test_counts_of_each_type(kind, least, skewness):
    x, counts = RNG(0).gamma(4, size=9001), RNG(1).integers(least, 4, 9001).astype(kind)
    found = skewness.summary(x, fweights=counts)
    assert found.n == counts.sum()
    assert_allclose(found.plugin, stats.skew(np.repeat(x, counts.astype(int))), rtol=1e-12)
    x[np.flatnonzero(counts)[5000 * least]] = np.inf
    with pytest.warns(RuntimeWarning, match="infinite"):
        assert np.isnan(skewness.estimate(x, fweights=counts))


def test_huge_counts(skewness):
    x, counts = RNG(0).gamma(4, size=600), RNG(1).integers(1, 4, 600)
    found = skewness.summary(x, fweights=counts << 41)
    assert found.n == counts.sum() << 41
    assert_allclose(found.plugin, stats.skew(np.repeat(x, counts)), rtol=1e-12)


@pytest.mark.parametrize("harmless", [np.nan, np.inf, 1e300])
def test_rows_that_do_not_count(harmless, skewness):
    x, counts = RNG(0).gamma(4, size=10_000), RNG(1).integers(0, 4, 10_000)
    expected = stats.skew(np.repeat(x, counts))
    x[counts == 0] = harmless
    assert_allclose(skewness.estimate(x, fweights=counts, order=0), expected, rtol=1e-12)


def test_counts_far_from_the_guessed_centre(skewness):
    x, counts = RNG(0).gamma(4, size=1024), np.ones(1024, int)
    x[20:23] += 1e4
    counts[20:23] = 10**6
    expected = stats.skew(np.repeat(x, counts))
    assert_allclose(skewness.estimate(x, fweights=counts, order=0), expected, rtol=1e-10)


def test_an_infinity_is_not_omitted(skewness):
    x = RNG(0).gamma(4, size=1024)
    x[[3, 500]] = np.nan, np.inf
    with pytest.warns(RuntimeWarning, match="infinite"):
        assert np.isnan(skewness.estimate(x, nan_policy="omit"))


@pytest.mark.parametrize("count", [np.int8(-1), np.int32(-1), np.int64(-1), np.uint64(2**54), 0.5])
@pytest.mark.parametrize("rows", [8, LONG])
def test_weights_that_are_no_counts(count, rows, skewness):
    x, weights, state = (
        np.arange(rows) % 8.0,
        np.ones(rows, np.array(count).dtype),
        skewness.State(),
    )
    x[-1], weights[-1] = np.nan, count
    grouped, rolling = partial(skewness.grouped, by=x > 3), partial(skewness.rolling, window=4)
    for call in (skewness.estimate, skewness.influence, state.update, grouped, rolling):
        with pytest.raises(ValueError, match="whole numbers"):
            call(x, fweights=weights, nan_policy="omit")
    assert state.n == 0


def test_columns_that_are_chunked_differently():
    x, y = RNG(0).normal(size=(2, LONG)).cumsum(axis=0)
    first = pl.concat([pl.Series(part) for part in np.split(x, [5, 300_000])], rechunk=False)
    second = pa.chunked_array(np.split(y, [0, 100_001]))
    found = momentc.compile("correlation", backend="c").estimate(first, second, order=0)
    assert_allclose(found, np.corrcoef(x, y)[0, 1], rtol=1e-12)
