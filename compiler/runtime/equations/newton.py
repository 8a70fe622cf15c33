"""Newton's method with a line search, stage by stage. No test in it depends on any units."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..printed.constants import (
    _BAD_START,
    _NO_CONVERGENCE,
    _NOT_MINIMUM,
    _OK,
    _SEPARATION,
    _SINGULAR,
)
from ..shared.records import _System
from .blocks import _Block, _Reader
from .vectors import _at_rows, _filled, _is_finite, _matrix_of, _Vector, _vector

_SINGULAR_PIVOT = 1e-12
_MOST_STEPS, _MOST_TRIALS, _MOST_DESCENTS = 200, 40, 3000
_STEADY, _MOST_STEADY = 8, 60  # steps in a row that do not shrink


class _Equations(NamedTuple):
    """Of some equations, over the rows."""

    score: _Vector
    squares: _Vector
    jacobian: _Vector
    objective: float

    @property
    def is_finite(self) -> bool:
        return _is_finite(self.score + self.squares + self.jacobian.sum() + self.objective)


class _Root(NamedTuple):
    status: int
    culprit: int = -1  # the unknown to blame
    values: _Vector = None
    jacobian: _Vector = None
    errors: _Vector = None  # roughly


def _equations_at(
    blocks: Iterable[_Block], reader: _Reader, root: _Vector, active: Sequence[int]
) -> _Equations:
    system = reader.system
    score, squares, objective = _filled(0.0, system.size), _filled(0.0, system.size), 0.0
    jacobian = _matrix_of((), system.size, system.size)
    terms = [form[0][0] in active for form in system.terms]
    for block in blocks:
        values = block.values(system.values_at(reader.p), root, block.counted)
        for form, value, is_active in zip(block.terms, values, terms):
            if is_active:
                score += form.total(value)
                squares += (form.features * form.features) @ (value * value) @ form.places
        for t, k, slot in system.slopes:
            if terms[t]:
                jacobian += block.terms[t].outer(values[slot], block.predictors[k])
        if system.has_objective and 0 in active:
            objective += values[-1].sum()
    return _Equations(score, squares, jacobian, objective)


def _balance(matrix: list[list[float]], block: list[int]) -> tuple[list[float], list[float]]:
    """Factors for its rows and its columns, after which the largest in each is near 1 (Ruiz)."""
    sizes = _vector([_vector([abs(matrix[i][j]) for j in block]) for i in block])
    rows = columns = _filled(1.0, len(block))
    for _ in range(12 if block[1:] else 1):
        scaled = (sizes * columns).T * rows
        rows = rows / _vector([math.sqrt(each.max()) or 1.0 for each in scaled.T])
        columns = columns / _vector([math.sqrt(each.max()) or 1.0 for each in scaled])
    return [*rows], [*columns]


def _inverted(
    system: _System, jacobian: _Vector, active: Sequence[int], least: float
) -> tuple[_Vector, list[float], int]:
    """Minus the inverse, by Gauss and Jordan; each unknown's unit; and the first with no pivot.

    An unknown that has none, or is not active, gets a row of zeros.
    """
    matrix = [[row[j] if j in active else 0.0 for j in range(system.size)] for row in jacobian]
    rows = [
        _vector([*matrix[i], *(-float(i == j) for j in range(system.size))])
        for i in range(system.size)
    ]
    units, pivots, lost = [1.0] * system.size, {}, []
    for block in (
        [k for k in active if system.blocks[k] == b] for b in {system.blocks[k] for k in active}
    ):
        of_rows, of_columns = _balance(matrix, block)
        unused = dict(zip(block, of_rows))
        for k, unit in zip(block, of_columns):
            size, i = max((abs(rows[i][k]) * factor, i) for i, factor in unused.items())
            units[k] = unit
            if not size * unit > least:
                lost.append(k)
                continue
            pivots[k], rows[i], _ = i, rows[i] / rows[i][k], unused.pop(i)
            for other in (other for other in active if other != i and rows[other][k]):
                rows[other] = rows[other] - rows[i] * rows[other][k]
    found = [
        [*rows[pivots[k]]][system.size :] if k in pivots else [0.0] * system.size
        for k in range(system.size)
    ]
    return _vector([*map(_vector, found)]), units, min(lost, default=-1)


def _largest(step: _Vector, units: Sequence[float], active: Sequence[int]) -> float:
    return float(max(abs(step[k]) / units[k] if units[k] else 0.0 for k in active))


def _is_least(system: _System, inverse: _Vector) -> bool:
    """Whether minus the inverse of the Hessian is negative definite."""
    rows = [*inverse][: len(system.unknowns)]
    for k, pivot in enumerate(rows):
        if not pivot[k] < 0:
            return False
        rows[k + 1 :] = [row - pivot * (row[k] / pivot[k]) for row in rows[k + 1 :]]
    return True


def _descended(reader: _Reader, root: _Vector, active: Sequence[int]) -> _Vector:
    """Goes down the objective by damped steps, until Newton's can take over (Levenberg; More)."""
    system, here = reader.system, _equations_at(reader.blocks(), reader, root, active)
    damping, steady, before, scales = 1e-3, 0, 0.0, [0.0] * len(system.unknowns)

    def inverse_with(size: float) -> _Vector:
        ridge = ((k, k, size * (scale or 1.0)) for k, scale in enumerate(scales))
        damped = here.jacobian + _matrix_of(ridge, system.size, system.size)
        return _inverted(system, damped, active, 0.0)[0]

    for _ in range(_MOST_DESCENTS * here.is_finite):
        scales = [max(scale, abs(here.jacobian[k][k])) for k, scale in enumerate(scales)]
        while damping < 1e30 and not _is_least(system, inverse_with(damping / 2)):
            damping, steady = damping * 4, 0
        step = inverse_with(damping) @ here.score
        promised = -(here.score @ step + step @ (here.jacobian @ step) / 2)
        if not promised > 1e-12 * abs(here.objective) or steady > _STEADY:
            break
        trial = _equations_at(reader.blocks(), reader, root + step, active)
        gain = (here.objective - trial.objective) / promised if trial.is_finite else 0.0
        if gain > 0:
            root, here = root + step, trial
        # An exponential tail promises ever less, gains more than that, and goes on for ever.
        is_tail = gain > 1.2 and damping < 1e-3 and promised < before / 2
        steady, before = steady + 1 if is_tail else 0, promised
        damping = max(
            damping * (1 / 3 if gain > 0.75 else 1 if gain > 0.25 else 2 if gain > 0 else 4), 1e-18
        )
    return root


