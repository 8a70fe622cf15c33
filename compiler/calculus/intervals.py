"""The rules that turn an expansion into an interval or a p-value, each with its status."""

from functools import cached_property

from ..graph.functional import Functional
from ..graph.functions import call
from ..graph.logic import (
    INFINITY,
    NAN,
    all_of,
    any_of,
    choice,
    equal,
    is_choice,
    is_finite,
    less,
    where,
)
from ..graph.node import ZERO, Node, hold
from ..graph.routine import BRACKETS, QUERY, Case, Routine, argument, member
from ..graph.statuses import OK, status, worst
from ..graph.symbols import Kind, Record
from . import confidence, inversion, nested
from .checks import CHECKED, UNDEFINED, Checked, is_constant
from .confidence import PLUGIN, Z
from .ways import BY_MOMENTS, Way

LIMITS = Record("limits", ("low", "high", "status"))


class Intervals:
    """Without `abc_limit` there is only the nested method; without alternatives, two sides."""

    def __init__(
        self,
        functional: Functional,
        way: Way,
        abc_limit: Routine | None,
        floor: nested.Floor | None,
        *,
        has_alternatives: bool,
    ) -> None:
        self.functional, self.abc_limit = functional, abc_limit
        self.way = way if abc_limit or floor else BY_MOMENTS  # nothing else reads the brackets
        self.b = (BRACKETS,) if floor else ()
        self.method = member(QUERY, "method") if abc_limit else choice("nested")
        self.alternative = member(QUERY, "alternative") if has_alternatives else choice("two-sided")
        self.symmetric = hold(self.is_alternative("symmetric"), "symmetric")
        self.e = confidence.expansion_argument(
            confidence.FIRST_ORDER
            + confidence.ONE_SIDED
            + confidence.SYMMETRIC * has_alternatives
            + confidence.ABC * bool(abc_limit)
        )
        self.signature = (QUERY, *self.way.given, self.e, PLUGIN, Z)
        self.error = member(self.e, "standard_error")
        self.has_error = hold(less(0, self.error), "has_error")
        symmetric = argument("symmetric", Kind.FLAG) if has_alternatives else ZERO
        bare = argument("bare", Kind.FLAG) if abc_limit else ZERO
        self.nested_limit = nested.nested_limit(self.e, symmetric, functional.output.bounds, floor)
        self.series_limit = confidence.series_limit(self.e, symmetric)
        self.breakdown = nested.breakdown(self.e, bare, functional.output.bounds)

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

    def _by_method(self) -> Node:
        arguments = (self.e, PLUGIN, Z, self.symmetric)
        if not self.abc_limit:
            return self.nested_limit(*self.b, *arguments)
        # To ABC's order, the symmetric limit is the normal one, which the series gives.
        series = any_of([is_choice(self.method, "series"), self.symmetric])
        signature = self.signature
        cases = [
            Case(self.nested_limit(*self.b, *arguments), is_choice(self.method, "nested")),
            Case(self.series_limit(*arguments), series),
            Case(self.abc_limit(*signature[1:])),
        ]
        doc = "The limit at z, by the method that is asked for."
        return Routine("limit_as_asked" + self.way.suffix, doc, signature, cases)(*signature)

    def _status(self, holds: Node) -> Node:
        # The expansion has named the cause of any other zero.
        constant = status("CONSTANT_SAMPLE_1") if len(self.functional.samples) == 1 else OK
        no_error = where(equal(member(self.e, "status"), OK), constant, OK)
        doubt = where(equal(self.error, 0), no_error, where(holds, OK, status("BREAKDOWN")))
        return hold(worst(member(self.e, "status"), hold(doubt, "doubt")), "status")

    @cached_property
    def limits(self) -> Routine:
        limit = hold(self._by_method(), "limit")
        breakdown = self.breakdown(self.e, PLUGIN, Z, is_choice(self.method, "series"))
        holds = hold(all_of([is_finite(limit), less(breakdown, 1)]), "holds")
        certain = all_of([is_constant(self.functional), equal(self.error, 0)])
        note = "Constant data leave no doubt. Elsewhere a zero standard error gives no limit."
        degenerate = hold(where(certain, PLUGIN, NAN), "degenerate", note)
        result = Checked(where(self.has_error, limit, degenerate), self._status(holds))
        signature, suffix = self.signature, self.way.suffix
        doc = "The confidence limit at the normal quantile z, and whether to trust it."
        limit_at = Routine("limit_at" + suffix, doc, signature, [result.case()], CHECKED)

        low = Checked.of(limit_at(*signature[:-1], -Z, name="low"))
        high = Checked.of(limit_at(*signature, name="high"))
        open_end = hold(where(less(member(self.e, "status"), UNDEFINED), INFINITY, NAN), "open_end")

        def case(*values: Node, **condition: Node) -> Case:
            return Case(dict(zip(LIMITS.fields, values, strict=True)), **condition)

        cases = [
            case(-open_end, high.value, high.status, when=self.is_alternative("less")),
            case(low.value, open_end, low.status, when=self.is_alternative("greater")),
            case(low.value, high.value, worst(low.status, high.status)),
        ]
        return Routine("limits_at" + suffix, "Both ends of an interval.", signature, cases, LIMITS)

    def pvalue(self) -> Routine:
        given, z = (QUERY, *self.b, self.e, PLUGIN), member(inversion.SEARCH, "z")
        limit = self.nested_limit(*self.b, self.e, PLUGIN, z, self.symmetric, name="limit")
        suffix = self.way.suffix if self.b else ""
        return Routine(
            "inverted_limit" + suffix,
            "The tail beyond the z whose limit is the null.",
            given,
            [Case(self._pvalue_at()(QUERY, self.e, PLUGIN, z))],
            CHECKED,
            inversion.search(given, self.e, limit, suffix),
        )

    def _pvalue_at(self) -> Routine:
        note = "Beyond the usual levels the verdict is plain, however poor the expansion is there."
        usual = hold(call("max", -2, call("min", Z, 2)), "usual_z", note)
        doubt = self._status(less(self.breakdown(self.e, PLUGIN, usual, ZERO), 1))

        def case(sides: int, z: Node, **condition: Node) -> Case:
            value = where(self.has_error, sides * call("normal_cdf", z), NAN)
            return Checked(value, doubt).case(**condition)

        cases = [
            case(1, -Z, when=self.is_alternative("less")),
            case(1, Z, when=self.is_alternative("greater")),
            case(2, -call("abs", Z)),
        ]
        doc = "The tail beyond z, and whether to trust it."
        return Routine("pvalue_at", doc, (QUERY, self.e, PLUGIN, Z), cases, CHECKED)
