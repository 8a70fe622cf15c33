"""A design, and the totals of its units, from which every result follows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..shared.causes import _warn
from ..shared.types import _Array, _Parameters
from ..spec.constants import _DOUBTS, _SIZE, _TOO_FEW_ROWS, PARAMETERS, SAMPLES, _Real, _Result
from ..spec.results import _Query
from ..spec.switches import BACKEND, PARTS
from .batches import _finish, _over_batches
from .contracted import _Contracted
from .key_order import _joint_keys
from .tables import _Table

if BACKEND != "c":
    from ..numpy.brackets import _BRACKETS_SIZE
else:
    from ..spec.library import _BRACKETS_SIZE


class _Design(NamedTuple):
    """How the rows of one sample make up independent units, and those make up strata."""

    unit: _Array | None  # of each row; None if each is its own
    units: int
    weight: _Array | None = None  # of each row
    stratum: _Array | None = None  # of each unit
    strata: int = 1
    population: _Array | None = None  # of each stratum, in units


_TOTALS_SIZE = len(SAMPLES) * _SIZE + _BRACKETS_SIZE + 4 + max(len(PARAMETERS), 1)


class _Totals(NamedTuple):
    """All that the results need of the units, for each domain and series."""

    contracted: _Contracted
    design_effect: _Array
    doubts: _Array
    jackknife: _Array
    jackknife_status: _Array

    def answer(self, query: _Query) -> Sequence[Any]:
        values, statuses = self.contracted.evaluate(query)
        doubts = int(np.bitwise_or.reduce(self.doubts.astype(int), axis=None))
        if "estimate" in PARTS:
            doubts *= query.question != "ask_estimate"
        causes = [text for bit, text in enumerate(_DOUBTS) if doubts >> bit & 1]
        if statuses >> _TOO_FEW_ROWS & 1:
            causes.append("each cluster or block counts as one row")
        _warn(statuses, tuple(min(rows, 3) for rows in query.rows), *causes)
        return _finish(query, values, self.doubts.shape, 0)


def _totals_of(found: _Array, p: _Parameters) -> _Totals:
    """The last axis has each sample's record, the brackets, the other fields and the parameters."""
    sizes = [_SIZE] * len(SAMPLES) + [_BRACKETS_SIZE]
    *records, brackets, rest = np.split(found, np.cumsum(sizes), axis=-1)
    return _Totals(_Contracted(records, brackets, p), *(rest[..., k] for k in range(4)))


def _plain(values: _Real) -> _Result:
    return np.array(values) if np.ndim(values) else float(values)


def _in_series(work: Callable[..., _Array], tables: list[_Table], workers: int) -> _Array:
    found = _over_batches(lambda _, part, __: work(part), tables, workers)
    return np.concatenate([np.empty((0, _TOTALS_SIZE)), *found])


def _warn_of_common_keys(labels: list[_Array]) -> None:
    with suppress(TypeError):  # keys of different kinds
        if len(_joint_keys(labels, ())[0]) < sum(map(len, labels)):
            cause = "a cluster key occurs in two samples, which are taken to be independent"
            _warn(0, (), f"{cause}; if it is the same cluster, make them one sample")
