"""A design, and the totals of its units, from which every result follows."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..printed.constants import _DOUBTS, _TOO_FEW_ROWS, _Real, _Result
from ..printed.queries import _Query
from ..shared.causes import _causes, _warn
from ..shared.records import _Statistic
from ..shared.types import _Answer, _Array, _Parameters
from .batches import _answered, _over_batches
from .contracted import _Contracted
from .group_jackknife import _limits_of_spreads
from .keys import _joint_keys
from .report import _groups_with, _groups_without
from .tables import _Table


class _Design(NamedTuple):
    """How the rows of one sample make up independent units, and those make up strata."""

    unit: _Array | None  # of each row; None if each is its own
    units: int
    weight: _Array | None = None  # of each row
    stratum: _Array | None = None  # of each unit
    strata: int = 1
    population: _Array | None = None  # of each stratum, in units
    times: _Array | None = None  # how many units each stands for
    second: _Array | None = None  # each row's cluster of another kind, which crosses the units


class _Totals(NamedTuple):
    """All that the results need of the units, for each domain and series."""

    contracted: _Contracted
    design_effect: _Array
    doubts: _Array
    jackknife: _Array
    jackknife_status: _Array
    spread: _Array

    def answer(self, query: _Query, keys: _Array | None) -> _Answer:
        if "jackknife" in query.stat.parts and query.estimator == "jackknife":
            seen = sum(1 << int(status) for status in np.unique(self.jackknife_status))
            rows, without = (2,) * query.stat.samples, _groups_without(keys, self.jackknife)
            return [_plain(self.jackknife)], _causes(query.stat, seen, rows, without)

        def evaluate(groups: Any) -> tuple[_Array, int]:
            if query.stat.has_jackknife_t and query.method == "jackknife":
                values, statuses = _limits_of_spreads(query, self.spread[groups])
            else:
                values, statuses = self.contracted.part(groups).evaluate(query)
            doubts = int(np.bitwise_or.reduce(self.doubts[groups].astype(int), axis=None))
            doubts *= query.question != "estimate"
            return values, statuses | doubts << 32

        values, statuses = evaluate(...)
        at = _groups_with(keys, lambda groups: evaluate(groups)[1])
        causes = [at(bit, text) for bit, text in enumerate(_DOUBTS, 32) if statuses >> bit & 1]
        if statuses >> _TOO_FEW_ROWS & 1:
            causes.append("each cluster or block counts as one row")
        of_units = query._replace(rows=tuple(min(rows, 3) for rows in query.rows))
        fields, more = _answered(of_units, values, self.doubts.shape, statuses, at)
        return fields, causes[::-1] + more


def _totals_of(stat: _Statistic, found: _Array, p: _Parameters) -> _Totals:
    sizes = [stat.size] * stat.samples + [stat.brackets_size]
    *records, brackets, rest = np.split(found, np.cumsum(sizes), axis=-1)
    effect, doubts, jackknife, status = (rest[..., k] for k in range(4))
    contracted = _Contracted(records, brackets, p)
    return _Totals(contracted, effect, doubts, jackknife, status, found[..., stat.spread_at :])


def _plain(values: _Real) -> _Result:
    return np.array(values) if np.ndim(values) else float(values)


def _in_series(
    stat: _Statistic, work: Callable[..., _Array], tables: list[_Table], workers: int
) -> _Array:
    found = _over_batches(stat, lambda _, part, __: work(part), tables, workers)
    return np.concatenate([np.empty((0, stat.totals_size)), *found])


def _warn_of_common_keys(name: str, labels: list[_Array]) -> None:
    with suppress(TypeError):  # keys of different kinds
        if len(_joint_keys(labels, ())[0]) < sum(map(len, labels)):
            cause = "a cluster key occurs in two samples, which are taken to be independent"
            _warn(name, [f"{cause}; if it is the same cluster, make them one sample"])


def _in_domains(design: _Design) -> Callable[[_Array], _Design]:
    """Given a domain's rows, their own design. Its size is theirs, and not that of the whole.

    The units outside it are alike within a stratum, so one stands for them; and one more, for
    all those of the strata that it does not touch.
    """
    of_units = np.zeros(design.units, int) if design.stratum is None else design.stratum
    sizes = np.bincount(of_units, minlength=design.strata)

    def of_rows(rows: _Array) -> _Design:
        own = rows if design.unit is None else design.unit[rows]
        units, unit = np.unique(own, return_inverse=True)
        strata, stratum = np.unique(of_units[units], return_inverse=True)
        outside = np.r_[sizes[strata] - np.bincount(stratum), design.units - sizes[strata].sum()]
        stratum = np.r_[stratum, np.flatnonzero(outside)]
        count, population = min(len(strata) + 1, design.strata), design.population
        return _Design(
            unit,
            len(stratum),
            None if design.weight is None else design.weight[rows],
            None if design.stratum is None else stratum,
            count,
            None if population is None else np.r_[population[strata], math.inf][:count],
            np.r_[np.ones(len(units)), outside[outside > 0]],
        )

    return of_rows
