"""The rule of each result: from a query and the moments to its values and their status."""

from collections.abc import Collection
from functools import cached_property

from ..graph.functions import call
from ..graph.logic import choice, equal, is_choice, less, where
from ..graph.node import ONE, ZERO, Node, const, hold, symbol
from ..graph.options import ALTERNATIVE, METHOD, ORDER_OF_BIAS, ORDER_OF_LIMITS
from ..graph.parts import has_designs, is_least, needs_formula, offers, results_in
from ..graph.routine import MOMENTS, PARAMETERS, QUERY, Case, Routine, argument, member
from ..graph.symbols import Kind, Record, Size
from . import confidence
from .checks import CHECKED, Checked
from .confidence import Z
from .contraction import Contracted
from .doubts import doubted, with_few_rows
from .estimate import FACTORIAL, Estimator
from .intervals import LIMITS, Intervals
from .nested import Floor
from .plugin import plugin_in_window
from .terms import ByMoments, ByUnits, Terms


def goes_back_to_rows(terms: Terms, parts: Collection[str]) -> bool:
    """Whether a narrow functional takes the other way when its features are nearly collinear."""
    several = len(terms.functional.features) > len(terms.samples)
    has_results = bool(results_in(parts))
    return several and has_results and not terms.is_wide and not is_least(tuple(parts))


def needs_units(terms: Terms, parts: Collection[str]) -> bool:
    return terms.is_wide or has_designs(parts) or goes_back_to_rows(terms, parts)


