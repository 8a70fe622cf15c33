"""Which group each row is in: `by`, checked and coded for each sample."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..cffi.calls import _coded_by_hash
from ..printed.switches import BACKEND, SEVERAL_SAMPLES
from ..shared.arguments import _AMBIGUOUS_KEYS, _lists_columns, _one_for_each_sample
from ..shared.causes import _warn
from ..shared.records import _Spec
from ..shared.types import _Array, _Samples
from .key_codes import _coded
from .keys import _described, _is_incomplete, _joint_columns, _key_columns, _KeyColumn, _Keys
from .labels import _disorder, _labels
from .tables import _Table


def _coded_keys(spec: _Spec, by: Any, workers: int) -> _Keys:
    """Only the C of moments can hash them."""
    if BACKEND == "c" and spec.outputs:
        return _coded(by, workers, partial(_coded_by_hash, spec.outputs[0].stat))
    else:
        return _coded(by, workers)


def _keys_of_each_sample(spec: _Spec, by: Any, tables: list[_Table]) -> Sequence[Any]:
    if not _one_for_each_sample(by, len(tables)):
        return [by] * len(tables)
    alike = len({table.length for table in tables}) == 1
    if isinstance(by, list) and alike and not any(map(_key_columns, by)):
        _warn(spec.name, [_AMBIGUOUS_KEYS])
    return list(by)


def _check_keys(
    spec: _Spec, by: Any, keys: _Keys, table: _Table, data: _Samples, role: str = "by"
) -> None:
    first = spec.samples[table.sample][0]
    if len(keys.codes) != table.length:
        lengths = f"{first} has {table.length} rows, {role} {len(keys.codes)}"
        raise ValueError(f"lengths differ: {lengths}")
    labelled = zip(spec.samples[table.sample], map(_labels, data[table.sample]))
    name, labels = next((pair for pair in labelled if any(map(len, pair[1].values()))), (first, {}))
    labels = {kind: each for kind, each in labels.items() if kind.startswith("index")}
    columns = by if _lists_columns(by) else [by]
    names = [f"{role}[{k}]" for k in range(len(columns))] if columns is by else [role]
    _warn(spec.name, _disorder({name: labels, **dict(zip(names, map(_labels, columns)))}))


def _coded_by_sample(
    spec: _Spec, by: Any, tables: list[_Table], data: _Samples, workers: int
) -> tuple[list[_Keys], list[_KeyColumn]]:
    if SEVERAL_SAMPLES:
        given = _keys_of_each_sample(spec, by, tables)
        coded = [_coded_keys(spec, given[0], workers)]
        for keys in given[1:]:
            coded.append(coded[0] if keys is given[0] else _coded_keys(spec, keys, workers))
    else:
        given, coded = [by], [_coded_keys(spec, by, workers)]
    for each, own, table in zip(given, coded, tables):
        _check_keys(spec, each, own, table, data)
    return coded, _joint_columns([_described(each) for each in given])


def _complete(keys: _Array, nan_policy: str) -> _Array:
    """Which groups the policy keeps. A key of several columns is missing if any of them is."""
    kept = np.ones(len(keys), bool)
    if nan_policy != "propagate" and len(keys):
        suspects = np.s_[:] if isinstance(keys[0], tuple) else np.s_[-1:]
        kept[suspects] = [not _is_incomplete(key) for key in keys[suspects]]
    if nan_policy == "raise" and not kept.all():
        raise ValueError("by holds a missing key, and nan_policy is 'raise'")
    return kept


def _group_of_each_row(
    coded: list[_Keys], occurs: Sequence[_Array], places: list[_Array], kept: _Array
) -> list[_Array]:
    """Among the groups that are kept; or their number, if the row has none."""
    renumbered, found = np.where(kept, kept.cumsum() - 1, kept.sum()), []
    for own, used, place in zip(coded, occurs, places):
        of_labels = np.full(len(used), kept.sum())
        of_labels[used] = renumbered[place]
        found.append(of_labels[own.at()])
    return found


def _rows_of_domains(domain: _Array, count: int) -> list[_Array]:
    """The rows of each, given the domain of each row."""
    ends = np.bincount(domain, minlength=count + 1).cumsum()[:-1]
    return list(np.split(np.argsort(domain, kind="stable"), ends)[:-1])
