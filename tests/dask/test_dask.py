"""momentc.dask on Dask's local schedulers, against SciPy and the same rows held in memory."""

import copy

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose
from support import one_warning

import momentc
from momentc.dask import grouped, state

RANDOM = np.random.default_rng(5)
X, Y = RANDOM.gamma(2.0, size=(2, 600))
COUNTS = RANDOM.integers(0, 4, 600)
FRAME = pd.DataFrame({"x": X, "y": X + Y, "key": RANDOM.choice(["a", "b", "c"], 600), "w": COUNTS})


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture
def skewness():
    return momentc.compile("skewness")


def close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-11)


def plugin(lazy):
    return lazy.compute().estimate(order=0)


def cohens_d(x, y):
    return (x.mean(axis=0) - y.mean(axis=0)) / np.sqrt((x.var(axis=0) + y.var(axis=0)) / 2)


def test_only_two_names_are_public():
    assert momentc.dask.__all__ == ["grouped", "state"]


def test_an_array_with_empty_chunks(backend):
    module = momentc.compile("skewness", backend=backend)
    found = state(module, da.from_array(X, chunks=((0, 250, 0, 1, 349, 0),))).compute()
    assert isinstance(found, module.State)
    close(found.estimate(order=0), scipy.stats.skew(X))
    close(found.summary(), module.summary(X))


def test_no_rows_at_all(skewness):
    frame = dd.from_pandas(FRAME, npartitions=3).query("x < 0")
    assert state(skewness, frame["x"]).compute().n == 0
    assert len(grouped(skewness, frame["x"], by=frame["key"]).compute().keys) == 0


def test_nothing_is_computed_until_asked(skewness):
    def refuse(*_, **__):
        raise AssertionError("computed")

    frame = dd.from_pandas(FRAME, npartitions=3)
    with dask.config.set(scheduler=refuse):
        grouped(skewness, frame["x"], by=frame["key"], fweights=frame["w"])
        grouped(momentc.compile("cohens_d"), frame["x"], frame["y"], by=(frame["key"], frame["w"]))


@pytest.mark.parametrize(
    "columns",
    [
        lambda: (da.from_array(X, chunks=70), da.from_array(X + Y, chunks=((0, 599, 1),))),
        lambda: (da.from_array(X, chunks=70), X + Y),
        lambda: (
            dd.from_pandas(FRAME, npartitions=4)["x"],
            dd.from_pandas(FRAME.set_index(FRAME.index + 7), npartitions=4)["y"],
        ),
    ],
)
def test_rows_are_paired_by_position(columns):
    close(plugin(state(momentc.compile("correlation"), *columns())), np.corrcoef(X, X + Y)[0, 1])


def test_a_mix_of_columns_and_arrays_warns():
    module, frame = momentc.compile("correlation"), dd.from_pandas(FRAME, npartitions=4)
    with pytest.warns(RuntimeWarning, match="x, y are paired by position") as caught:
        lazy = state(module, frame["x"], da.from_array(X + Y, chunks=150))
    assert [warning.filename for warning in caught] == [__file__]
    close(plugin(lazy), np.corrcoef(X, X + Y)[0, 1])
    arrays = [frame[name].to_dask_array(lengths=True) for name in "xy"]  # their order is fixed
    close(plugin(state(module, *arrays)), np.corrcoef(X, X + Y)[0, 1])


