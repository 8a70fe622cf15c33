"""The rules that turn an expansion into an interval or a p-value, each with its status."""

import math
from fractions import Fraction
from functools import cached_property, partial

from ..graph.core import Affine, Power
from ..graph.functional import Functional
from ..graph.functions import ANY, call
from ..graph.logic import (
    INFINITY,
    NAN,
    all_of,
    any_of,
    at_most,
    choice,
    equal,
    is_choice,
    is_finite,
    less,
    where,
)
from ..graph.node import ONE, ZERO, Node, hold
from ..graph.routine import BRACKETS, QUERY, Case, Routine, argument, member
from ..graph.statuses import OK, status, worst
from ..graph.symbols import Kind, Record
from . import confidence, inversion, nested, rates
from .checks import CHECKED, UNDEFINED, Checked, is_constant
from .confidence import PLUGIN, Z
from .ways import BY_MOMENTS, Way

LIMITS = Record("limits", ("low", "high", "status"))
_UNREACHABLE = 10**100
_ONE_ROW, _FEW_ROWS = Fraction(4, 5), Fraction(1, 30)  # [1^4], and 1/n


class Intervals:
    """Without `abc_limit` there is only the nested method; without alternatives, two sides."""

    def __init__(
        self,
        functional: Functional,
        way: Way,
        abc_limit: Routine | None,
        floor: nested.Floor | None,
        is_census: Node,
        *,
        has_alternatives: bool,
    ) -> None:
        self.functional, self.abc_limit = functional, abc_limit
        self.way = way if abc_limit or floor else BY_MOMENTS  # nothing else reads the brackets
        self.b, self.is_census = (BRACKETS,) if floor else (), is_census
        self.method = member(QUERY, "method") if abc_limit else choice("nested")
        self.alternative = member(QUERY, "alternative") if has_alternatives else choice("two-sided")
        self.symmetric = hold(self.is_alternative("symmetric"), "symmetric")
        self.e = confidence.expansion_argument(functional.output, has_limits=True)
        self.unread = confidence.SYMMETRIC * (not has_alternatives) + confidence.ABC * (
            not abc_limit
        )
        self.signature = (QUERY, *self.way.given, self.e, PLUGIN, Z)
        self.error = member(self.e, "standard_error")
        self.has_error = hold(less(0, self.error), "has_error")
        symmetric = argument("symmetric", Kind.FLAG) if has_alternatives else ZERO
        bare = argument("bare", Kind.FLAG) if abc_limit else ZERO
        self.nested_limit = nested.nested_limit(self.e, symmetric, functional.output, floor)
        self.step_to_limit = partial(
            nested.step_to_limit, self.e, symmetric, functional.output, floor
        )
        self.series_limit = confidence.series_limit(self.e, symmetric)
        self.breakdown = nested.breakdown(self.e, bare, functional.output.bounds)
        self.rates, self.is_of_rates = functional.output.rates, ZERO
        if self.rates:
            self.is_of_rates = all_of([rates.applies(self.rates, self.e), self._is_asymmetric()])

    def _is_asymmetric(self) -> Node:
        return (
            ONE if self.symmetric is ZERO else self.is_alternative("two-sided", "less", "greater")
        )

    def _or_of_rates(self, limit: Node, z: Node, applies: Node) -> Node:
        if not self.rates:
            return limit
        e, doc = self.e, "The limit at z, from the counts of events."
        value = rates.limit_of(self.rates, e, Z, has_designs=bool(self.b))
        name = "limit_of_rates" + self.way.suffix * bool(self.b)
        routine = Routine(name, doc, [e, Z], [Case(value)], divides=True)
        return where(applies, routine(e, z, name="of_rates"), limit)

    def is_alternative(self, *names: str) -> Node:
        return any_of(is_choice(self.alternative, name) for name in names)

    @cached_property
    def critical_value(self) -> Routine:
        level = member(QUERY, "level")
        cases = [
            Case(call("normal_quantile", level), self.is_alternative("less", "greater")),
            Case(-call("normal_quantile", hold(1 - level) / 2)),
        ]
        return Routine(
            "critical_value", "The normal quantile z of the upper limit.", [QUERY], cases
        )

    def in_range(self, limit: Node) -> Node:
        within = limit
        for side, bound in zip(("max", "min"), self.functional.output.bounds, strict=True):
            if math.isfinite(bound):
                within = call(side, within, Fraction(bound))
        return where(self.symmetric, limit, within)

    def _by_method(self) -> Node:
        arguments = (self.e, PLUGIN, Z, self.symmetric)
        default = self.in_range(hold(self.nested_limit(*self.b, *arguments)))
        if not self.abc_limit:
            return default
        # To ABC's order, the symmetric limit is the normal one, which the series gives.
        series = any_of([is_choice(self.method, "series"), self.symmetric])
        signature = self.signature
        cases = [
            Case(default, is_choice(self.method, "nested")),
            Case(self.series_limit(*arguments), series),
            Case(self.abc_limit(*signature[1:])),
        ]
        doc = "The limit at z, by the method that is asked for."
        return Routine("limit_as_asked" + self.way.suffix, doc, signature, cases)(*signature)

    def _status(self, holds: Node) -> Node:
        if self.functional.output.slopes:  # one event of many rows: the other arm shows no error
            is_shared = less(member(self.e, "b_1p4"), _ONE_ROW)
            holds = all_of([holds, any_of([is_shared, less(_FEW_ROWS, member(self.e, "per_row"))])])
        # The expansion has named the cause of any other zero.
        constant = status("CONSTANT_SAMPLE_1") if len(self.functional.samples) == 1 else OK
        no_error = where(equal(member(self.e, "status"), OK), constant, OK)
        no_error = where(self.is_census, OK, no_error)
        doubt = where(equal(self.error, 0), no_error, where(holds, OK, status("BREAKDOWN")))
        return hold(worst(member(self.e, "status"), hold(doubt, "doubt")), "status")

    @cached_property
    def limits(self) -> Routine:
        limit = hold(self._by_method(), "limit")
        breakdown = self.breakdown(self.e, PLUGIN, Z, is_choice(self.method, "series"))
        holds = all_of([is_finite(limit), less(breakdown, 1)])
        # The default is made for small samples, and covers no worse where the series has failed.
        holds = hold(
            any_of([holds, all_of([is_choice(self.method, "nested"), at_most(-INFINITY, limit)])]),
            "holds",
        )
        certain = any_of([is_constant(self.functional), self.is_census])
        certain = all_of([certain, equal(self.error, 0)])
        note = "Constant data and a census leave no doubt. Else a zero error gives no limit."
        degenerate = hold(where(certain, PLUGIN, NAN), "degenerate", note)
        of_rates = hold(all_of([self.is_of_rates, is_choice(self.method, "nested")]), "of_rates")
        value = self._or_of_rates(where(self.has_error, limit, degenerate), Z, of_rates)
        result = Checked(value, where(of_rates, OK, self._status(holds)))
        signature, suffix = self.signature, self.way.suffix
        doc = "The confidence limit at the normal quantile z, and whether to trust it."
        limit_at = Routine("limit_at" + suffix, doc, signature, [result.case()], CHECKED)

        low = Checked.of(limit_at(*signature[:-1], -Z, name="low"))
        high = Checked.of(limit_at(*signature, name="high"))
        is_defined = any_of([less(member(self.e, "status"), UNDEFINED), of_rates])
        open_end = hold(where(is_defined, INFINITY, NAN), "open_end")
        ends = zip((low.value, high.value), self._as_one_piece(low.value, high.value), strict=True)

        def case(*values: Node, **condition: Node) -> Case:
            return Case(dict(zip(LIMITS.fields, values, strict=True)), **condition)

        cases = [
            case(-open_end, high.value, high.status, when=self.is_alternative("less")),
            case(low.value, open_end, low.status, when=self.is_alternative("greater")),
            case(*(where(of_rates, *pair) for pair in ends), worst(low.status, high.status)),
        ]
        return Routine("limits_at" + suffix, "Both ends of an interval.", signature, cases, LIMITS)

    def _as_one_piece(self, low: Node, high: Node) -> tuple[Node, Node]:
        """A limit that has passed a pole comes back from the other end, as Fieller's does."""
        output = self.functional.output
        powers = (step.exponent for step in output.core.steps if isinstance(step, Power))
        if output.core.bounds[0] >= 0 or not (output.core.is_ratio or min(powers, default=0) < 0):
            return low, high
        wraps = hold(any_of([equal(low, -INFINITY), equal(high, INFINITY)]), "wraps")
        ends = (self.in_range(end) for end in (-INFINITY, INFINITY))
        low, high = (where(wraps, end, own) for end, own in zip(ends, (low, high), strict=True))
        return low, high

    def _searched_limit(self, z: Node) -> Node:
        """It equals the null value at the z of the p-value."""
        output, null = self.functional.output, member(QUERY, "null_value")
        arguments = *self.b, self.e, PLUGIN, z, self.symmetric
        is_affine = all(isinstance(step, Affine) for step in output.core.steps)
        if not (output.core.is_ratio and is_affine and output.bounds == ANY):
            limit = self.nested_limit(*arguments, name="limit")
            return where(equal(self.in_range(null), null), limit, self.in_range(limit))
        # The nearer way to the null may lead through infinity, so this is on the ratio's own scale.
        y = hold(hold(null - PLUGIN) / self.error, "y")
        left = hold(1 + where(self.symmetric, 0, member(self.e, "b_1_2_12")) * y / 2, "left")
        reaches = any_of([less(0, left), self.is_alternative("two-sided")])
        target = hold(where(reaches, y / left, y * _UNREACHABLE), "target")
        step = self.step_to_limit(z, self.symmetric)
        return hold(null + self.error * hold(step - target), "limit")

    def pvalue(self) -> Routine:
        given, z = (QUERY, *self.b, self.e, PLUGIN), member(inversion.SEARCH, "z")
        limit, step = self._or_of_rates(self._searched_limit(z), z, self.is_of_rates), self.error
        if self.rates:
            step = where(self.is_of_rates, rates.typical_step(self.rates, self.e), step)
        suffix = self.way.suffix if self.b else ""
        return Routine(
            "inverted_limit" + suffix,
            "The tail beyond the z whose limit is the null.",
            given,
            [Case(self._pvalue_at()(QUERY, *self.b, self.e, PLUGIN, z))],
            CHECKED,
            inversion.search(given, step, limit, suffix),
        )

    def _pvalue_at(self) -> Routine:
        doubt, null = where(self.is_of_rates, OK, self._status(ONE)), member(QUERY, "null_value")
        known = where(less(null, PLUGIN), -INFINITY, where(less(PLUGIN, null), INFINITY, 0))
        is_known = all_of([self.is_census, equal(self.error, 0)])
        at = hold(where(is_known, known, Z))

        def case(sides: int, z: Node, **condition: Node) -> Case:
            has_tail = any_of([self.has_error, is_known, self.is_of_rates])
            value = where(has_tail, sides * call("normal_cdf", z), NAN)
            return Checked(value, doubt).case(**condition)

        cases = [
            case(1, -at, when=self.is_alternative("less")),
            case(1, at, when=self.is_alternative("greater")),
            case(2, -call("abs", at)),
        ]
        doc = "The tail beyond z, and whether to trust it."
        name = "pvalue_at" + self.way.suffix * bool(self.b)
        return Routine(name, doc, (QUERY, *self.b, self.e, PLUGIN, Z), cases, CHECKED)
