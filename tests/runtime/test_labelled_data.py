"""Data that NumPy would misread, and labels that disagree with the pairing by position."""

import datetime
import functools
import math

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import X, Y, Z, one_warning

import momentc

CUBE = np.random.default_rng(0).gamma(3, size=(5, 6, 7))
FRAME = pd.DataFrame({"x": X, "y": Y, "w": [1, 2, 1, 3, 1, 1, 2]}, index=list("abcdefg"))


def flags(*values):
    """Pillow's one-bit images have 255 for true."""
    return np.frombuffer(bytes(values), bool)


def test_any_byte_but_zero_is_true(backend):
    mean = momentc.compile("mean", backend=backend)
    assert mean.estimate(flags(0, 255, 255, 0)) == 0.5
    assert mean.State().update([1, 2, 6], fweights=flags(255, 0, 1)).n == 2


def test_any_byte_but_zero_is_one_key(array_backend):
    groups = momentc.compile("mean", backend=array_backend).grouped([1, 2, 6], by=flags(255, 0, 1))
    assert (groups.keys.tolist(), groups.estimate().tolist()) == ([False, True], [2, 3.5])


def test_a_list_keeps_the_masks_of_its_arrays(array_backend):
    mean = momentc.compile("mean", backend=array_backend)
    rows = [np.array([1, 2]), np.ma.array([3, 99], mask=[0, 1]), [5, 6]]
    np.testing.assert_array_equal(mean.estimate(rows), [3, math.nan])
    assert mean.estimate(iter(rows), nan_policy="omit").tolist() == [3, 4]
    assert mean.estimate([rows, rows], axis=None, nan_policy="omit") == pytest.approx(3.4)
    assert mean.estimate([np.ma.masked, 1, 2], nan_policy="omit") == 1.5


@pytest.mark.parametrize("frame", [pl.DataFrame, pa.table, pd.DataFrame])
@pytest.mark.parametrize(
    "when", [datetime.date(2020, 1, 2), datetime.datetime(2020, 1, 2), datetime.timedelta(1)]
)
def test_a_frame_with_times_is_refused(frame, when, array_backend):
    with pytest.raises(TypeError, match="x must hold real numbers"):
        momentc.compile("mean", backend=array_backend).estimate(frame({"v": [1.5], "t": [when]}))


@pytest.mark.parametrize("cell", [np.datetime64(1, "ns"), np.timedelta64(1, "ns"), np.complex64(1)])
def test_a_cell_that_float_would_take_is_refused(cell, backend):
    with pytest.raises(TypeError, match="x must hold real numbers"):
        momentc.compile("mean", backend=backend).estimate([cell, None])


def test_integers_of_128_bits(backend):
    x, mean = (
        pl.Series([2**100, None, 2**102], dtype=pl.Int128),
        momentc.compile("mean", backend=backend),
    )
    assert mean.estimate(x, nan_policy="omit") == 2.5 * 2**100
    if backend != "python":
        frame = pl.DataFrame({"x": x, "flag": [True, False, None]})
        assert mean.estimate(frame, nan_policy="omit").tolist() == [2.5 * 2**100, 0.5]
        assert mean.grouped([1, 2, 6], by=x).keys.tolist() == [2**100, 2**102, None]


def test_an_arrow_table_keeps_the_nulls_of_a_dictionary(array_backend):
    table = pa.table({"a": pa.array([1, None, 5]).dictionary_encode(), "b": [1, 2, 6]})
    mean = momentc.compile("mean", backend=array_backend)
    assert mean.estimate(table, nan_policy="omit").tolist() == [3, 3]


@pytest.mark.parametrize("column", [pd.Series, xr.DataArray])
def test_an_index_in_another_order(column, backend):
    x, y, w = column(FRAME["x"]), column(FRAME["y"][::-1]), column(FRAME["w"][::-1])
    with one_warning("x and y have the same index.* in another order"):
        found = momentc.compile("correlation", backend=backend).estimate(x, y, order=0)
    assert found == pytest.approx(np.corrcoef(X, Y[::-1])[0, 1])
    with pytest.warns(RuntimeWarning, match="x and fweights have the same index") as caught:
        found = momentc.compile("mean", only="estimate", backend=backend).estimate(x, fweights=w)
    assert found == pytest.approx(np.average(X, weights=np.asarray(w)))
    assert [warning.filename for warning in caught] == [__file__]


def test_other_labels_and_other_samples_are_no_cause_to_warn(backend):
    x, correlation = FRAME["x"], momentc.compile("correlation", backend=backend)
    lagged = np.corrcoef(X[1:], X[:-1])[0, 1]
    assert correlation.estimate(x[1:], x[:-1], order=0) == pytest.approx(lagged)
    nested = pd.Series(X, pd.MultiIndex.from_arrays([Y, Z]))
    assert correlation.estimate(x, nested, order=0) == pytest.approx(1)
    assert correlation.estimate(x[::-1], x[::-1], order=0) == pytest.approx(1)
    assert correlation.State().update(x[:0], []).n == 0
    difference = momentc.compile("mean_difference", backend=backend)
    assert difference.estimate(x, x[::-1]) == pytest.approx(0)


