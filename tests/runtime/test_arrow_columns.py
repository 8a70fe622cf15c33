"""Every Arrow type that can hold numbers or keys, in every encoding, by every way in."""

import datetime
from decimal import Decimal

import dask
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from run_support import run
from support import quietly

import momentc
from momentc.dask import grouped, state

LONG = 2**19 + 9  # C reads a longer column than 2**19 in pieces
DAYS = [datetime.datetime(2020, 1, day) for day in (1, 2, 3)]
HAS_VIEWS = int(pa.__version__.split(".")[0]) >= 18  # before that, Arrow can do little with one


def having(names, values, *arguments):
    """The types of these names that this Arrow has."""
    kinds = [getattr(pa, name)(*arguments) for name in names.split() if hasattr(pa, name)]
    return [pa.array(values, kind) for kind in kinds]


# Distinct values of each type, in ascending order.
NUMBERS = [
    *having("int8 int16 int32 uint8 uint16 uint32", [1, 2, 100]),
    *having("int64 uint64", [2**53, 2**53 + 1, 2**62]),
    *having("float32 float64", [-1.5, 2, 8]),
    pa.array(np.array([-1.5, 2, 8], np.float16)),
    pa.array([False, True]),
    *([pa.array([0, 1], pa.int8()).cast(pa.bool8())] if hasattr(pa, "bool8") else []),
    *having("decimal32 decimal64 decimal128 decimal256", [*map(Decimal, (".1", ".7", "5"))], 5, 2),
]
KEYS = [
    *NUMBERS,
    *having("string large_string string_view", ["a", "b", "longer than a view holds"]),
    *having("binary large_binary binary_view", [b"a", b"b", b"longer than a view holds"]),
    pa.array([b"aa", b"ab", b"ba"], pa.binary(2)),
    *having("uuid", [bytes([200 + last] * 16) for last in range(3)]),
    *having("timestamp", [1, 2, 30], "ns"),
    *having("date32 date64", [day.date() for day in DAYS]),
    *having("timestamp", DAYS, "ms"),
    *having("timestamp", DAYS, "us", "Europe/Paris"),
    *having("duration", [1, 2, 30], "s"),
    *having("time32", [1, 2, 30], "s"),
    *having("time64", [1, 2, 30], "us"),
]


def picked(values, places):
    """A place beyond the values gives a null."""
    indices = pa.array(places, mask=places >= len(values))
    if "view" not in str(values.type):
        return values.take(indices)
    plain = pa.array(values.to_pylist()).take(indices)
    return plain.cast(values.type) if HAS_VIEWS else pa.array(plain.to_pylist(), values.type)


def dictionary(values, places):
    indices = pa.array(places.astype(np.int8), mask=places >= len(values))
    return pa.DictionaryArray.from_arrays(indices, values)


def own_dictionary(values, places):
    """In another order, and with the null among its values."""
    entries = picked(values, np.arange(len(values) + 1)[::-1])
    return pa.DictionaryArray.from_arrays((len(values) - places).astype(np.uint8), entries)


def runs(values, places, of=picked):
    """Cut out of a longer column, within its first run."""
    places = np.append(places[0], places)
    ends = np.append(np.flatnonzero(np.diff(places)) + 1, len(places))
    return pa.RunEndEncodedArray.from_arrays(ends, of(values, places[ends - 1]))[1:]


def chunks(encode):
    return lambda values, places: pa.chunked_array(
        [encode(values, places[:5]), encode(values, places[:1])[:0], encode(values, places[5:])]
    )


ENCODINGS = {
    "plain": picked,
    "chunks": chunks(picked),
    "dictionary": dictionary,
    "dictionaries": chunks(own_dictionary),
    "runs": runs,
    "chunks of runs": chunks(runs),
    "runs of a dictionary": lambda values, places: runs(values, places, dictionary),
}


def columns(values, length):
    """Each encoding, without nulls and with, and the place of each row among the values."""
    for has_nulls in (False, True):
        places = (np.arange(length) ** 2 // (2 * length)) % (len(values) + has_nulls)
        places = places if length < LONG else np.sort(places)
        for name, encode in ENCODINGS.items():
            yield f"{name}, nulls: {has_nulls}", encode(values, places), places


def mean_of(values, places):
    numbers = np.array([float(value) for value in values.to_pylist()])
    return pytest.approx(numbers[places[places < len(values)]].mean(), rel=1e-12)


def means_by(places):
    return pytest.approx(np.bincount(places, np.arange(len(places))) / np.bincount(places))


def each(arrays, quick=""):
    """Those that `quick` does not name, if it names any, are left to the slower checks."""
    marks = [
        [pytest.mark.slow] * (quick != "" and str(a.type) not in quick.split()) for a in arrays
    ]
    cases = [pytest.param(a, id=str(a.type), marks=m) for a, m in zip(arrays, marks, strict=True)]
    return pytest.mark.parametrize("values", cases)


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="sync"), quietly():
        yield


