"""What each independent unit does to the root: its influence, and the step on leaving it out.

With N minus the inverse Jacobian, a unit's influence is t = N Psi. Given E = N Psi', the step is
(1 + E)^-1 t, and E t is its part of the bias.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..printed.switches import BACKEND
from .blocks import _Block, _Form
from .vectors import _filled, _Vector, _vector

_NO_PIVOT = 1e-9


class _UnitSteps(NamedTuple):
    """Each is a matrix, of the unknowns by the units."""

    influence: _Vector
    pull: _Vector  # E t
    step: _Vector
    probed: _Vector  # (1 + E)^-1 E v, if that is singular: it is huge in what the unit settles


def _by_unit(block: _Block, values: _Vector) -> _Vector:
    """Totals, along the last axis."""
    if BACKEND != "python" and block.rows.starts is not None:
        return np.add.reduceat(values, block.rows.starts, axis=-1)
    return values


def _totals_of_forms(block: _Block, parts: Sequence[tuple[_Form, _Vector]]) -> _Vector:
    """Of the sum of each form times its factor."""
    each = [form.places.T @ _by_unit(block, form.features * factor) for form, factor in parts]
    return sum(each[1:], each[0])


def _solved(rows: list[_Vector]) -> tuple[_Vector, _Vector]:
    """Many small systems at once. Row i of one is that of 1 + E, and then two right-hand sides.

    A system is singular if the unit alone settles some unknown. The others still have a solution.
    """
    is_singular = rows[0][0] * 0.0
    for k in range(len(rows)):
        pivot = rows[k][k]
        is_singular += abs(pivot) < 1e-6
        rows[k] = rows[k] / (pivot + (abs(pivot) < _NO_PIVOT) * (2 * _NO_PIVOT))
        for i in (i for i in range(len(rows)) if i != k):
            rows[i] = rows[i] - rows[k] * rows[i][k]
    return _vector([row[-2] for row in rows]), _vector([row[-1] for row in rows]) * is_singular


def _of_rows(block: _Block, values: list[_Vector], inverse: _Vector, probe: _Vector) -> _UnitSteps:
    """A row's E has no more rank than there are terms, so its system is no larger (Woodbury)."""
    count, zeros = len(block.terms), _filled(0.0, len(values[0]))
    solved = [inverse @ form.places.T @ form.features for form in block.terms]
    small = [[zeros] * count + [value, zeros] for value in values[:count]]
    for k, form in enumerate(block.predictors):
        moves = [((form.places @ each) * form.features).sum(axis=0) for each in solved]
        for t, slot in ((t, slot) for t, by, slot in block.system.slopes if by == k):
            for s, move in (*enumerate(moves), (-1, form.along(probe))):
                small[t][s] = small[t][s] + move * values[slot]
    pull = [(_vector(row[:count]) * _vector(values[:count])).sum(axis=0) for row in small]
    for t, row in enumerate(small):
        row[t] = row[t] + 1.0

    def in_unknowns(factors: _Vector) -> _Vector:
        each = [matrix * factor for matrix, factor in zip(solved, factors)]
        return sum(each[1:], each[0])

    return _UnitSteps(*map(in_unknowns, (values, pull, *_solved([*map(_vector, small)]))))


def _of_clusters(
    block: _Block, values: list[_Vector], inverse: _Vector, probe: _Vector
) -> _UnitSteps:
    system = block.system
    influence = inverse @ _totals_of_forms(block, [*zip(block.terms, values)])
    slopes = np.zeros((system.size, *influence.shape))
    for t, k, slot in system.slopes:
        term, form = block.terms[t], block.predictors[k]
        for j, feature in zip(term.places.argmax(axis=1), term.features * values[slot]):
            slopes[j] += _totals_of_forms(block, [(form, feature)])
    own = np.tensordot(inverse, slopes, 1)
    sides = np.stack([influence, probe @ own], axis=1)
    rows = np.concatenate([own + np.eye(system.size)[..., None], sides], axis=1)
    return _UnitSteps(influence, (own * influence).sum(axis=1), *_solved([*rows]))


def _units_of(block: _Block, values: list[_Vector], inverse: _Vector, probe: _Vector) -> _UnitSteps:
    if BACKEND != "python" and block.rows.starts is not None:
        return _of_clusters(block, values, inverse, probe)
    return _of_rows(block, values, inverse, probe)


def _times(block: _Block) -> _Vector:
    """How often each unit counts."""
    if BACKEND != "python" and block.rows.starts is not None:
        return block.rows.times[block.rows.starts]
    return block.rows.times