@pytest.mark.parametrize("method", ["disk", "tasks"])
@pytest.mark.parametrize(
    "shuffled",
    [
        lambda frame: frame.sort_values("w"),
        lambda frame: frame.merge(dd.from_dict({"w": range(4)}, npartitions=2), broadcast=False),
    ],
)
def test_shuffled_rows_stay_together_only_in_one_frame(shuffled, method):
    module = momentc.compile("correlation")
    with dask.config.set({"dataframe.shuffle.method": method}):
        frame = shuffled(dd.from_pandas(FRAME, npartitions=4))
        close(plugin(state(module, frame["x"], frame["y"])), np.corrcoef(X, X + Y)[0, 1])
        x, y = (frame[name].to_dask_array(lengths=True) for name in "xy")
        for columns in (
            (frame["x"], y),
            (x, 2 * y),
            [frame[name].map_partitions(np.asarray) for name in "xy"],
            [frame[[name]].to_records()[name] for name in "xy"],
            [dd.from_delayed(frame[name].to_delayed(), meta=(name, float)) for name in "xy"],
        ):
            with one_warning("Keep them in one dataframe"):
                state(module, *columns)
        records = frame[["x", "y"]].to_records()  # which are shuffled once for both
        close(plugin(state(module, records["x"], records["y"])), np.corrcoef(X, X + Y)[0, 1])


@pytest.mark.parametrize(
    "columns",
    [
        lambda frame: (frame["x"], frame[["key", "w"]]),
        lambda frame: (frame["x"], [frame["key"], frame["w"]]),
        lambda frame: (da.from_array(X, chunks=70), FRAME[["key", "w"]]),
        lambda frame: (da.from_array(X, chunks=70), FRAME.set_index(["key", "w"]).index),
        lambda frame: (da.from_array(X, chunks=70), [FRAME["key"], da.from_array(COUNTS, 99)]),
    ],
)
def test_several_columns_of_keys(skewness, columns):
    x, by = columns(dd.from_pandas(FRAME, npartitions=5))
    found = grouped(skewness, x, by=by).compute()
    expected = FRAME.groupby(["key", "w"])["x"].agg(scipy.stats.skew)
    assert found.keys.tolist() == expected.index.tolist()
    close(found.estimate(order=0), expected)


def test_several_columns_of_keys_for_several_samples():
    module, frame = momentc.compile("mean_difference"), dd.from_pandas(FRAME, npartitions=3)
    keys, expected = [frame["key"], frame["w"]], FRAME.groupby(["key", "w"]).mean().eval("x - y")
    for by in (frame[["key", "w"]], (keys, keys)):
        table = grouped(module, frame["x"], frame["y"], by=by).compute().table()
        assert list(zip(table["key"], table["w"], strict=True)) == expected.index.tolist()
        close(table["estimate"], expected)
    with one_warning("by is read as the keys of each sample"):
        grouped(module, frame["x"], frame["y"], by=keys)


def test_ordered_categories_keep_their_order(skewness):
    table = FRAME.assign(key=pd.Categorical(FRAME["key"], [*"cab"], ordered=True))
    frame = dd.from_pandas(table, npartitions=4)
    for x, by in ((frame["x"], frame["key"]), (da.from_array(X, chunks=70), table["key"])):
        assert grouped(skewness, x, by=by).compute().keys.tolist() == [*"cab"]


def test_a_tuple_of_axes():
    cube = X.reshape(10, 6, 10)
    lazy = state(momentc.compile("variance"), da.from_array(cube, chunks=4), axis=(0, -1))
    close(plugin(lazy), cube.var(axis=(0, -1)))


def test_unknown_chunk_sizes():
    module, kept = momentc.compile("correlation"), X > 1
    x, y = da.from_array(X, chunks=100), da.from_array(Y, chunks=100)
    close(plugin(state(module, x[x > 1], y[x > 1])), np.corrcoef(X[kept], Y[kept])[0, 1])
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        state(module, x[x > 1], y.rechunk(200))
    with pytest.raises(ValueError, match="lengths differ"):
        state(module, x[x > 1], y).compute()


