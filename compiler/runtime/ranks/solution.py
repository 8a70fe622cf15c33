"""A statistic of ranks and quantiles, fitted to one data set. docs/ranks.md has the formulas."""

import math
from collections.abc import Sequence
from typing import Any

from ..equations.blocks import _Sample
from ..equations.solution import _failed, _Solution
from ..equations.vectors import _at_rows, _filled, _is_finite, _matrix_of, _Vector, _vector
from ..printed.constants import _BAD_FEATURE, _CURVE_NODES, _INFINITE, _MISSING, _NOT_SMOOTH
from ..printed.rules import _Figures, _student_quantile
from ..shared.records import _System
from ..shared.scalars import _divide, _sqrt
from ..shared.types import _Parameters
from .curvature import _Curvature, _Rank
from .orderings import _Flat, _Ordering
from .quantiles import _Quantile


class _Ranked:
    """Each mean and quantile has a column of its influence, whose totals give their covariance."""

    def __init__(
        self, system: _System, sample: _Sample, rows: _Flat, given: list[_Vector], p: _Parameters
    ) -> None:
        self.system, self.sample, self.rows = system, sample, rows
        orderings = [_Ordering(given[k]) for k in system.orderings]
        weights = given[len(orderings) :]
        self.ranks = [
            _Rank(
                orderings[k],
                tied / 2,
                w,
                orderings[k].cumulated(rows.weight * w, tied / 2) / rows.whole,
            )
            for (k, tied), w in zip(system.rankings, weights)
        ]
        rest = weights[len(self.ranks) :]
        self.quantiles = [
            _Quantile(rows, orderings[k], given[k], condition, float(level[0]))
            for k, condition, level in zip(system.quantiles, rest[::2], rest[1::2])
        ]
        self.row = [rows.mass, *rows.data, *(rank.values for rank in self.ranks)]
        self.p = (*_vector([*p, *(quantile.value for quantile in self.quantiles)]),)
        self.features = _at_rows(system.features_at(self.p), self.row)
        self.terms = system.size - len(self.quantiles)

    def find_columns(self) -> None:
        system, mass, count = self.system, self.rows.mass, len(self.ranks)
        # The centre of a constant is exact.
        self.p += (*_vector([f[0] + (f - f[0]) @ mass for f in self.features]),)
        columns = _at_rows(system.values_at(self.p), self.row)[: self.terms]
        unknowns = [*(c @ mass for c in columns), *(quantile.value for quantile in self.quantiles)]
        values = _at_rows(system.outputs_at(self.p), [_vector([value]) for value in unknowns])
        self.of_outputs = [value[0] for value in values]
        self.slopes = [values * mass for values in _at_rows(system.slopes_at(self.p), self.row)]
        for k, j, slot in (entry for entry in system.slopes if entry[1] < count):
            ordering, tied, weight, _ = self.ranks[j]
            columns[k] = columns[k] + ordering.remaining(self.slopes[slot], tied) * weight
        columns = [column - column @ mass for column in columns]
        self.columns = [column * mass for column in (*columns, *(q.column for q in self.quantiles))]

    def find_variance(self) -> None:
        """`drift` is each mean's bias, twice over: from its units' sizes, and from the ranks."""
        system, rows, columns = self.system, self.rows, self.columns
        self.variance = _matrix_of((), system.size, system.size)
        self.drift = [0.0] * system.size
        for way in rows.ways:
            totals = _vector([way.totals(column) * way.factor for column in columns])
            self.variance += _vector([totals @ column for column in columns])
            self.drift = [sum - 2 * size for sum, size in zip(self.drift, totals @ rows.mass)]
            curvature = _Curvature(rows, way, self.ranks)
            for k, j, slot in (entry for entry in system.slopes if entry[1] < len(self.ranks)):
                self.drift[k] += curvature.of_slope(self.slopes[slot], j)
            seconds = _at_rows(system.curvatures_at(self.p), self.row) if system.curvatures else []
            for k, i, j, slot in system.curvatures:
                self.drift[k] += curvature.of_curvature(seconds[slot] * rows.mass, i, j) * (
                    1 + (i < j)
                )
        for k, quantile in enumerate(self.quantiles, self.terms):
            quantile.find_limits(self.sample, self.variance[k][k])

    def gradients(self, output: int) -> tuple[list[float], list[float], list[float]]:
        """Returns its slopes; those along the columns through its means; and those in all."""
        system, slopes = self.system, [0.0] * self.system.size
        for k, slot in ((k, slot) for o, k, slot in system.output_slopes if o == output):
            slopes[k] = self.of_outputs[slot]
        through = slopes[: self.terms] + [0.0] * len(self.quantiles)
        for k, j, slot in (entry for entry in system.slopes if entry[1] >= len(self.ranks)):
            per = self.quantiles[j - len(self.ranks)].per
            through[self.terms + j - len(self.ranks)] += slopes[k] * self.slopes[slot].sum() * per
        whole = [*through]
        for k, quantile in enumerate(self.quantiles, self.terms):
            whole[k] += slopes[k] * quantile.per
        return slopes, through, whole

    def error_along(self, gradient: Sequence[float]) -> float:
        return _sqrt(max(_vector(gradient) @ (self.variance @ _vector(gradient)), 0.0))

    def scores(self, gradient: Sequence[float]) -> _Vector:
        parts = [column * slope for column, slope in zip(self.columns, gradient)]
        return sum(parts[1:], parts[0])

    def curve(self, slopes: list[float], through: list[float]) -> list[float]:
        """Each quantile moves to its own limit, and the rest by t, as they correlate (MOVER)."""
        steps = []
        for side, (node, z) in (
            (side, pair) for side in (0, 1) for pair in enumerate(_CURVE_NODES)
        ):
            moved, is_open = [_student_quantile(z, self.sample.freedom) * s for s in through], False
            for k, quantile in enumerate(self.quantiles, self.terms):
                step = quantile.steps[side if slopes[k] > 0 else 1 - side][node] if slopes[k] else 0
                is_open |= step == math.inf
                moved[k] += slopes[k] * step / quantile.size if quantile.size and not is_open else 0
            steps.append(math.inf if is_open else self.error_along(moved))
        return steps

    def widening(self, gradient: Sequence[float]) -> float:
        """Long tails leave the variance fewer degrees of freedom (Satterthwaite)."""
        scores, most = self.scores(gradient), self.sample.freedom
        totals = self.rows.ways[0].totals(scores)
        second, fourth = totals @ scores, (totals * totals * totals) @ scores
        excess = _divide(fourth, second * second) - 1 / self.sample.units
        freedom = min(max(_divide(2, excess), 2.0), most) if excess > 0 else most
        return _divide(_student_quantile(1.96, freedom), _student_quantile(1.96, most))

    def trials(self, slopes: list[float], room: float) -> float:
        """Returns how many rows would take it from one bound to the other, by changing ends."""
        reach = 0.0
        for j, rank in enumerate(self.ranks):
            parts = (self.slopes[slot] * slopes[k] for k, i, slot in self.system.slopes if i == j)
            moved = sum(parts, rank.values * 0.0) / self.rows.times
            reach = max(reach, abs(moved * rank.values if rank.tied == 1 else moved).max())
        reach = reach or max(map(abs, slopes)) / self.sample.units  # as a rate has no ranks
        return float(min(self.sample.freedom + 1, _divide(room, reach)))

    def figures(self, output: int) -> tuple[_Figures, list[float]]:
        """Returns them with its gradient along the columns."""
        system, sample = self.system, self.sample
        (lower, upper, is_mapped), plugin = system.ranges[output], self.of_outputs[output]
        slopes, through, gradient = self.gradients(output)
        is_census = not any(stratum.unsampled for stratum in sample.strata)
        bias, trials, curve = sum(s * d for s, d in zip(slopes, self.drift)) / 2, 0.0, []
        for i, j, slot in (entry[1:] for entry in system.output_curvatures if entry[0] == output):
            bias += self.of_outputs[slot] * self.variance[i][j] / (1 + (i == j))
        if any(slopes[self.terms :]):
            bias, curve = 0.0, self.curve(slopes, through)
        elif any(slopes[k] for k, j, _ in system.slopes if j >= len(self.ranks)):
            bias = 0.0
        elif min(abs(plugin - lower), abs(upper - plugin)) < 1e-12 * (upper - lower) < math.inf:
            plugin, bias = lower if plugin < (lower + upper) / 2 else upper, 0.0
            gradient, trials = (
                [0.0] * system.size,
                self.trials(slopes, upper - lower) * (not is_census),
            )
        error = self.error_along(gradient)
        if error < 2.0**-50 * abs(plugin):  # it is only rounding
            gradient, error, bias = [0.0] * system.size, 0.0, 0.0
        widened = error * self.widening(gradient) if error and not curve else error
        values: Any = (
            *(
                0,
                plugin,
                bias,
                error * _sqrt(1 if sample.is_design else 1 - 1 / sample.units),
                widened,
            ),
            *(
                0,
                0,
                0,
                0,
                sample.units,
                sample.freedom,
                sample.heaviest,
                sample.is_design,
                is_census,
            ),
            *(lower, upper, is_mapped, trials, bool(curve), error, *curve),
        )
        return _Figures(*map(float, values)), gradient