def _newton(reader: _Reader, root: _Vector, active: Sequence[int]) -> _Root:
    """Near a root the steps shrink at once. Under separation they keep their length."""
    system = reader.system
    here = _equations_at(reader.blocks(), reader, root, active)
    if not here.is_finite:
        return _Root(_BAD_START)
    last, steady, length, has_converged = None, 0, 0.0, False
    units: list[float] = []  # of the first Jacobian that is regular
    for _ in range(_MOST_STEPS):
        inverse, own_units, lost = _inverted(system, here.jacobian, active, _SINGULAR_PIVOT)
        units = units or (own_units if lost < 0 else [])
        step = inverse @ here.score
        spread = _vector([*map(math.sqrt, (inverse * inverse) @ here.squares)])
        errors = spread + abs(root) * 1e-4
        size = _largest(step, errors, active)
        shrinks = last is None or size < 0.7 * _largest(last, errors, active)
        has_converged = size < (1e-12 if shrinks else 1e-14)
        if has_converged or steady >= (_STEADY if units and lost >= 0 else _MOST_STEADY):
            break
        if length == 1:
            steady = steady // 2 if shrinks else steady + 1
        is_slight = _largest(step, own_units, active) < 1e-11 * _largest(root, own_units, active)
        last, length = step, 1.0
        for _ in range(_MOST_TRIALS):
            trial = _equations_at(reader.blocks(), reader, root + step * length, active)
            left = _largest(inverse @ trial.score, errors, active) if trial.is_finite else math.inf
            # What is left of so small a step is rounding.
            has_converged = (
                length == 1 and (is_slight or size < 1e-6) and size / 2 < left < math.inf
            )
            if has_converged or left < size * (1 - 1e-4 * length):
                break
            length *= 0.5 if left < 100 * size else 0.1
        else:
            break
        if has_converged:
            break
        root, here = root + step * length, trial
    if units and steady >= (_STEADY if lost < 0 else 3) and last is not None:
        anchors = {anchor for _, anchor, _ in system.shifts}  # they move with their slopes
        moves = {k: abs(last[k]) / units[k] / (1e3 if k in anchors else 1) for k in active}
        return _Root(_SEPARATION, max(active, key=lambda k: (k < len(system.unknowns), moves[k])))
    if lost >= 0 or not has_converged:
        return _Root(_SINGULAR if lost >= 0 else _NO_CONVERGENCE, lost)
    return _Root(_OK, -1, root + step, here.jacobian, spread)


def _root_of(reader: _Reader) -> tuple[_Root, _Vector]:
    """And minus the inverse of the Jacobian there."""
    system = reader.system
    root = _filled(0.0, system.size)
    errors = [0.0] * system.size
    rows = [_filled(0.0, system.size)] * system.size
    for stage, active in enumerate(system.stages):
        if stage == system.first_start:
            given = _at_rows(system.start_at(reader.p), [_vector([each]) for each in root])
            root = _vector([*(each[0] for each in given), *[*root][len(given) :]])
            root = root * 2.0 - reader.basis @ root
        if system.has_objective and system.curvatures and 0 in active:
            root = _descended(reader, root, active)
        if (found := _newton(reader, root, active)).status:
            return found, None
        root = found.values
        for k in active:
            rows[k], errors[k] = found.jacobian[k], found.errors[k]
    inverse = _inverted(system, _vector(rows), range(system.size), 0.0)[0]
    if system.is_gradient and not _is_least(system, inverse):
        return _Root(_NOT_MINIMUM), None
    return _Root(_OK, -1, root, _vector(rows), _vector(errors)), inverse