@each(NUMBERS)
def test_numbers(values, backend):
    mean = momentc.compile("mean", backend=backend)
    smallest = momentc.compile("mean", only="estimate", backend=backend)
    for case, column, places in columns(values, 20):
        expected = mean_of(values, places)
        assert mean.estimate(column, nan_policy="omit") == expected, case
        assert smallest.estimate(column, nan_policy="omit") == expected, case
        assert np.isnan(mean.estimate(column)) == (places == len(values)).any(), case
        if backend == "c":
            assert state(mean, column, nan_policy="omit").compute().estimate() == expected, case
            assert mean.estimate(pa.table({"x": column}), nan_policy="omit")[0] == expected, case
            in_pandas = pd.Series(pd.arrays.ArrowExtensionArray(column))
            assert mean.estimate(in_pandas, nan_policy="omit") == expected, case


@each(NUMBERS, quick="int64 float")
def test_numbers_that_are_read_in_pieces(values):
    mean = momentc.compile("mean", backend="c")
    for case, column, places in columns(values, LONG):
        assert mean.estimate(column, nan_policy="omit") == mean_of(values, places), case


@each(KEYS)
def test_keys(values, array_backend):
    mean, x = momentc.compile("mean", backend=array_backend), np.arange(20)
    labels = mean.grouped(x[: len(values)], by=values).keys.tolist()
    assert len(set(labels)) == len(values)
    for case, column, places in columns(values, 20):
        found = [mean.grouped(x, by=column)]
        if array_backend == "c":
            found += [grouped(mean, dask.array.from_array(x, 12), by=column).compute()]
        if case.startswith(("dictionary", "runs")):
            found += [mean.grouped(x, by=pd.Series(pd.arrays.ArrowExtensionArray(column)))]
        for groups in found:
            assert groups.estimate() == means_by(places), case
            assert groups.keys[: len(values)].tolist() == labels, case


@each(KEYS, quick="string")
def test_keys_that_are_coded_in_pieces(values):
    mean = momentc.compile("mean", backend="c")
    for case, column, places in columns(values, LONG):
        assert mean.grouped(np.arange(LONG), by=column).estimate() == means_by(places), case


def saved(folder, **table):
    with pa.ipc.new_stream(str(folder / "data"), (table := pa.table(table)).schema) as writer:
        writer.write(table)
    return folder / "data"


@each(KEYS, quick="int64 halffloat bool string_view binary_view duration[s]")
def test_a_file(values, tmp_path):
    for case, column, places in columns(values, 20):
        if "dictionar" in case and hasattr(values, "storage"):
            continue  # Arrow cannot read back a dictionary of an extension type
        path = saved(tmp_path, row=np.arange(20), own=column)
        found = run("mean", path, "--column=row", "--by=own").json
        assert [group["plugin"] for group in found] == means_by(places), case
        assert (found[-1]["key"] is None) == (places == len(values)).any(), case
        if any(values is numbers for numbers in NUMBERS):
            found = run("mean", path, "--column=own", "--drop-lines=1").json
            assert found["plugin"] == mean_of(values, places[1:]), case


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["low", "high"])])
def test_the_arrow_form_of_polars_categories(kind, array_backend, tmp_path):
    frame = pl.DataFrame({"k": ["high", "low", None, "high"], "x": [1, 2, 4, 8]}).cast({"k": kind})
    frame.write_ipc(tmp_path / "data")
    by = pa.ipc.open_file(tmp_path / "data").read_all()["k"]
    groups = momentc.compile("mean", backend=array_backend).grouped(frame["x"], by=by)
    expected = [("high", 4.5), ("low", 2)][:: 1 if kind is pl.Categorical else -1]
    assert list(zip(groups.keys, groups.estimate(), strict=True)) == [*expected, (None, 4)]
    found = run("mean", tmp_path / "data", "--by=k").json
    assert [group["plugin"] for group in found] == [4.5, 2, 4]


def test_chunks_with_more_keys_between_them_than_their_indices_count(array_backend):
    names, indices = [f"{n:03}" for n in range(200)], pa.array(range(100), pa.int8())
    by = [pa.DictionaryArray.from_arrays(indices, own) for own in (names[:100], names[100:])]
    mean = momentc.compile("mean", backend=array_backend)
    groups = mean.grouped(np.arange(200), by=pa.chunked_array(by))
    assert (groups.keys.tolist(), groups.estimate().tolist()) == (names, [*range(200)])
