"""Confidence limits: the expansion, and the series and ABC limits that follow from it.

In standard errors above the plug-in, the limit L(z) with P(T <= L) = Phi(z) is

    z + (c0 + c2 z^2) + (c1 z + c3 z^3) + O(n^-3/2),

where the first pair is O(n^-1/2) and the second O(1/n). The symmetric limit is
z + (e1 z + e3 z^3 + c2^2 z^5 / 2). docs/method.md derives both.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ..graph.functional import Output
from ..graph.functions import call
from ..graph.logic import NAN, all_of, any_of, at_most, equal, is_finite, less, where
from ..graph.node import Node, hold
from ..graph.routine import MOMENTS, PARAMETERS, Case, Routine, argument, member
from ..graph.statuses import OK, status, worst
from ..graph.symbols import Kind, Record
from . import leverage, rates
from .checks import CHECKED, UNDEFINED, Checked, checked, is_constant, too_few
from .constancy import has_constant_feature, status_of_constants
from .contraction import Contracted
from .rescaling import given_fields
from .rounding import TOLERANCE
from .scaling import in_units
from .standardised import Standardised
from .ways import Way

Brackets = Standardised | Contracted

Z, PLUGIN = argument("z"), argument("plugin")

# The fields of an expansion, by what needs them.
FIRST_ORDER = ("standard_error", "status")
ONE_SIDED = ("c0", "c2", "c1", "c3", "b_1_2_12", "b_12p2", "b_1p4", "per_row")
SYMMETRIC = ("e1", "e3", "e5")
ABC = ("acceleration", "total_curvature")

# What the third-order term may lose in moments, in standard errors; the first, 100 times that.
_FROM_THE_ROWS = Fraction(1, 10**11)
_OF_CANCELLING = Fraction(1, 2**50)  # a standard error, over the plug-in

_FLAT_CURVATURE = 6
"""Past this [12^2], the quadratic term has thrice the variance of the linear one."""


class Stage(NamedTuple):
    """What one order adds to the expansion."""

    terms: dict[str, Node]
    doubt: Node  # a status


def expansion_argument(output: Output, *, has_limits: bool) -> Node:
    """Its fields order the operands of all that reads it, so they do not depend on the options."""
    fields = FIRST_ORDER + leverage.FIELDS * bool(output.slopes)
    fields += rates.fields_of(output.rates) * has_limits
    if has_limits and (output.core.steps or output.core.is_ratio):
        fields += ("is_expanded", *given_fields(output.core).values())
    return argument("e", Record("expansion", fields + (ONE_SIDED + SYMMETRIC + ABC) * has_limits))


def _is_precise(s: Brackets, order: int) -> Node:
    flag = less(s.rounding_error(order), TOLERANCE)
    return hold(flag, "precise", "Has this order survived rounding?")


def first_order(s: Brackets) -> Stage:
    precise = all_of([_is_precise(s, 1), less(0, s.stderr)])  # it may also underflow
    beyond_doubt = _FLAT_CURVATURE + s.curvature_error
    note = "Does the quadratic term swamp the linear one, on which the limits rest?"
    curved = hold(less(beyond_doubt, s.bracket("12^2")), "curved", note)
    error = where(is_finite(s.stderr_bound), where(precise, s.stderr, 0), NAN)
    # A zero is exact where it comes from a constant feature or a census, and else may be rounding.
    exact = all_of(
        [equal(s.stderr_bound, 0), any_of([has_constant_feature(s.functional), s.is_design])]
    )
    flat = status("FLAT")
    doubt = where(precise, where(curved, flat, OK), where(exact, flat, status("UNRESOLVED")))
    doubt = where(any_of([is_constant(s.functional), s.is_census]), OK, doubt)
    if len(s.variances) > 1:
        doubt = worst(doubt, status_of_constants(s.functional, s.variances))
    terms = {"standard_error": error}
    if s.functional.output.slopes:
        terms |= {k: hold(where(precise, value, 0), k) for k, value in s.leverage_terms().items()}
    if s.functional.output.rates:
        terms |= rates.terms_of(s.functional.output.rates, s)
    return Stage(terms, doubt)


def _stage(precise: Node, **terms: Node) -> Stage:
    """A term that rounding has swamped is left out."""
    kept = {name: hold(where(precise, value, 0), name) for name, value in terms.items()}
    return Stage(kept, where(precise, OK, status("IMPRECISE")))


def second_terms(b: Callable[[str], Node]) -> dict[str, Node]:
    """Given the brackets, in standard errors."""
    return {
        "c0": -b("11") / 2 + b("1^3") / 6 + b("1,2,12") / 2,
        "c2": b("1^3") / 3 + b("1,2,12") / 2,
    }


def second_order(s: Brackets) -> Stage:
    b = s.bracket
    precise = _is_precise(s, 2)
    stage = _stage(
        precise,
        **second_terms(b),
        acceleration=b("1^3") / 6,
        total_curvature=(b("11") - b("1,2,12")) / 2,
    )
    stage.terms.update(b_1_2_12=where(precise, b("1,2,12"), 0), is_expanded=where(precise, 1, 0))
    given = given_fields(s.functional.output.core)
    stage.terms.update({name: in_units(node) for node, name in given.items()})
    return stage


def third_terms(
    b: Callable[[str], Node], second: Mapping[str, Node], v1: Node, v2: Node
) -> dict[str, Node]:
    """With one sample, `v1` and `v2` are 1/n."""
    c0, c2 = second["c0"], second["c2"]
    b_1p3, b_1p4, b_1_2_12, b_1_2p2_12 = b("1^3"), b("1^4"), b("1,2,12"), b("1,2^2,12")
    b_1_2_13_23, b_1_2_3_123 = b("1,2,13,23"), b("1,2,3,123")
    c1 = hold(
        (2 * v1 - 4 * b("1,11") - b("12^2") - 2 * b("1,122")) / 4
        + (5 * b_1p4 + 30 * b_1_2p2_12 + 18 * b_1_2_13_23 + 6 * b_1_2_3_123 - 12 * v2) / 12
        - (23 * b_1p3**2 + 96 * b_1p3 * b_1_2_12 + 90 * b_1_2_12**2) / 72,
        "linear_term",
    )
    c3 = hold(
        (3 * b_1p4 + 12 * b_1_2p2_12 + 6 * b_1_2_13_23 + 2 * b_1_2_3_123 - 6 * v2) / 12
        - (16 * b_1p3**2 + 48 * b_1p3 * b_1_2_12 + 36 * b_1_2_12**2) / 72,
        "cubic_term",
    )

    # c1 and c3 allow for c0 and c2 being estimated from the same sample. That does not matter to
    # a symmetric limit, so it is taken out again: it is their drift along the influence function.
    d_1p2 = hold(b_1p3 + 2 * b_1_2_12, "d_1p2", "d_... is a bracket's drift along the influence")
    d_11 = hold(b("1,11") + b("1,122") - b("11") * d_1p2 / 2, "d_11")
    d_1p3 = hold(b_1p4 + 3 * b_1_2p2_12 - 3 * v2 - 3 * b_1p3 * d_1p2 / 2, "d_1p3")
    d_1_2_12 = 2 * b_1_2p2_12 + 2 * b_1_2_13_23 + b_1_2_3_123 - 3 * b_1_2_12 * d_1p2 / 2
    d_1_2_12 = hold(d_1_2_12, "d_1_2_12")
    return {
        "c1": c1,
        "c3": c3,
        "e1": c1 - (-d_11 / 2 + d_1p3 / 6 + d_1_2_12 / 2) - 2 * c0 * c2 + c0**2 / 2,
        "e3": c3 - (d_1p3 / 3 + d_1_2_12 / 2) - 2 * c2**2 + c0 * c2,
        "e5": c2**2 / 2,
    }


def third_order(s: Brackets, second: Stage) -> Stage:
    b, v1, v2 = s.bracket, s.per_row(1), s.per_row(2)
    terms, precise = third_terms(b, second.terms, v1, v2), _is_precise(s, 3)
    stage = _stage(precise, **terms)
    stage.terms.update(b_12p2=where(precise, b("12^2"), 0), b_1p4=where(precise, b("1^4"), 0))
    stage.terms.update(per_row=where(precise, v2, 0))
    return stage


def stages_of(s: Brackets, first: Stage) -> list[Stage]:
    second = second_order(s)
    return [first, second, third_order(s, second)]


def loses_digits(s: Standardised) -> Routine:
    error = call("larger", s.rounding_error(1) / 100, s.rounding_error(3))
    enough = all_of(less(2, n) for n in s.sizes)
    flag = all_of([less(_FROM_THE_ROWS, error), less(0, s.stderr_bound), enough])
    doc = "Are the features so nearly collinear that the brackets are better found from the rows?"
    return Routine("loses_digits", doc, [MOMENTS, PARAMETERS], [Case(flag)], Kind.FLAG)


def expansion(
    s: Brackets,
    way: Way,
    stages: Sequence[Stage],
    e: Node,
    order: Node,
    unread: Collection[str] = (),
) -> Routine:
    plugin, record = argument("plugin", CHECKED), e.data.kind
    constant = is_constant(s.functional)
    error, doubt = stages[0].terms["standard_error"], stages[0].doubt
    if len(s.functional.features) > 1:
        is_tiny = at_most(error, _OF_CANCELLING * call("abs", Checked.of(plugin).value))
        note = "A constant may leave a slope that cancels, as a = 0 does in (a - b) / b."
        cancels = all_of([has_constant_feature(s.functional), less(0, error), is_tiny])
        cancels = hold(cancels, "cancels", note)
        error, doubt = where(cancels, 0, error), where(cancels, worst(doubt, status("FLAT")), doubt)
    found = checked(
        hold(where(constant, 0, error), "error"),
        Checked.of(plugin).status,
        too_few([2] * len(s.sizes), s.sizes),
        name="of_error",
    )
    doubt = where(less(found.status, UNDEFINED), doubt, OK)  # a lost error hides no cause
    first = checked(found.value, found.status, doubt)
    results = {"standard_error": hold(first.value, "standard_error"), "status": first.status}
    results |= {k: v for k, v in stages[0].terms.items() if k in {*record.fields} - {*results}}
    cases = [results]
    for stage in stages[1:]:
        terms = {
            name: value
            for name, value in stage.terms.items()
            if name in record.fields and name not in unread
        }
        doubted = worst(first.status, where(any_of([constant, s.is_census]), OK, stage.doubt))
        cases.append({**cases[-1], "status": doubted, **terms})
    return Routine(
        "expansion" + way.suffix,
        "The standard error, and the limits' coefficients in units of it, up to an order.",
        [*way.given, plugin, order],
        [*(Case(r, at_most(order, k)) for k, r in enumerate(cases[:-1], 1)), Case(cases[-1])],
        record,
        apart="standard_error",
    )


def series_limit(e: Node, symmetric: Node) -> Routine:
    term = partial(member, e)
    one_sided = term("c0") + term("c1") * Z + term("c2") * Z**2 + term("c3") * Z**3
    centred = term("e1") * Z + term("e3") * Z**3 + term("e5") * Z**5
    corrections = where(symmetric, hold(centred, "centred"), hold(one_sided, "one_sided"))
    limit = PLUGIN + term("standard_error") * (Z + corrections)
    doc = "The expansion, as it stands."
    return Routine("series_limit", doc, [e, PLUGIN, Z, symmetric], [Case(limit)])


def abc_limit(output: Output, way: Way, tilted: Callable[[Node], Node]) -> Routine:
    """`tilted` is the change of the functional, given a step in standard errors."""
    e = expansion_argument(output, has_limits=True)
    a, cdf = member(e, "acceleration"), partial(call, "normal_cdf")
    z0 = hold(call("normal_quantile", 2 * cdf(a) * cdf(-member(e, "total_curvature"))), "z0")
    w = hold(z0 + Z, "w")
    to_pole = hold(1 - a * w, "to_pole")
    step = hold(w / to_pole**2, "step")
    # Past the pole at a w = 1 the formula turns back on itself, and there is no limit.
    limit = where(less(0, to_pole), PLUGIN + tilted(step), NAN)
    doc = "DiCiccio and Efron's ABC limit: the functional, tilted along its influence function."
    return Routine("abc_limit" + way.suffix, doc, [*way.given, e, PLUGIN, Z], [Case(limit)])