@pytest.mark.parametrize("by", [FRAME["w"][::-1], FRAME[["w"]][::-1], [Z, FRAME["w"][::-1]]])
def test_keys_in_another_order(by, array_backend):
    with one_warning(r"x and by(\[1\])? have the same index"):
        momentc.compile("mean", backend=array_backend).grouped(FRAME["x"], by=by)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_in_another_order(frame, array_backend):
    first, second = frame({"a": X, "b": Y}), frame({"b": Y, "a": X})
    mean, difference = (
        momentc.compile(s, backend=array_backend) for s in ("mean", "mean_difference")
    )
    state = mean.State().update(first).update(first)
    for call in (
        lambda: mean.State().update(first).merge(mean.State().update(second)),
        lambda: mean.grouped(first, by=Z).merge(mean.grouped(second, by=Z)),
        lambda: momentc.compile("correlation", backend=array_backend).estimate(
            first, second, order=0
        ),
        lambda: difference.estimate(first, second),
        lambda: difference.State().update(x=first).update(y=second),
        lambda: state.update(second),
    ):
        with one_warning("the same columns in another order"):
            call()
    assert_allclose(state.estimate(), [np.mean(X + X + Y), np.mean(Y + Y + X)])


def test_a_state_minds_only_the_labels_of_its_series(array_backend):
    mean = momentc.compile("mean", backend=array_backend)
    assert mean.State().update(FRAME).update(FRAME[::-1]).n.tolist() == [14] * 3
    with one_warning("the same index in another order"):
        mean.State().update(FRAME, axis=1).update(FRAME[::-1], axis=1)


def test_dimensions_in_another_order(array_backend):
    x = xr.DataArray(CUBE[0, :, :6], dims=("time", "site"))
    with one_warning("x and y have the same dimensions in another order"):
        momentc.compile("correlation", backend=array_backend).estimate(x, x.T, order=0)
    state = momentc.compile("mean", backend=array_backend).State().update(x).update(x.T, axis=1)
    assert_allclose(state.estimate(), x.mean("time"))
    with one_warning("the same dimensions in another order"):
        state.update(x.T)


@pytest.mark.parametrize("only", [None, "estimate"])
@pytest.mark.parametrize("dim", [None, ..., "a", "c", ("a", "c"), ("c", "b", "a")])
def test_xarray_reduces_any_dimensions(dim, only, array_backend):
    x = xr.DataArray(CUBE, dims=tuple("abc"))
    variance = momentc.compile(
        "variance", backend=array_backend, **({"only": only} if only else {})
    )
    xr.testing.assert_allclose(x.reduce(variance.estimate, dim), x.var(dim, ddof=1), rtol=1e-13)
    plugin = functools.partial(variance.estimate, order=0)
    found = x.to_dataset(name="x").reduce(plugin, dim)["x"]
    xr.testing.assert_allclose(found, x.var(dim), rtol=1e-13)


@pytest.mark.parametrize("axis", [(0,), (0, 1), (2, 0), (-1, 1), (0, 1, 2)])
def test_a_tuple_of_axes(axis, array_backend):
    skewness, mean = (momentc.compile(s, backend=array_backend) for s in ("skewness", "mean"))
    gaps = CUBE - CUBE.mean(axis, keepdims=True)
    expected = (gaps**3).mean(axis) / CUBE.var(axis) ** 1.5
    assert_allclose(skewness.estimate(CUBE, axis=axis, order=0), expected, rtol=1e-12)
    assert_allclose(skewness.State().update(CUBE, axis=axis).estimate(order=0), expected, 1e-12)
    weights = np.asfortranarray(np.ceil(CUBE))
    found = mean.estimate(CUBE, axis=axis, fweights=weights)
    assert_allclose(found, np.average(CUBE, axis, weights), rtol=1e-14)


def test_the_axes_of_a_result_for_each_row_become_one(array_backend):
    found = momentc.compile("mean", backend=array_backend).influence(CUBE, axis=(-1, 1))
    assert_allclose(found, (CUBE - CUBE.mean((1, 2), keepdims=True)).reshape(5, 42), atol=1e-14)


def test_wrong_axes(array_backend):
    correlation = momentc.compile("correlation", backend=array_backend)
    with pytest.raises(ValueError, match="repeated axis"):
        correlation.estimate(CUBE, CUBE, axis=(0, -3))
    with pytest.raises(ValueError, match="axis must be from -3 to 2"):
        correlation.estimate(CUBE, CUBE, axis=(0, 3))
    with pytest.raises(ValueError, match="x has 6 by 7 rows, y 7 by 6"):
        correlation.estimate(CUBE[0], CUBE[0].T, axis=(0, 1))
