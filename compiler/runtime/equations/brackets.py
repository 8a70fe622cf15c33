"""The sums of the series at a root, and the whole solution."""

import math
from collections.abc import Iterable
from typing import Any

from ..printed.constants import _BAD_FEATURE, _INFINITE, _MISSING, _OK, _TOO_FEW_ROWS
from ..printed.rules import _Sums
from ..printed.switches import BACKEND
from ..ranks.solution import _ranked_solution
from ..shared.records import _System
from ..shared.scalars import _sqrt
from ..shared.types import _Parameters
from .blocks import _Block, _Reader, _Sample
from .expansion import _Expansion
from .newton import _root_of
from .solution import _NO_SUMS, _failed, _Solution
from .units import _times, _totals_of_forms
from .vectors import _filled, _is_finite, _matrix_of, _outer, _Vector


def _inner(left: _Vector, right: _Vector) -> Any:
    return (left * right).sum(axis=0).sum()


def _at_each_row(block: _Block, of_units: _Vector) -> _Vector:
    if BACKEND != "python" and block.rows.unit is not None:
        return of_units[block.rows.unit]
    return of_units


def _brackets_of(x: _Expansion, output: int, bias: float) -> Any:
    reader, root, inverse, p, basis = x.reader, x.root, x.inverse, x.p, x.reader.basis
    system, slopes, units = reader.system, reader.system.slopes, reader.sample.units
    variance, drift = x.variance * (1 - 1 / units), x.drift * (1 - 1 / units)
    if not (error := _sqrt(x.gradients[output] @ variance @ x.gradients[output])) > 0:
        return _NO_SUMS
    c = x.gradients[output] / error
    lam, t_a = c @ inverse, variance @ c

    def of_output(entries: Iterable[tuple[int, int, float]]) -> _Vector:
        return basis.T @ _matrix_of(entries, system.size, system.size) @ basis / error

    g, moved = x.of_outputs, basis @ t_a
    s = of_output((i, j, g[slot]) for o, i, j, slot in system.output_curvatures if o == output)
    k_a = of_output(
        (i, j, g[v] * moved[k]) for o, i, j, k, v in system.output_thirds if o == output
    )
    h_a, p_a, q_a, s_ee, s_et = (_matrix_of((), system.size, system.size) for _ in range(5))
    for block in reader.blocks():
        z, forms = block.terms, block.predictors
        by_lam, by_a = [form.along(lam) for form in z], [form.along(t_a) for form in forms]
        second = block.values(system.curvatures_at(p), root, block.counted)
        for t, i, j, slot in system.curvatures:
            s += forms[i].outer(second[slot] * by_lam[t], forms[j])
            h_a += z[t].outer(second[slot] * by_a[i], forms[j])
        third = block.values(system.thirds_at(p), root, block.counted)
        for t, i, j, k, slot in system.thirds:
            k_a += forms[i].outer(third[slot] * by_lam[t] * by_a[k], forms[j])

    e_b, t_b = _filled(0.0, system.size), _filled(0.0, system.size)
    b_1p3 = b_1p4 = b_1_11 = by_unit = seen = 0.0
    for block in reader.blocks():
        z, forms, times = block.terms, block.predictors, _times(block)
        by_lam, by_a = [form.along(lam) for form in z], [form.along(t_a) for form in forms]
        first = block.values(system.values_at(p), root, block.rows.weight)
        second = block.values(system.curvatures_at(p), root, block.rows.weight)
        t_u = inverse @ _totals_of_forms(block, [*zip(z, first)])
        m_u = _totals_of_forms(block, [(forms[k], first[v] * by_lam[t]) for t, k, v in slopes])
        p_u = _totals_of_forms(block, [(z[t], first[v] * by_a[k]) for t, k, v in slopes])
        l_u, half = c @ t_u, s @ t_u * 0.5
        e_u = m_u + _outer(c / units, times * 0.0 + 1.0) + half
        once, twice = l_u * times, l_u * l_u * times
        b_1p3, b_1p4, seen = b_1p3 + twice @ l_u, b_1p4 + twice @ (l_u * l_u), seen + times.sum()
        b_1_11 += 2 * ((e_u * t_u).sum(axis=0) @ once)
        e_b, t_b = e_b + e_u @ twice, t_b + t_u @ twice
        s_ee, s_et = s_ee + (e_u * times) @ e_u.T, s_et + (e_u * times) @ t_u.T
        by_unit += _inner((e_u + half) * times, inverse @ p_u)
        of_rows = _at_each_row(block, once)
        for t, k, slot in system.slopes:
            p_a += z[t].outer(first[slot] * of_rows, forms[k])
        for t, i, j, slot in system.curvatures:
            q_a += forms[i].outer(second[slot] * by_lam[t] * of_rows, forms[j])
            q_u = _totals_of_forms(block, [(forms[j], second[slot] * by_lam[t] * by_a[i])])
            by_unit += _inner(q_u * times, t_u)
    s_ee += _outer(c, c) * ((units - seen) / units / units)  # the units outside a domain

    s_ft = s_et + s @ variance * 0.5
    e_a, f_a = s_et @ c, s_ft @ c
    theta_aa = inverse @ ((p_a * 2.0 + h_a) @ t_a)
    b_1_122 = 2 * (f_a @ drift + by_unit + _inner(inverse @ (p_a + h_a), s_ft))
    found = (
        *(error, units, 2 * bias * (1 - 1 / units) / error, b_1p3, 2 * (e_a @ t_a), b_1p4, b_1_11),
        2 * (_inner(s_ee, variance) + _inner(s_et, s_et.T)),
        b_1_122 + _inner(q_a + k_a, variance),
        e_a @ t_b + e_b @ t_a,
        e_a @ variance @ e_a + 2 * (t_a @ s_et @ e_a) + t_a @ s_ee @ t_a,
        3 * (f_a @ theta_aa) + t_a @ (q_a * 3.0 + k_a) @ t_a,
    )
    return _Sums(*map(float, found))


def _fault_of(reader: _Reader) -> int:
    fault = _OK
    for block in reader.blocks():
        for k, column in enumerate(block.row):
            if not _is_finite(column):
                of_data = _MISSING if any(map(math.isnan, column)) else _INFINITE
                fault = max(fault, of_data if k <= len(block.rows.data) else _BAD_FEATURE)
    return fault


def _solution_of(system: _System, sample: _Sample, p: _Parameters, more: str) -> _Solution:
    """`more` may ask for the "series", or for the "influence" of each block."""
    if not sample.strata:
        return _failed(system, _TOO_FEW_ROWS, 0)
    if system.is_ranked:
        return _ranked_solution(system, sample, p, more)
    else:
        return _solution_at_root(system, sample, p, more)


def _solution_at_root(system: _System, sample: _Sample, p: _Parameters, more: str) -> _Solution:
    if fault := _fault_of(reader := _Reader(system, sample, p)):
        return _failed(system, fault, sample.n)
    root, inverse = _root_of(reader)
    if root.status:
        return _failed(system, root.status, sample.n, root.culprit)
    expansion = _Expansion(reader, root, inverse, p)
    covariance = expansion.covariance()
    found = _Solution(sample.n, -1, [*expansion.figures(covariance)], covariance)
    found = found._replace(root=[*map(float, reader.basis @ root.values)])
    if more == "series":
        each = enumerate(found.figures)
        return found._replace(sums=[_brackets_of(expansion, o, own.bias) for o, own in each])
    return found._replace(influence=[*expansion.influence()]) if more == "influence" else found
