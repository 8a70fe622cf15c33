"""In a very long series, the moments that only the last correction reads may not be worth summing.

That correction is linear in them, and Hoelder's inequality bounds each by the moments of the next
lower order. So it can be proved that they would change the estimate by less than rounding does.
"""

from __future__ import annotations

import numpy as np

from ..arrays.batches import _folded
from ..arrays.slices import _parts
from ..arrays.tables import _changed, _Table
from ..shared.types import _Array, _Parameters
from ..spec.constants import (
    _ESTIMATE_DEGREES,
    _EXPONENTS,
    _MEAN,
    _MOMENT,
    _OK,
    _SCALE,
    _TAIL,
    _WIDTH,
    ORDER,
)
from ..spec.results import _Query
from .calls import _evaluate, _moments
from .threads import _map

_SEGMENT = 2048  # rows; the fewer, the tighter is the bound


def _segments(table: _Table, rows: slice, p: _Parameters, degree: int) -> _Array:
    """The record of each segment of these rows of a single series."""
    end = rows.stop - (rows.stop - rows.start) % _SEGMENT
    whole = _changed(table, lambda column: column[0, rows.start : end].reshape(-1, _SEGMENT))
    rest = table.part(np.s_[:], slice(end, rows.stop))
    return np.concatenate([_moments(whole, p, degree), _moments(rest, p, degree)])


def _norms(records: _Array, degree: int) -> _Array:
    """By record and feature: the root of that even degree of its central moment."""
    pure = [tuple(degree * (f == g) for g in range(_WIDTH)) for f in range(_WIDTH)]
    moments = records[:, [_MOMENT + _EXPONENTS.index(powers) for powers in pure]]
    return np.asarray(abs(moments) ** (1 / degree) * records[:, _SCALE:_MOMENT])


@np.errstate(all="ignore")
def _is_enough(query: _Query, record: _Array, segments: _Array, p: _Parameters) -> bool:
    """Whether the moments that the record lacks could not matter."""
    known, powers = _ESTIMATE_DEGREES[-2], np.array(_EXPONENTS)
    scale, degrees = record[_SCALE:_MOMENT], powers.sum(axis=1)
    gaps = abs(segments[:, _MEAN:_TAIL] - record[_MEAN:_TAIL]) * (segments[:, :1] > 0)
    # No sum of higher powers in a segment exceeds that power of the norm of its rows.
    norms = (_norms(segments, known) + gaps) / scale * segments[:, :1] ** (1 / known)
    bounds = np.zeros(len(powers))
    for degree in range(known + 1, query.degree + 1):
        higher = ((norms**degree).sum(axis=0) / segments[:, 0].sum()) ** (1 / degree)
        bounds[degrees == degree] = (higher ** powers[degrees == degree]).prod(axis=1)
    # Each moment in turn moves by 2^33 times its bound, or times its own rounding error.
    of_plugin = (degrees > 1) & (degrees <= _ESTIMATE_DEGREES[0])
    sizes = ((_norms(record[None], 2) / scale) ** powers).prod(axis=1)
    probes = np.tile(record, (len(powers), 1))
    probes[:, _MOMENT:] += np.diag(2.0**33 * np.where(of_plugin, 2.0**-53 * sizes, bounds))
    values = np.empty((1, len(probes)))
    unguarded = query._replace(estimator="power" if query.estimator == "power" else "factorial")
    is_sound = _evaluate(unguarded, [probes], p, values) == 1 << _OK
    changes = abs(values[0] - values[0, 0])
    rounding = 2.0**-20 * abs(values[0, 0]) + changes[of_plugin].sum()
    return bool(is_sound and changes[degrees > known].sum() <= rounding)


def _fewer_moments(query: _Query, table: _Table, p: _Parameters, workers: int) -> _Array | None:
    """A record without the highest moments, if it gives the same estimate."""
    degree = _ESTIMATE_DEGREES[-2]
    is_last = query.question == "ask_estimate" and query.order == ORDER and query.degree > degree
    if not is_last or table.length < 1 << 22 or len(table.columns[0]) > 1:
        return None
    # A trial on the first rows spares most of the passes that would be in vain.
    segments = _segments(table, slice(0, 16 * _SEGMENT), p, degree)
    trial = _folded(segments, degree)
    trial[0] *= table.length / (16 * _SEGMENT)
    if not _is_enough(query, trial, segments, p):
        return None

    def work(rows: slice) -> tuple[_Array, _Array]:
        own = _segments(table, rows, p, degree)
        return own, _folded(own, degree)

    each, parts = zip(*_map(work, _parts(table.length), workers))
    record = _folded(np.stack(parts), degree)
    return record[None] if _is_enough(query, record, np.concatenate(each), p) else None