def test_columns_of_one_frame_are_read_once_and_never_aligned_by_index(tmp_path):
    module, seen = momentc.compile("correlation"), []
    dd.from_pandas(FRAME, npartitions=12).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path)
    expected = np.corrcoef(X, X + Y)[0, 1]
    close(plugin(state(module, frame["x"], frame["y"])), expected)
    close(plugin(state(module, frame["x"], dd.from_pandas(FRAME, npartitions=12)["y"])), expected)
    with pytest.raises(ValueError, match="lengths differ"):
        state(module, frame["x"], frame["y"][frame["x"] > 1]).compute()

    def watched(part):
        seen.append(len(part))
        return part

    frame = frame.map_partitions(watched, meta=FRAME[:0])
    state(module, frame["x"], 2 * frame["y"]).compute()
    assert sum(seen) == len(FRAME)


def test_parameters_weights_and_missing_values():
    module, holed = momentc.compile("sortino"), np.where(np.arange(600) % 7, X, np.nan)
    rows = np.repeat(holed, COUNTS)
    rows = rows[~np.isnan(rows)]
    r, weights = da.from_array(holed, chunks=90), da.from_array(COUNTS, chunks=130)
    lazy = state(module, r=r, target=1.5, fweights=weights, nan_policy="omit")
    close(plugin(lazy), (rows.mean() - 1.5) / np.sqrt(np.mean(np.minimum(rows - 1.5, 0) ** 2)))
    assert np.isnan(plugin(state(module, r, target=1.5)))
    with pytest.raises(ValueError, match="NaN"):
        state(module, r, nan_policy="raise").compute()


def test_calls_that_differ_do_not_share_results():
    module, r = momentc.compile("sortino"), da.from_array(X, chunks=200)
    calls = [state(module, r, target=1.0), state(module, r, target=2.0)]
    calls += [state(momentc.compile("skewness"), r), state(module, r / 3, target=1.0)]
    assert len({each.estimate() for each in dask.compute(*calls)}) == 4
    assert state(module, r, target=1.0).key == calls[0].key


def test_several_samples():
    module = momentc.compile("cohens_d")
    x, y = da.from_array(X, chunks=170), dd.from_pandas(FRAME[:99], npartitions=2)["y"]
    close(plugin(state(module, x, y)), cohens_d(X, (X + Y)[:99]))
    weighted = state(module, x, y, fweights=(COUNTS, None))
    close(plugin(weighted), cohens_d(np.repeat(X, COUNTS), (X + Y)[:99]))
    assert state(module, y=x, fweights=COUNTS).compute().n == (0, COUNTS.sum())


@pytest.mark.parametrize("axis", [0, 1, -1, None])
def test_axis(skewness, axis):
    matrix = X.reshape(20, 30)
    blocks = da.from_array(matrix, chunks=(7, 11))
    close(plugin(state(skewness, blocks, axis=axis)), scipy.stats.skew(matrix, axis=axis))
    other = da.from_array(Y.reshape(20, 30), chunks=(9, 30))
    scores = [scipy.stats.zscore(each, axis=axis) for each in (matrix, Y.reshape(20, 30))]
    expected = np.mean(scores[0] * scores[1], axis=axis)
    close(plugin(state(momentc.compile("correlation"), blocks, other, axis=axis)), expected)


def test_a_matrix_with_unknown_rows_or_a_column_of_weights(skewness):
    matrix = X.reshape(200, 3)
    blocks = da.from_array(matrix, chunks=(60, 2))
    kept = plugin(state(skewness, blocks[blocks[:, 0] > 1]))
    close(kept, scipy.stats.skew(matrix[matrix[:, 0] > 1]))
    weighted = plugin(state(skewness, blocks, fweights=COUNTS[:200]))
    close(weighted, scipy.stats.skew(np.repeat(matrix, COUNTS[:200], axis=0)))
    frame = dd.from_pandas(FRAME, npartitions=3)[["x", "y"]]
    close(plugin(state(skewness, frame)), scipy.stats.skew(FRAME[["x", "y"]]))


