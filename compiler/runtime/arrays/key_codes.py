"""Keys of any kind become integer codes, by the quickest way that their library offers."""

import operator
import struct
import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, Optional

import numpy as np

from ..printed.switches import BACKEND
from ..shared.types import _Array
from .columns import _decoded
from .keys import (
    _key_array,
    _key_columns,
    _Keys,
    _no_key,
    _objects,
    _python_objects,
    _row_with_each,
    _zoned,
)
from .slices import _LEAST_PART, _slices

if BACKEND != "c":
    from ..numpy.records import _map
else:
    from ..cffi.threads import _map


_Hash = Optional[Callable[[_Array], _Keys]]  # codes numbers by their bits, in C


def _coded_objects(keys: _Array) -> _Keys:
    numbered: defaultdict[Any, int] = defaultdict()
    numbered.default_factory = numbered.__len__  # a new key gets the next code
    codes = np.empty(len(keys), np.int64)
    for rows in _slices(len(keys), 1024):  # so that each object is fetched into cache only once
        some = keys[rows].tolist()
        found = operator.itemgetter(*some)(numbered) if len(some) > 1 else [numbered[some[0]]]
        struct.pack_into(f"{len(some)}q", codes.data, 8 * rows.start, *found)  # faster than NumPy
    return _Keys(np.fromiter(numbered, keys.dtype, len(numbered)), codes, 0)


def _coded_by_sorting(keys: _Array) -> _Keys:
    return _Keys(*np.unique(keys, return_inverse=True), 0)


def _with_null_label(labels: Any, codes: Any) -> _Keys:
    filled = np.asarray(codes.fill_null(len(labels)))
    return _Keys(np.append(_python_objects(labels), _no_key(np.dtype("O"))), filled, 0)


def _coded_by_arrow(text: Any) -> _Keys:
    arrow, coded = sys.modules["pyarrow"], text.dictionary_encode()
    coded = coded.cast(arrow.dictionary("int32", coded.type.value_type))  # room for every chunk's
    coded = coded.combine_chunks() if hasattr(coded, "chunks") else coded
    return _with_null_label(coded.dictionary, coded.indices)


def _coded_by_polars(text: Any) -> _Keys:
    """Finding the labels takes as long as coding by them, so they are first sought in a sample."""
    polars = sys.modules["polars"]
    labels = text.gather_every(509).unique().drop_nulls().cast(str)
    if 0 < len(labels) <= 6 and text.dtype == polars.String:  # comparing is quicker than hashing
        matches = [(text == label).fill_null(False) for label in labels]
        if sum(each.sum() for each in matches) == len(text):
            places = sum(each.cast(polars.UInt8) * k for k, each in enumerate(matches))
            return _with_null_label(labels, places)
    labels = text.gather_every(16).unique().drop_nulls().cast(str)
    codes = text.cast(polars.Enum(labels), strict=False).to_physical().cast(polars.UInt32)
    if codes.null_count() > text.null_count():
        missed = (codes.is_null() & text.is_not_null()).arg_true()
        rest = text.gather(missed).cast(str)
        more = rest.unique()
        own = rest.cast(polars.Enum(more)).to_physical().cast(polars.UInt32)
        labels, codes = polars.concat([labels, more]), codes.scatter(missed, own + len(labels))
    return _with_null_label(labels, codes)


def _coded_by_pandas(text: Any) -> _Keys:
    codes, labels = text.factorize(use_na_sentinel=False)
    return _Keys(np.asarray(labels, object), codes, 0)


def _text_encoder(column: Any) -> Callable[[Any], _Keys] | None:
    """A column's own library hashes its text without making a Python object for each row."""
    kind = getattr(column, "type", getattr(column, "dtype", None))
    if type(kind).__module__.startswith("polars"):
        is_text = type(kind).__name__ in ("String", "Categorical", "Enum")
        return _coded_by_polars if is_text else None
    if hasattr(column, "dictionary_encode"):
        if hasattr(kind, "index_type"):  # Arrow cannot join dictionaries that hold a null
            if any(chunk.dictionary.null_count for chunk in getattr(column, "chunks", [column])):
                return None
            kind = column.type.value_type
        return _coded_by_arrow if str(kind) in ("string", "large_string") else None
    is_text = str(getattr(kind, "pyarrow_dtype", kind)) in ("str", "string", "large_string")
    is_text &= hasattr(column, "factorize")  # which Dask lacks
    return _coded_by_pandas if is_text and getattr(kind, "storage", "") == "pyarrow" else None


