"""The rule for the bias-reduced estimate, and the guard that keeps it possible."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

from ..graph.functional import Functional
from ..graph.functions import call
from ..graph.logic import all_of, any_of, at_most, less, select, where
from ..graph.node import ONE, ZERO, Node, const, hold
from ..graph.routine import MOMENTS, PARAMETERS, Case, Routine, argument
from ..graph.statuses import OK, status, worst
from ..graph.symbols import Kind
from .checks import CHECKED, Checked, checked, is_constant, too_few
from .contraction import Contracted
from .corrections import Correction, unbiased_order
from .plugin import rows_for_plugin
from .ways import BY_MOMENTS, BY_UNITS

_PLUGIN, FACTORIAL = argument("plugin"), argument("factorial", Kind.FLAG)
_PAST_BOUND = Fraction(1, 2**46)  # as far as rounding alone takes a correlation of 1


def rows_needed(functional: Functional, terms: Sequence[Correction]) -> list[tuple[int, ...]]:
    """By the factorial estimate of each order."""
    each = [rows_for_plugin(functional), *(term.rows for term in terms)]
    return list(accumulate(each, lambda a, b: tuple(map(max, a, b))))


class Estimator:
    """Unless `has_options`, it is the default estimate alone."""

    def __init__(
        self,
        functional: Functional,
        terms: Sequence[Correction],
        units: Contracted | None = None,
        *,
        has_options: bool,
    ) -> None:
        self.functional, self.terms, self.units = functional, terms, units
        self.way = way = BY_UNITS if units else BY_MOMENTS
        self.rows = rows_needed(functional, terms)
        self.is_exact = all(t.by_factorial is ZERO and t.by_power is ZERO for t in terms)
        self.unbiased_order = unbiased_order(functional)
        self.bounds = [
            (side, const(Fraction(bound)))
            for side, bound in zip(("max", "min"), functional.output.bounds, strict=True)
            if math.isfinite(bound)
        ]
        order = argument("order", Kind.WHOLE) if has_options else const(functional.order)
        factorial = FACTORIAL if has_options else ONE
        guarded = self._is_guarded(order, ONE)
        if has_options and guarded is not ZERO:
            guarded = argument("guarded", Kind.FLAG)
        plugin = _PLUGIN if self.bounds and guarded is not ZERO else ZERO
        cases = self._cases(terms, order, factorial, guarded)
        self.has_status = any(each.status is not OK for each, _ in cases)
        self.correction = Routine(
            "correction" + way.suffix,
            "What to add to the plug-in: the sum of s_i / (n-1)_i if factorial, else of t_i / n^i.",
            [
                MOMENTS,
                PARAMETERS if functional.parameters else ZERO,
                *way.given[2:],
                order,
                factorial,
                guarded,
                plugin,
            ],
            [Case(each._asdict() if self.has_status else each.value, when) for each, when in cases],
            CHECKED if self.has_status else Kind.REAL,
        )

    def _is_guarded(self, order: Node, asked: Node) -> Node:
        """A polynomial stays exactly unbiased, whatever values that takes."""
        if self.unbiased_order > self.functional.order:
            return asked
        if self.unbiased_order <= 1:
            return ZERO
        return all_of([asked, less(order, int(self.unbiased_order))])

    def _cases(
        self, terms: Sequence[Correction], order: Node, factorial: Node, guarded: Node
    ) -> list[tuple[Checked, Node]]:
        found = []
        total = previous = imprecise = stopped = ZERO
        for k, term in enumerate(terms, 1):
            if (step := where(factorial, term.by_factorial, term.by_power)) is not ZERO:
                if term.is_swamped is not ZERO:
                    imprecise = any_of([imprecise, term.is_swamped])
                    imprecise = hold(imprecise, "imprecise", "Has rounding swamped this order?")
                step = hold(where(imprecise, 0, step), "term")
                if k < self.unbiased_order:
                    stops = all_of([guarded, self._goes_astray(total, step, previous, term)])
                    stopped = hold(any_of([stopped, stops]), "stopped")
                total = total + where(stopped, 0, step)
                total, previous = hold(total, "total" * (1 < k < len(terms))), step
            doubts = (
                where(stopped, status("STOPPED"), OK),
                where(imprecise, status("IMPRECISE"), OK),
            )
            found.append((Checked(total, worst(*doubts)), at_most(order, k)))
        distinct = [a for a, b in pairwise(found) if a[0] != b[0]]
        return [*distinct, (found[-1][0] if found else Checked(ZERO, OK), ONE)]

    def _goes_astray(self, total: Node, step: Node, previous: Node, term: Correction) -> Node:
        """Out of the range; or the term outgrows both the one before and the standard error."""
        value = hold(_PLUGIN + hold(total + step), "reached")
        signs = []
        for side, bound in self.bounds:
            slack = _PAST_BOUND * abs(bound.data)
            signs.append(
                less(value, bound - slack) if side == "max" else less(bound + slack, value)
            )
        if previous is not ZERO and term.variance is not ZERO:
            signs.append(all_of(less(size, step**2) for size in (previous**2, term.variance)))
        return any_of(signs)

    def higher_terms(self, factorial: Node, variance: Node, s: Contracted) -> list[Correction]:
        """Those from order 3, as calls of `correction`: so the other way can share its text."""

        def up_to(order: int) -> Checked:
            arguments = (*self.way.given, const(order), factorial, ZERO, ZERO)
            found = self.correction(*arguments, name="so_far")
            return Checked.of(found) if self.has_status else Checked(found, OK)

        found = []
        for order, term in enumerate(self.terms[2:], 3):
            vanishes = term.by_factorial is ZERO and term.by_power is ZERO
            given, step = s.gives_order(order), hold(up_to(order).value - up_to(order - 1).value)
            step = ZERO if vanishes else where(given, step, 0)
            doubted = all_of([given, call("unequal", up_to(order).status, OK)])
            swamped = ZERO if term.is_swamped is ZERO else doubted
            judge = ZERO if term.variance is ZERO else variance
            found.append(Correction(step, step, swamped, judge, term.rows))
        return found

    def corrected(self, plugin: Checked, order: Node, factorial: Node, guarded: Node) -> Checked:
        """For an order of 1 or more."""
        if self.is_exact:
            return plugin
        guarded = self._is_guarded(order, guarded)
        arguments = (*self.way.given, order, factorial, guarded, plugin.value)
        found = self.correction(*arguments, name="added")
        added = Checked.of(found) if self.has_status else Checked(found, OK)
        # Where one row leaves the plug-in undefined, so do constant data.
        constant = ZERO if self.rows[0] == (2,) else is_constant(self.functional)
        value = within = hold(plugin.value + where(constant, 0, added.value), "estimate")
        for side, bound in self.bounds:  # the plug-in itself may have been rounded past one
            within = call(side, within, bound)
        rows = [
            hold(where(factorial, select(order, *by_order), by_order[0]), "rows_needed")
            for by_order in zip(*self.rows, strict=True)
        ]
        sizes = self.units.sizes if self.units else ()
        rows = list(map(self.units.units_needed, rows)) if self.units else rows
        return checked(
            hold(where(guarded, within, value), "guarded_estimate" * (within is not value)),
            plugin.status,
            where(constant, OK, added.status),
            too_few(rows, sizes) if self.rows[0] != self.rows[-1] else OK,
        )