@pytest.mark.parametrize("kind", ["str", "category"])
def test_groups_that_are_absent_from_some_partitions(array_backend, kind):
    module = momentc.compile("skewness", backend=array_backend)
    frame = dd.from_pandas(FRAME.sort_values("key", ignore_index=True), npartitions=7)
    found = grouped(module, frame["x"], by=frame["key"].astype(kind), split_every=2).compute()
    assert list(found.keys) == ["a", "b", "c"]
    close(found.estimate(order=0), FRAME.groupby("key")["x"].agg(scipy.stats.skew))


def test_missing_keys(skewness):
    table = FRAME.assign(key=FRAME["key"].where(FRAME["key"] != "a"))
    frame = dd.from_pandas(table, npartitions=5)
    sizes = FRAME["key"].value_counts()
    assert list(grouped(skewness, frame["x"], by=frame["key"]).compute().n) == [*sizes[[*"bca"]]]
    omitted = grouped(skewness, frame["x"], by=frame["key"], nan_policy="omit").compute()
    assert list(omitted.keys) == ["b", "c"]


@pytest.mark.parametrize("shape", [(600,), (300, 2)])
def test_groups_of_several_samples(shape):
    x, y = X.reshape(shape), Y.reshape(shape)[:250]
    first, second = COUNTS[: len(x)], COUNTS[::-1][:250]
    columns = da.from_array(x, chunks=110), da.from_array(y, chunks=60)
    found = grouped(momentc.compile("cohens_d"), *columns, by=(first, second)).compute()
    expected = [cohens_d(x[first == key], y[second == key]) for key in range(4)]
    close(found.estimate(order=0), expected)


@pytest.mark.parametrize("keyed", [False, True])
def test_tasks_are_pure_and_their_fan_in_is_bounded(skewness, keyed):
    x = da.from_array(X, chunks=20)
    keys = {"by": COUNTS} if keyed else {}
    lazy = (grouped if keyed else state)(skewness, x, split_every=3, **keys)
    graph = dict(lazy.dask)
    assert max(len(dask.core.get_dependencies(graph, key)) for key in graph) == 3
    merge, *inputs = graph[lazy.key]
    parts = dask.get(graph, inputs)
    before = copy.deepcopy(parts)
    once, again = merge(*parts), merge(*parts)
    assert np.sum(once.n) == np.sum(again.n) == 600
    assert [np.sum(part.n) for part in parts] == [np.sum(part.n) for part in before]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m, x: state("skewness", x), TypeError, "momentc.compile"),
        (lambda m, x: state(m, x), TypeError, "no data were given for y"),
        (lambda m, x: state(m, x, x, x), TypeError, "3 columns"),
        (lambda m, x: state(m, x, x, x=x), TypeError, "twice"),
        (lambda m, x: state(m, x, x, target=1), TypeError, "target"),
        (lambda m, x: state(m, x, x.sum()), TypeError, "y must be an array"),
        (lambda m, x: state(m, x, x[1:]), ValueError, "lengths differ"),
        (lambda m, x: state(m, x, x, axis=1), ValueError, "axis"),
        (lambda m, x: state(m, x, x, axis=True), TypeError, "axis must be an integer"),
        (lambda m, x: state(m, x, ["a"] * 600), TypeError, "y must hold real numbers"),
        (lambda m, x: state(m, x, x, nan_policy="drop"), ValueError, "nan_policy"),
        (lambda m, x: state(m, x, x, split_every=1), ValueError, "split_every"),
        (lambda m, x: grouped(m, x, x, by="key"), ValueError, "by must be one column"),
        (lambda m, x: grouped(m, x, x, by=x, jackknife=True), TypeError, "Dask has none"),
    ],
)
def test_a_wrong_call_fails_before_any_work(call, error, message):
    with pytest.raises(error, match=message):
        call(momentc.compile("correlation"), da.from_array(X, chunks=100))


def test_the_plain_functions_still_compute_dask_columns(skewness):
    frame = dd.from_pandas(FRAME, npartitions=3)
    found = momentc.compile("correlation").estimate(frame["x"], frame["y"], order=0)
    close(found, np.corrcoef(X, X + Y)[0, 1])
    assert skewness.grouped(frame["x"], by=frame["key"]).keys.tolist() == ["a", "b", "c"]