class Results:
    """Each has a method of its part's name. An option varies only if some part offers it."""

    def __init__(self, terms: Terms, by: ByMoments | ByUnits, parts: Collection[str]) -> None:
        self.terms, self.by, self.parts, self.functional = terms, by, parts, terms.functional
        self.signature = (QUERY, *by.way.given)
        self.has_limits = needs_formula(parts, "expansion")
        if "rolling" in parts:
            in_window = plugin_in_window(self.functional, terms.plugin)
            self.plugin = in_window(QUERY, MOMENTS, PARAMETERS, name="plugin")
        else:
            self.plugin = terms.plugin(MOMENTS, PARAMETERS, name="plugin")
        self.value = member(self.plugin, "value")

    def _named(self, part: str) -> str:
        return part + (self.by.way.suffix or "_of")

    def rules(self) -> list[Routine]:
        rules: list[Routine] = []
        for name, result in results_in(self.parts).items():
            rules.append(rule := getattr(self, name)())
            values = [field for field in rule.returns.fields if not field.endswith("status")]
            assert len(values) == result.width(len(self.terms.samples)), f"the fields of {name}"
        return [*rules, self.intervals.critical_value] if self.has_limits else rules

    @cached_property
    def estimator(self) -> Estimator:
        functional, by, has_options = self.functional, self.by, offers(self.parts, ORDER_OF_BIAS)

        def by_moments() -> Estimator:
            is_shared = functional.order > 2 and needs_units(self.terms, self.parts)
            terms = self.terms.by_moments.corrections
            return Estimator(functional, terms, has_options=has_options or is_shared)

        if isinstance(by, ByMoments):
            return by_moments()
        terms = by.corrections
        if functional.order > 2:
            factorial = FACTORIAL if has_options else ONE
            terms = [*terms, *by_moments().higher_terms(factorial, terms[1].variance, by.brackets)]
        return Estimator(functional, terms, by.brackets, has_options=has_options)

    @cached_property
    def intervals(self) -> Intervals:
        abc_limit = self.by.abc_limit if offers(self.parts, METHOD) else None
        has_alternatives = offers(self.parts, ALTERNATIVE)
        s = self.by.brackets
        floor = None
        if isinstance(s, Contracted) and s.is_design is not ZERO:
            floor = Floor(s.freedom, hold(s.reported_stderr / s.stderr, "inflation"))
        return Intervals(
            self.functional,
            self.by.way,
            abc_limit,
            floor,
            s.is_census,
            has_alternatives=has_alternatives,
        )

    @cached_property
    def expansion(self) -> Routine:
        s, way = self.by.brackets, self.by.way
        if not self.has_limits:
            e = confidence.expansion_argument(self.functional.output, has_limits=False)
            return confidence.expansion(s, way, [self.by.first_order], e, ONE)
        lasts = {result.formulas[-1] for result in results_in(self.parts).values()}
        varies = offers(self.parts, ORDER_OF_LIMITS) or "first_order" in lasts
        order = argument("order", Kind.WHOLE) if varies else const(3)
        return confidence.expansion(
            s, way, self.by.stages, self.intervals.e, order, self.intervals.unread
        )

    def _expanded(self, order: Node | None = None) -> Node:
        if order is None and offers(self.parts, ORDER_OF_LIMITS):
            abc = is_choice(self.intervals.method, "abc")
            order = hold(where(abc, 2, member(QUERY, "order")), "order")
        return self.expansion(*self.by.way.given, self.plugin, order or const(3), name="e")

    def _reported(self, e: Node) -> Node:
        error, s = member(e, "standard_error"), self.by.brackets
        return error if s.is_design is ZERO else where(less(0, error), s.reported_stderr, error)

    def _doubted(self, found: Node, e: Node | None = None) -> Node:
        output = self.functional.output
        if e is not None and not output.rates:
            found = with_few_rows(found, output.counts)
        return doubted(found, self.terms.is_rounding, e if output.slopes else None)

    def _case(self, result: Node, record: Record, e: Node | None = None, when: Node = ONE) -> Case:
        """Of a call that gives such a record."""
        fields = {name: member(result, name) for name in record.fields}
        found = self._doubted(fields["status"], e)
        return Case(
            result if found is fields["status"] else fields | {"status": hold(found, "doubt")},
            when,
        )

    def estimate(self) -> Routine:
        order = member(QUERY, "order")
        estimator = member(QUERY, "estimator")
        factorial = hold(call("unequal", estimator, choice("power")), "factorial")
        cases = [self._case(self.plugin, CHECKED)]
        if not self.estimator.is_exact:
            corrected = self.estimator.corrected(
                Checked.of(self.plugin), order, factorial, is_choice(estimator, "guarded")
            )
            corrected = corrected._replace(status=self._doubted(corrected.status))
            cases = [self._case(self.plugin, CHECKED, when=equal(order, 0)), corrected.case()]
        doc = "The bias-reduced estimate."
        return Routine(self._named("estimate"), doc, self.signature, cases, CHECKED)

    def stderr(self) -> Routine:
        e = self._expanded(ONE)
        result = Checked(self._reported(e), self._doubted(member(e, "status"), e))
        doc = "The standard error of the plug-in."
        return Routine(self._named("stderr"), doc, self.signature, [result.case()], CHECKED)

    def _limits(self, e: Node) -> Node:
        given = self.intervals.way.given
        return self.intervals.limits(QUERY, *given, e, self.value, Z, name="limits")

    def interval(self) -> Routine:
        e = self._expanded()
        case = self._case(self._limits(e), LIMITS, e)
        doc = "The interval whose upper limit is at the normal quantile z."
        return Routine(self._named("interval"), doc, (*self.signature, Z), [case], LIMITS)

    def pvalue(self) -> Routine:
        e = self._expanded()
        start = self.value
        if self.functional.output.rates:  # a ratio to no events has a test, though no value
            start = where(call("is_nan", start), member(QUERY, "null_value"), start)
        result = self.intervals.pvalue()(QUERY, *self.intervals.b, e, start, name="test")
        case = self._case(result, CHECKED, e)
        doc = "The test that inverts the nested interval."
        return Routine(self._named("pvalue"), doc, self.signature, [case], CHECKED)

    def summary(self) -> Routine:
        e, samples = self._expanded(), range(len(self.functional.samples))
        limits, order = self._limits(e), const(self.functional.order)
        estimate = self.estimator.corrected(Checked.of(self.plugin), order, ONE, ONE)
        value = hold(estimate.value, "value")
        results = {
            "plugin": self.value,
            "estimate": value,
            "bias": self.value - value,
            "standard_error": self._reported(e),
            "low": member(limits, "low"),
            "high": member(limits, "high"),
            **{"n" + self.functional.sample_suffix(s): symbol(Size(s)) for s in samples},
            "estimate_status": self._doubted(estimate.status),
            "limits_status": self._doubted(member(limits, "status"), e),
        }
        doc = "The default estimate, the standard error and the interval."
        record = Record("fields", tuple(results))
        return Routine(self._named("summary"), doc, (*self.signature, Z), [Case(results)], record)
