"""Arrays, groups and designs: which rows make up each data set that is solved."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from ..arrays.keys import _KeyColumn
from ..arrays.membership import _rows_of_domains
from ..arrays.plans import _design, _domains, _Survey
from ..arrays.tables import _Table, _tables
from ..arrays.totals import _Design
from ..arrays.two_way import _each_way
from ..printed.switches import BACKEND
from ..shared.records import _Spec, _System
from ..shared.types import _Options, _Parameters, _Samples
from .lists import _solved_table
from .results import _Solved
from .solution import _as_expected, _of_two_ways, _Solution

if BACKEND != "c":
    from ..numpy.records import _map, _workers
    from .samples import _solved_series
else:
    from ..cffi.threads import _map, _workers
    from .calls import _solved_series

_NO_SERIES = 'the method "series" of equations needs rows or plain clusters'


def _solved_in_design(
    system: _System, table: _Table, design: _Design, p: _Parameters, more: str, workers: int
) -> _Solution:
    if more == "as independent":  # the weights stand for counts
        weight = np.ones(table.length) if design.weight is None else design.weight
        counts = weight[None] / (weight.max(initial=0) or 1) * 2**44
        return _solved_series(system, table._replace(weights=counts), None, p, "", workers)
    if more == "series" and not (design.stratum is None and design.second is None):
        raise ValueError(_NO_SERIES)
    if design.second is None:
        return _solved_series(system, table, design, p, more, workers)
    ways = (_solved_series(system, table, way, p, "", workers) for way in _each_way(design))
    return _of_two_ways(*ways)


def _solver(
    spec: _Spec,
    table: _Table,
    design: _Design | None,
    groups: Sequence[Any],
    p: _Parameters,
    workers: int,
) -> Callable[[str], list[_Solution]]:
    """For each group's rows, and each series. Threads go to these if there are enough of them."""
    system = cast(_System, spec.system)
    tasks = [(rows, k) for rows in groups for k in range(len(table.columns[0]))]
    outer, inner = (workers, 1) if len(tasks) >= 2 * workers else (1, workers)

    def solve(more: str, task: tuple[Any, int]) -> _Solution:
        rows, k = task
        own = table.part(np.s_[k : k + 1], rows)
        if design is None:
            solution = _solved_series(system, own, None, p, more, inner)
        else:
            unit, weight, second = (
                None if values is None else values[rows]
                for values in (design.unit, design.weight, design.second)
            )
            domain = design._replace(unit=unit, weight=weight, second=second)  # it keeps every unit
            solution = _solved_in_design(system, own, domain, p, more, inner)
        return _as_expected(spec, solution, own, p) if spec.expects else solution

    return lambda more: _map(partial(solve, more), tasks, outer)


def _solved_rows(
    spec: _Spec, tables: list[Any], shape: tuple[int, ...], p: _Parameters, options: _Options
) -> _Solved:
    if BACKEND == "python":
        solve_table = partial(_solved_table, cast(_System, spec.system), tables[0], p)

        def solve_checked(more: str) -> list[_Solution]:
            solution = solve_table(more)
            return [_as_expected(spec, solution, tables[0], p) if spec.expects else solution]

        return _Solved(spec, solve_checked, shape)
    else:
        solve = _solver(spec, tables[0], None, [np.s_[:]], p, _workers(options))
        return _Solved(spec, solve, shape)


def _solved_groups(
    spec: _Spec, survey: _Survey | None, by: Any, data: _Samples, p: _Parameters, options: _Options
) -> _Solved:
    """Groups, or the domains of a design, which are solved at once."""
    (table,), shape = _tables(spec, data, options, p)
    design, _, rows = _design(spec, survey, table, data) if survey else (None, None, np.s_[:])
    keys, columns, groups = None, list[_KeyColumn](), list[Any]([np.s_[:]])
    if by is not None or not survey:
        keys, columns, (domain,) = _domains(spec, by, [table], data, options)
        if len(keys) != 1 or domain[rows].any():  # else one has them all, and they are not copied
            groups = _rows_of_domains(domain[rows], len(keys))
        shape = len(keys), *shape
    solve = _solver(spec, table.part(np.s_[:], rows), design, groups, p, _workers(options))
    fit = _Solved(spec, solve, shape)
    fit.keys, fit.columns = keys, columns
    if design:
        fit.clusters = min(way.units for way in _each_way(design))
    fit.solutions()
    return fit