def test_the_plain_functions_warn_of_shuffled_columns(skewness):
    frame = dd.from_pandas(FRAME, npartitions=3).sort_values("w")
    with one_warning("x and y are paired by position, but Dask shuffles each anew"):
        momentc.compile("correlation").estimate(frame["x"], frame["y"], order=0)
    with one_warning("x and by are paired by position"):
        skewness.grouped(frame["x"], by=frame["key"])
    close(skewness.estimate(frame["x"], order=0), scipy.stats.skew(X))
    close(skewness.State().update(frame[["x", "y"]]).estimate(order=0)[0], scipy.stats.skew(X))


def test_a_lazy_array_keeps_its_mask(backend):
    mean = momentc.compile("mean", backend=backend)
    x = da.ma.masked_equal(da.from_array(np.array([1, 3, -999]), 2), -999)
    assert mean.estimate(x, nan_policy="omit") == 2
    assert state(mean, x, nan_policy="omit").compute().estimate() == 2
    if backend != "python":
        assert mean.estimate(xr.DataArray(x), nan_policy="omit") == 2
        assert mean.grouped([1, 2, 6], by=x).keys.tolist() == [1, 3, None]


def test_xarray_on_dask(skewness):
    x = xr.DataArray(X.reshape(200, 3), dims=("time", "site")).chunk(time=70)
    close(plugin(state(skewness, x)), scipy.stats.skew(X.reshape(200, 3)))
    close(plugin(state(skewness, x, axis=(0, 1))), scipy.stats.skew(X))
    by = xr.DataArray(COUNTS).chunk(250)
    found = plugin(grouped(skewness, xr.DataArray(X).chunk(100), by=by))
    close(found, FRAME.groupby("w")["x"].agg(scipy.stats.skew))
    with one_warning("x and y have the same dimensions in another order"):
        state(momentc.compile("correlation"), x[:3], x[:3].T)


@pytest.mark.parametrize(
    "column",
    [
        lambda: iter([1, 2, 6]),
        lambda: [np.ma.array([1, 2]), np.ma.array([3, 99], mask=[0, 1]), [5, 6]],
        lambda: pd.Series([1, None, 6], dtype="Int64"),
        lambda: pl.Series([2**100, None, 2**102], dtype=pl.Int128),
        lambda: pa.table({"a": pa.array([1, None, 5]).dictionary_encode(), "b": [1, 2, 6]}),
    ],
)
def test_what_is_in_memory_is_read_as_the_module_reads_it(column):
    mean, options = momentc.compile("mean"), {"nan_policy": "omit", "workers": 2, "axis": (0,)}
    close(plugin(state(mean, column(), **options)), mean.estimate(column(), **options))


def test_slices_of_arrow_keys_are_told_apart():
    mean, keys = momentc.compile("mean"), pa.array([0, 0, 1, 1, 2, 2, 3, 3])
    x = da.arange(4, chunks=2)
    first, second = dask.compute(grouped(mean, x, by=keys[:4]), grouped(mean, x, by=keys[4:]))
    assert (first.keys.tolist(), second.keys.tolist()) == ([0, 1], [2, 3])


def test_clusters_pool_and_a_set_is_a_frame():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(600, 5)) + rng.normal(size=(600, 1)), columns=[*"abcde"])
    frame = dd.from_pandas(table.assign(site=rng.integers(0, 40, 600)), npartitions=4)
    alpha = momentc.compile("cronbach_alpha")
    groups = momentc.dask.grouped(alpha, frame[[*"abcde"]], by=frame["site"]).compute()
    expected = alpha.clustered(table, cluster=frame["site"].compute()).summary()
    assert groups.pooled().summary() == pytest.approx(expected, rel=1e-10)
