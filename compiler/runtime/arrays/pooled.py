"""The result of all the rows, from the records of their clusters."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..inference.moments import _monomials, _shifted, _unpacked
from ..printed.queries import _stderr_query
from ..printed.switches import BACKEND, SEVERAL_SAMPLES
from ..shared.records import _Statistic
from ..shared.types import _Array, _Parameters
from .batches import _folded
from .states import _empty, _evaluated, _shape
from .totals import _Design, _Totals, _totals_of

if TYPE_CHECKING or BACKEND != "c":
    from ..numpy.designs import _from_unit_totals
else:
    from ..cffi.designs import _from_unit_totals


@np.errstate(all="ignore")
def _totals_of_groups(stat: _Statistic, groups: _Array, whole: _Array, sample: int) -> _Array:
    """Each group as a unit, from its record and that of all the groups together."""
    count = stat.counts[stat.degrees["units"][0]]
    own = _unpacked(stat, list(groups.T[: stat.moment_at + count]))
    joint = _unpacked(stat, list(whole))
    units = [1 / scale if scale else 0.0 for scale in joint.scale]
    ratios = _monomials(stat, [scale * unit for scale, unit in zip(own.scale, units)], count)
    gaps = (np.array(own.mean).T - joint.mean) + (np.array(own.tail).T - joint.tail)
    moved = _shifted(
        stat, [m * ratio for m, ratio in zip(own.moment, ratios)], list((gaps * units).T)
    )
    columns = [moved[k] - joint.moment[k] for k in stat.coordinate_moments[sample]]
    return np.asarray(np.c_[np.transpose(columns), np.ones(len(groups))] * own.n[:, None] / joint.n)


def _pooled(
    stat: _Statistic, keys: _Array, records: list[_Array], p: _Parameters
) -> tuple[_Totals, list[_Array]]:
    """The totals of one output, and the keys that occur in each of its samples."""
    shape = _shape(records[0])[1:]
    found, clusters = np.empty((math.prod(shape), stat.totals_size)), [keys] * len(records)
    for k in range(len(found)):
        groups = [record.reshape(len(keys), len(found), stat.size)[:, k] for record in records]
        if SEVERAL_SAMPLES and len(records) > 1:
            occurs = [each[:, 0] > 0 for each in groups]
            groups = [each[own] for each, own in zip(groups, occurs)]
            clusters = [keys[own] for own in occurs]
        whole = [
            _folded(stat, each if len(each) else _empty(stat, (1,)), stat.degree) for each in groups
        ]
        totals = [_totals_of_groups(stat, *each, s) for s, each in enumerate(zip(groups, whole))]
        row_error = math.nan
        if "State" in stat.parts and "stderr" in stat.parts:
            n = sum(each[0] for each in whole) / len(whole)
            if n > 1:
                errors, _ = _evaluated(_stderr_query(stat), whole, p)
                row_error = errors[0, 0] * math.sqrt(n / (n - 1))
        designs = [_Design(None, len(each)) for each in groups]
        found[k] = _from_unit_totals(stat, whole, totals, designs, p, row_error)
    return _totals_of(stat, found.reshape(*shape, stat.totals_size), p), clusters
