"""The result of all the rows, from the records of their clusters."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..inference.moments import _monomials, _shifted, _unpacked
from ..shared.types import _Array, _Parameters
from ..spec.constants import (
    _COORDINATE_MOMENTS,
    _COUNTS,
    _DEGREE,
    _MOMENT,
    _SIZE,
    _UNITS_DEGREE,
    SAMPLES,
)
from ..spec.results import _stderr_query
from ..spec.switches import BACKEND, PARTS, SEVERAL_SAMPLES
from .batches import _folded
from .clustered import Clustered
from .keys import _missing
from .states import _empty, _evaluated, _shape, _sizes
from .totals import _TOTALS_SIZE, _Design, _totals_of, _warn_of_common_keys

if TYPE_CHECKING or BACKEND != "c":
    from ..numpy.designs import _from_unit_totals
else:
    from ..cffi.designs import _from_unit_totals


@np.errstate(all="ignore")
def _totals_of_groups(groups: _Array, whole: _Array, sample: int) -> _Array:
    """Each group as a unit, from its record and that of all the groups together."""
    count = _COUNTS[_UNITS_DEGREE]
    own, joint = _unpacked(list(groups.T[: _MOMENT + count])), _unpacked(list(whole))
    units = [1 / scale if scale else 0.0 for scale in joint.scale]
    ratios = _monomials([scale * unit for scale, unit in zip(own.scale, units)], count)
    gaps = (np.array(own.mean).T - joint.mean) + (np.array(own.tail).T - joint.tail)
    moved = _shifted([m * ratio for m, ratio in zip(own.moment, ratios)], list((gaps * units).T))
    columns = [moved[k] - joint.moment[k] for k in _COORDINATE_MOMENTS[sample]]
    return np.asarray(np.c_[np.transpose(columns), np.ones(len(groups))] * own.n[:, None] / joint.n)


def _pooled(keys: _Array, records: list[_Array], p: _Parameters, series: Any) -> Clustered:
    if _missing(keys[-1:]).any():
        raise ValueError("some rows have no key, and so no cluster; leave them out by nan_policy")
    shape = _shape(records[0])[1:]
    found, counts = np.empty((math.prod(shape), _TOTALS_SIZE)), [0]
    for k in range(len(found)):
        groups = [record.reshape(len(keys), len(found), _SIZE)[:, k] for record in records]
        if SEVERAL_SAMPLES:
            occurs = [each[:, 0] > 0 for each in groups]
            groups = [each[own] for each, own in zip(groups, occurs)]
            if not k:
                _warn_of_common_keys([keys[own] for own in occurs])
        whole = [_folded(each if len(each) else _empty((1,)), _DEGREE) for each in groups]
        totals = [_totals_of_groups(*each, s) for s, each in enumerate(zip(groups, whole))]
        counts, row_error = list(map(len, groups)), math.nan
        if "State" in PARTS and "stderr" in PARTS:
            n = sum(each[0] for each in whole) / len(whole)
            if n > 1:
                row_error = _evaluated(_stderr_query(), whole, p)[0][0, 0] * math.sqrt(n / (n - 1))
        designs = [_Design(None, count) for count in counts]
        found[k] = _from_unit_totals(whole, totals, designs, p, row_error)
    result = Clustered(_totals_of(found.reshape(*shape, _TOTALS_SIZE), p), series)
    result.clusters = _sizes(counts * (len(SAMPLES) // len(counts)))
    return result