def _ranked_solution(system: _System, sample: _Sample, p: _Parameters, more: str) -> _Solution:
    rows = _Flat(sample)
    if faulty := [column for column in rows.data if not _is_finite(column)]:
        has_gaps = any(any(map(math.isnan, column)) for column in faulty)
        return _failed(system, _MISSING if has_gaps else _INFINITE, sample.n)
    given = _at_rows(system.ingredients_at(p), [_filled(1.0, rows.length), *rows.data])
    if not all(map(_is_finite, given)):
        return _failed(system, _BAD_FEATURE, sample.n)
    fit = _Ranked(system, sample, rows, given, p)
    if not all(map(_is_finite, fit.features)):
        return _failed(
            system, _BAD_FEATURE if _is_finite(_vector([0.0, *fit.p])) else _NOT_SMOOTH, sample.n
        )
    fit.find_columns()
    fit.find_variance()
    figures, gradients = zip(*map(fit.figures, range(system.output_count)))
    matrix = _vector([*map(_vector, gradients)])
    products = matrix @ fit.variance @ matrix.T * (1 if sample.is_design else 1 - 1 / sample.units)
    solution = _Solution(sample.n, -1, figures, [[*map(float, row)] for row in products])
    if more != "influence":
        return solution
    return solution._replace(influence=[_vector([fit.scores(g) / rows.mass for g in gradients])])
