"""The variance and the bias of the root, and those of each output."""

from collections.abc import Iterator

from ..printed.rules import _Figures
from ..shared.scalars import _divide, _sqrt
from ..shared.types import _Parameters
from .blocks import _Block, _Form, _Reader, _StratumRows
from .newton import _equations_at, _Root
from .units import _by_unit, _times, _totals_of_forms, _units_of
from .vectors import _at_rows, _filled, _matrix_of, _outer, _Vector, _vector

_ROUNDING = 2.0**-49


def _exact_terms(reader: _Reader, root: _Vector) -> set[int]:
    """Returns those that are no more than the rounding of their predictors, as in an exact fit."""
    system = reader.system
    exact = {t for t, _, _ in system.slopes}
    for block in reader.blocks():
        values = block.values(system.values_at(reader.p), root, block.rows.weight)
        sizes = [abs(form.places @ root) @ abs(form.features) for form in block.predictors]
        floors = [0.0] * len(system.terms)
        for t, k, slot in system.slopes:
            floors[t] += abs(values[slot] * sizes[k]).max() * _ROUNDING
        exact &= {t for t, floor in enumerate(floors) if abs(values[t]).max() <= floor}
        if not exact:
            break
    return exact


class _Expansion:
    """The variance and the drift have each stratum's factor, as G / (G - 1) is for one."""

    def __init__(self, reader: _Reader, root: _Root, inverse: _Vector, p: _Parameters) -> None:
        system = self.system = reader.system
        self.reader, self.root, self.inverse, self.p = reader, root.values, inverse, p
        self.exact = _exact_terms(reader, root.values)
        unknowns = [_vector([each]) for each in reader.basis @ root.values]
        self.of_outputs = [each[0] for each in _at_rows(system.outputs_at(p), unknowns)]
        slopes = ((o, k, self.of_outputs[slot]) for o, k, slot in system.output_slopes)
        self.gradients = _matrix_of(slopes, system.output_count, system.size) @ reader.basis
        self.probe = root.errors * _vector([1 + k * 0.618 % 1 for k in range(system.size)])
        self.variance = _matrix_of((), system.size, system.size)
        self.drift = _filled(0.0, system.size)
        self.jackknife = _filled(0.0, system.output_count)
        self.probed = _filled(0.0, system.output_count)
        for stratum in (each for each in reader.sample.strata if each.unsampled > 0):
            self.add(stratum)
        if system.curvatures:
            self.drift += inverse @ self.curvature() * 0.5

    def residuals(self, block: _Block) -> list[_Vector]:
        """Returns the terms at each row, and then their slopes."""
        values = block.values(self.system.values_at(self.p), self.root, block.rows.weight)
        return [row * 0.0 if t in self.exact else row for t, row in enumerate(values)]

    def add(self, stratum: _StratumRows) -> None:
        """Its units' sums of squares and products, about their means."""
        system, reader, size = self.system, self.reader, stratum.units
        factor = stratum.unsampled * _divide(size, size - 1)
        total, steps = _filled(0.0, system.size), _filled(0.0, system.output_count)
        for block in reader.blocks(stratum):
            units = _units_of(block, self.residuals(block), self.inverse, self.probe)
            times = _times(block)
            step, probed = self.gradients @ units.step, self.gradients @ units.probed
            total, steps = total + units.influence @ times, steps + step @ times
            self.variance += (units.influence * times) @ units.influence.T * factor
            self.drift += units.pull @ times * factor
            self.jackknife += (step * step) @ times * factor
            self.probed += (probed * probed) @ times
        self.jackknife -= steps * steps * (factor / size)
        if reader.sample.strata[1:]:  # else the total is zero
            blocks = reader.blocks(stratum)
            jacobian = _equations_at(blocks, reader, self.root, range(system.size)).jacobian
            self.variance -= _outer(total, total) * (factor / size)
            self.drift -= self.inverse @ (jacobian @ total) * (factor / size)

    def spread(self, left: _Form, right: _Form) -> _Vector:
        """At each row, the covariance of two predictors."""
        moved = left.places @ self.variance @ right.places.T @ right.features
        return (moved * left.features).sum(axis=0)

    def curvature(self) -> _Vector:
        """The equations' second derivative, contracted with the variance."""
        system, found = self.system, _filled(0.0, self.system.size)
        for block in self.reader.blocks():
            values = block.values(system.curvatures_at(self.p), self.root, block.counted)
            for t, i, j, slot in (entry for entry in system.curvatures if entry[1] <= entry[2]):
                spread = self.spread(block.predictors[i], block.predictors[j])
                found += block.terms[t].total(spread * values[slot]) * (1.0 + (i < j))
        return found

    def strengths(self) -> Iterator[tuple[float, float, float]]:
        """Of the instruments' part of the Jacobian, for each output: its variance, gross and net.

        The first is about 1 / F, with the robust F of the first stage. It is the larger of that
        along the output, by units, and that in all directions, by rows.
        """
        system, sums = self.system, [_filled(0.0, 4) for _ in self.gradients]
        slopes = [entry for entry in system.slopes if entry[0] in system.instrumented]
        for block in self.reader.blocks():
            values = block.values(system.values_at(self.p), self.root, block.rows.weight)
            forms, times = {k: block.predictors[k] for _, k, _ in slopes}, block.rows.times
            spreads = {(i, j): self.spread(forms[i], forms[j]) for i in forms for j in forms}
            for o, gradient in enumerate(self.gradients):
                left, right = gradient @ self.inverse, self.variance @ gradient
                parts, along = dict.fromkeys(forms, times * 0.0), times * 0.0
                for t, k, slot in slopes:
                    part = block.terms[t].along(left) * values[slot]
                    parts[k], along = parts[k] + part, along + part * forms[k].along(right)
                along, each = along / (gradient @ right), spreads.items()
                around = sum((parts[i] * parts[j] * spread) @ times for (i, j), spread in each)
                totals, around = _by_unit(block, along), _divide(around, gradient @ right)
                squares = (totals * totals) @ _times(block)
                sums[o] += _vector([squares, around, abs(along) @ times, along @ times])
        for squares, around, gross, net in sums:
            yield max(squares, around) - net * net / self.reader.sample.units, gross, net

    def covariance(self) -> list[list[float]]:
        sample = self.reader.sample
        kept = 1.0 if sample.is_design else 1 - 1 / sample.units
        found = self.gradients @ self.variance @ self.gradients.T * (kept / 2)
        return [[*map(float, row)] for row in found + found.T]

    def figures(self, covariance: list[list[float]]) -> Iterator[_Figures]:
        system, sample, basis = self.system, self.reader.sample, self.reader.basis
        variance, biases = basis @ self.variance @ basis.T, [*self.gradients @ self.drift]
        for o, i, j, slot in system.output_curvatures:
            biases[o] += self.of_outputs[slot] * variance[i][j] / 2
        is_census = not any(stratum.unsampled for stratum in sample.strata)
        strengths = [*self.strengths()] if system.instrumented else [(0.0,) * 3] * len(biases)
        for o, gradient in enumerate(self.gradients):
            errors = [_sqrt(max(each, 0.0)) for each in (covariance[o][o], self.jackknife[o])]
            values = (
                *(0, self.of_outputs[o], biases[o], errors[0], errors[1] * (1 - 1 / sample.units)),
                _divide(_sqrt(self.probed[o]), abs(gradient) @ self.probe),
                *strengths[o],
                *(sample.units, sample.freedom, sample.heaviest, sample.is_design, is_census),
                *system.ranges[o],
            )
            yield _Figures(*map(float, values))

    def influence(self) -> Iterator[_Vector]:
        """Of each block's rows, on each output."""
        slopes = self.gradients @ self.inverse * self.reader.sample.n
        for block in self.reader.blocks():
            yield slopes @ _totals_of_forms(block, [*zip(block.terms, self.residuals(block))])
