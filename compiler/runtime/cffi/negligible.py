"""In a very long series, the moments that only the last correction reads may not be worth summing.

That correction is linear in them, and Hoelder's inequality bounds each by the moments of the next
lower order. So it can be proved that they would change the estimate by less than rounding does.
"""

import numpy as np

from ..arrays.batches import _folded
from ..arrays.slices import _parts
from ..arrays.tables import _changed, _Table
from ..printed.constants import _OK
from ..printed.queries import _Query
from ..shared.records import _MEAN, _Statistic
from ..shared.types import _Array, _Parameters
from .calls import _evaluate, _moments
from .threads import _map

_SEGMENT = 2048  # rows; the fewer, the tighter is the bound


def _segments(stat: _Statistic, table: _Table, rows: slice, p: _Parameters, degree: int) -> _Array:
    """The record of each segment of these rows of a single series."""
    end = rows.stop - (rows.stop - rows.start) % _SEGMENT
    whole = _changed(table, lambda column: column[0, rows.start : end].reshape(-1, _SEGMENT))
    rest = table.part(np.s_[:], slice(end, rows.stop))
    return np.concatenate([_moments(stat, whole, p, degree), _moments(stat, rest, p, degree)])


def _norms(stat: _Statistic, records: _Array, degree: int) -> _Array:
    """By feature and record: the root of that even degree of its central moment."""
    pure = [tuple(degree * (f == g) for g in range(stat.width)) for f in range(stat.width)]
    moments = records.T[[stat.moment_at + stat.exponents.index(powers) for powers in pure]]
    return np.asarray(abs(moments) ** (1 / degree) * records.T[stat.scale_at : stat.moment_at])


@np.errstate(all="ignore")
def _with_norms(
    stat: _Statistic, table: _Table, rows: slice, p: _Parameters
) -> tuple[_Array, _Array]:
    """The record of these rows; and their segments' sizes, means and norms, by feature."""
    degree = stat.degrees["estimate"][-2]
    segments = _segments(stat, table, rows, p, degree)
    sizes, means = segments.T[:1], segments.T[_MEAN : stat.tail_at]
    return _folded(stat, segments, degree), np.array(
        np.broadcast_arrays(sizes, means, _norms(stat, segments, degree))
    )


@np.errstate(all="ignore")
def _is_enough(query: _Query, record: _Array, segments: _Array, p: _Parameters) -> bool:
    """Whether the moments that the record lacks could not matter."""
    stat = query.stat
    known, powers = stat.degrees["estimate"][-2], np.array(stat.exponents)
    scale, degrees = record[stat.scale_at : stat.moment_at], powers.sum(axis=1)
    counts, means, norms = segments
    # No sum of higher powers in a segment exceeds that power of the norm of its rows.
    norms = norms + abs(means - record[_MEAN : stat.tail_at, None])
    norms = norms * counts ** (1 / known) / scale[:, None]
    bounds, raised = np.zeros(len(powers)), np.square(norms) ** (known // 2)
    for degree in range(known + 1, query.degree + 1):
        raised *= norms
        higher = (raised.sum(axis=1) / counts[0].sum()) ** (1 / degree)
        bounds[degrees == degree] = (higher ** powers[degrees == degree]).prod(axis=1)
    # Each moment in turn moves by 2^33 times its bound, or times its own rounding error.
    of_plugin = (degrees > 1) & (degrees <= stat.degrees["estimate"][0])
    sizes = ((_norms(stat, record, 2) / scale) ** powers).prod(axis=1)
    probes = np.tile(record, (len(powers), 1))
    probes[:, stat.moment_at :] += np.diag(2.0**33 * np.where(of_plugin, 2.0**-53 * sizes, bounds))
    values = np.empty((1, len(probes)))
    unguarded = query._replace(estimator="power" if query.estimator == "power" else "factorial")
    is_sound = _evaluate(unguarded, [probes], p, values) == 1 << _OK
    changes = abs(values[0] - values[0, 0])
    rounding = 2.0**-20 * abs(values[0, 0]) + changes[of_plugin].sum()
    return bool(is_sound and changes[degrees > known].sum() <= rounding)


def _fewer_moments(query: _Query, table: _Table, p: _Parameters, workers: int) -> _Array | None:
    """A record without the highest moments, if it gives the same estimate."""
    stat = query.stat
    degree = stat.degrees["estimate"][-2]
    is_last = query.question == "estimate" and query.order == stat.order and query.degree > degree
    if not is_last or table.length < 1 << 22 or len(table.columns[0]) > 1:
        return None
    # A trial on the first rows spares most of the passes that would be in vain.
    trial, segments = _with_norms(stat, table, slice(0, 16 * _SEGMENT), p)
    trial[0] *= table.length / (16 * _SEGMENT)
    if not _is_enough(query, trial, segments, p):
        return None
    parts, each = zip(
        *_map(lambda rows: _with_norms(stat, table, rows, p), _parts(table.length), workers)
    )
    record = _folded(stat, np.stack(parts), degree)
    return record[None] if _is_enough(query, record, np.concatenate(each, axis=2), p) else None