def _coded_in_parts(
    keys: Any, encode: Callable[[Any], _Keys], join: Callable[[_Array], _Keys], workers: int
) -> _Keys:
    """Each thread encodes some rows, and `join` then encodes all their labels."""
    parts = _slices(len(keys), min(max(_LEAST_PART, -(-len(keys) // workers)), 1 << 30))
    coded = _map(lambda rows: encode(keys[rows]), parts, workers)
    if len(coded) == 1 and encode is _coded_by_polars:  # whose labels are distinct already
        return coded[0]
    joint = join(np.concatenate([part.labels for part in coded]))
    places = np.split(joint.codes, np.cumsum([len(part.labels) for part in coded]))
    codes = np.empty(len(keys), np.min_scalar_type(len(joint.labels)))

    def renumber(k: int) -> None:
        own = places[k].astype(codes.dtype)
        for rows in _slices(len(coded[k].codes), 1 << 16):
            codes[parts[k]][rows] = own.take(coded[k].codes[rows])

    _map(renumber, range(len(parts)), workers)
    return joint._replace(codes=codes)


def _coded_in_order(by_hash: Callable[[_Array], _Keys], keys: _Array) -> _Keys:
    """Only the distinct keys are sorted."""
    hashed = by_hash(keys)
    in_order = _coded_by_sorting(hashed.labels)
    return in_order._replace(codes=in_order.codes.take(hashed.codes))


def _addresses(objects: _Array) -> _Array:
    return np.frombuffer(objects.tobytes(), np.uintp)


def _are_shared(objects: _Array, by_hash: Callable[[_Array], _Keys]) -> bool:
    """Readers of files make one object serve for many equal keys."""
    some = _addresses(objects[: 1 << 17])
    return len(some) > 1024 and 2 * len(by_hash(some).labels) < len(some)


def _coded_shared(objects: _Array, workers: int, by_hash: Callable[[_Array], _Keys]) -> _Keys:
    """Only one row with each object need be looked into."""
    same = _coded_in_parts(_addresses(objects), by_hash, by_hash, workers)
    equal = _coded_objects(objects[_row_with_each(same)])
    return equal._replace(codes=equal.codes.astype(same.codes.dtype).take(same.codes))


def _coded_numbers(keys: _Array, workers: int, by_hash: _Hash) -> _Keys:
    """Small integers are their own codes."""
    if keys.dtype.kind in "iu" and keys.dtype.isnative and len(keys):
        ends = _map(lambda s: (keys[s].min(), keys[s].max()), _slices(len(keys), 1 << 18), workers)
        low, high = int(np.min(ends)), int(np.max(ends))
        if high - low < max(1024, len(keys) // 8) and high < 2**63:
            return _Keys(np.arange(high - low + 1).astype(keys.dtype) + low, keys, low)
    if (
        BACKEND == "c"
        and by_hash
        and keys.dtype.kind in "biufMm"
        and keys.itemsize <= 8
        and len(keys) > 1024
    ):
        return _coded_in_parts(keys, by_hash, partial(_coded_in_order, by_hash), workers)
    return _coded_by_sorting(keys)


def _coded_column(by: Any, workers: int, by_hash: _Hash = None) -> _Keys:
    by = by.compute() if hasattr(type(by), "__dask_graph__") else by
    by = by if _text_encoder(by) else _decoded(by)
    categorical = getattr(by, "array", by)
    if hasattr(categorical, "categories") and hasattr(categorical, "codes"):
        labels, codes = np.asarray(categorical.categories), np.asarray(categorical.codes)
        if codes.min(initial=0) < 0:
            return _Keys(np.concatenate([_no_key(labels.dtype), labels]), codes, -1)
        return _Keys(labels, codes, 0)
    if (encode := _text_encoder(categorical)) and len(by):
        return _coded_in_parts(categorical, encode, _coded_objects, workers)
    keys = _key_array(by)
    if keys.ndim != 1:
        raise ValueError(f"by must have one key for each row, but its shape is {keys.shape}")
    if BACKEND == "c" and by_hash and keys.dtype.kind == "O" and _are_shared(keys, by_hash):
        return _coded_shared(keys, workers, by_hash)
    if keys.dtype.kind in "OSU":
        return _coded_objects(keys)
    coded = _coded_numbers(keys, workers, by_hash)
    return _zoned(by, coded) if keys.dtype.kind == "M" else coded


def _coded(by: Any, workers: int, by_hash: _Hash = None) -> _Keys:
    """Several columns give tuples, which are made for the labels alone and not for each row."""
    named = _key_columns(by)
    if named is None:
        return _coded_column(by, workers, by_hash)
    columns = [_coded_column(column, workers, by_hash) for _, column in named]
    if len({len(column.codes) for column in columns}) != 1:
        lengths = [len(column.codes) for column in columns]
        raise ValueError(f"by needs one or more columns of one length, but theirs are {lengths}")
    joint = columns[0]
    for column in columns[1:]:
        joint = _coded_column(joint.at() * len(column.labels) + column.at(), workers, by_hash)
    rows = _row_with_each(joint)
    used, labels = rows >= 0, np.full(len(rows), None)
    entries = [_objects(column.labels[column.at(rows[used])]) for column in columns]
    labels[used] = np.fromiter(zip(*entries), object)
    return joint._replace(labels=labels)
