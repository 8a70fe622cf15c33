"""The rules that turn one output's figures into its results, each with its status."""

import math
from fractions import Fraction
from functools import cache, partial

from ...graph.equations import STATUSES
from ...graph.formulas import Rules
from ...graph.functions import call
from ...graph.logic import INFINITY, NAN, all_of, any_of, at_most, equal, is_choice, less, where
from ...graph.node import ONE, Node, hold, sqrt, symbol
from ...graph.routine import QUERY, Case, Routine, argument, member
from ...graph.symbols import Record
from ..blocks import PIECES, SLICES, block_rules
from ..checks import CHECKED, Checked, row_rules
from ..designs import DOUBTS, LEAST_FREEDOM, MOST_WEIGHT, short_series
from ..intervals import LIMITS
from ..leverage import leverage_terms
from ..student import student_quantile, student_tail
from . import curves
from .series import SUMS, series_limit

_FIELDS = (
    "status", "plugin", "bias", "error", "jackknife_error", "amplification", "wobble", "gross",
    "net", "units", "freedom", "heaviest", "is_design", "is_census", "lower", "upper", "is_mapped",
)  # fmt: skip
_FIGURES = argument("f", Record("figures", _FIELDS + curves.FIELDS, len(_FIELDS)))
_of = partial(member, _FIGURES)
_routine = partial(Routine, divides=True, on_scalars=True)
_ALTERNATIVE, _PLUGIN = member(QUERY, "alternative"), _of("plugin")

# Montiel Olea and Pflueger's bound on the first stage's F, for a tenth of the worst bias.
_LEAST_STRENGTH = 23
_MOST_CANCELLING = Fraction(13, 10)
_MOST_AMPLIFICATION = 10**4
_MOST_INFLATION = 5  # of the jackknife's standard error, over the sandwich's
_FEW_UNITS = 10  # among which some unit always stands out
_MOST_CORRECTION = 2  # in the jackknife's standard errors


def _status(name: str) -> Node:
    return symbol(STATUSES[name])


def _first(*cases: tuple[Node, str | Node]) -> list[Case]:
    return [Case(_status(s) if isinstance(s, str) else s, when) for when, s in cases]


def _is_set(field: str) -> Node:
    return less(0, _of(field))


def _has_no_spread() -> Node:
    return all_of(equal(_of(field), 0) for field in ("error", "has_curve", "trials"))


def _is_undefined(status: Node) -> Node:
    return at_most(STATUSES["NOT_SMOOTH"].code, status)


@cache
def _root_status() -> Routine:
    note = "Do the rows' parts of the Jacobian cancel, as they cannot in a regression?"
    cancels = hold(less(_MOST_CANCELLING * call("abs", _of("net")), _of("gross")), "cancels", note)
    is_unsure = hold(less(1, _LEAST_STRENGTH * _of("wobble")), "is_unsure")
    is_biased = hold(less(_of("error"), 2 * call("abs", _of("bias"))), "is_biased")
    cases = _first(
        (_is_set("status"), _of("status")),
        (any_of([call("is_nan", _PLUGIN), equal(call("abs", _PLUGIN), INFINITY)]), "NOT_SMOOTH"),
        (all_of([cancels, any_of([is_unsure, is_biased])]), "WEAK"),
        (ONE, "OK"),
    )
    return _routine("status_of_root", "That of the plug-in.", [_FIGURES], cases)


@cache
def _error_status() -> Routine:
    of_root = _root_status()(_FIGURES, name="of_root")
    sampled, is_design = equal(_of("is_census"), 0), _is_set("is_design")
    total = hold(call("abs", _of("bias")) + _of("error") + _of("jackknife_error"), "total")
    is_inflated = less(_MOST_INFLATION * _of("error"), _of("jackknife_error"))
    is_inflated = all_of([is_inflated, less(_FEW_UNITS, _of("units"))])
    cases = _first(
        (_is_undefined(of_root), of_root),
        (all_of([sampled, less(_of("freedom"), 1)]), "TOO_FEW_ROWS"),
        (any_of([call("is_nan", total), equal(total, INFINITY)]), "NOT_SMOOTH"),
        (any_of([less(0, of_root), _is_set("is_census")]), of_root),
        (less(_MOST_AMPLIFICATION, _of("amplification")), "ONE_UNIT"),
        (all_of([is_design, less(_of("freedom"), LEAST_FREEDOM)]), "FEW_UNITS"),
        (all_of([is_design, less(MOST_WEIGHT, _of("heaviest"))]), "DOMINANT_UNIT"),
        (is_inflated, "ONE_UNIT"),
        (_has_no_spread(), "FLAT"),
        (ONE, "OK"),
    )
    return _routine("status_of_error", "That of all that needs the variance.", [_FIGURES], cases)


def _checked(value: Node, status: Node, **condition: Node) -> Case:
    return Checked(where(_is_undefined(status), NAN, value), status).case(**condition)


def _estimate() -> Routine:
    of_root, of_error = (r(_FIGURES, name=r.name[7:]) for r in (_root_status(), _error_status()))
    estimator = member(QUERY, "estimator")
    bias = hold(where(is_choice(estimator, "power"), 1 - 1 / _of("units"), 1) * _of("bias"), "bias")
    reduced = hold(_PLUGIN - bias, "reduced")
    leaves = any_of([less(reduced, _of("lower")), less(_of("upper"), reduced)])
    most = _MOST_CORRECTION * _of("jackknife_error") + Fraction(1, 2**40) * call("abs", _PLUGIN)
    astray = any_of([hold(leaves, "leaves"), less(hold(most, "most"), call("abs", bias))])
    is_guarded = is_choice(estimator, "guarded")
    stops = all_of([is_guarded, any_of([astray, equal(of_root, _status("WEAK"))])])
    cases = [
        _checked(_PLUGIN, of_root, when=equal(member(QUERY, "order"), 0)),
        Checked(NAN, of_error).case(when=_is_undefined(of_error)),
        Checked(_PLUGIN, where(less(0, of_root), of_root, _status("STOPPED"))).case(when=stops),
        Checked(reduced, of_root).case(),
    ]
    doc = "The plug-in, less its bias of order 1/n."
    return _routine("estimate_of", doc, [QUERY, _FIGURES], cases, CHECKED)


def _stderr() -> Routine:
    case = _checked(_of("error"), _error_status()(_FIGURES, name="status"))
    return _routine("stderr_of", "The sandwich's.", [_FIGURES], [case], CHECKED)


def _bends() -> tuple[Node, Node, Node]:
    """Whether limits are found on the scale of log((T - lower) / (upper - T)), and its slopes."""
    inside = [less(_of("lower"), _PLUGIN), less(_PLUGIN, _of("upper"))]
    is_bent = all_of([_is_set("is_mapped"), hold(all_of(inside), "is_inside")])
    below = hold(1 / hold(_PLUGIN - _of("lower")), "below")
    return hold(is_bent, "is_bent"), below, hold(1 / hold(_of("upper") - _PLUGIN), "above")


@cache
def _widened_error() -> Routine:
    per_unit = hold(1 / _of("units"), "per_unit")
    hidden = leverage_terms(1 - per_unit, ONE, per_unit, _is_set("is_design"))["hidden"]
    widened = call("max", _of("jackknife_error"), _of("error") * sqrt(1 + hidden))
    is_settled = less(_MOST_AMPLIFICATION, _of("amplification"))
    doc = "The jackknife's error. An output that one unit settles gets the allowance for leverage."
    cases = [Case(widened, is_settled), Case(_of("jackknife_error"))]
    return _routine("widened_error", doc, [_FIGURES], cases)


def _jackknife_limit() -> Routine:
    z, is_symmetric = argument("z"), is_choice(_ALTERNATIVE, "symmetric")
    t = student_quantile()(call("abs", z), _of("freedom"), name="t")
    step = hold(where(less(z, 0), -t, t) * _widened_error()(_FIGURES, name="error"), "step")
    is_bent, below, above = _bends()
    turn = hold(call("max", -700, call("min", step * hold(below + above), 700)), "turn")
    bent = _PLUGIN + call("expm1", turn) / hold(below + above * call("exp", turn))
    on_curve, sign = curves.distance_on_curve(_FIGURES), where(less(z, 0), -1, 1)
    wider = call("max", on_curve(_FIGURES, z), on_curve(_FIGURES, -z))
    cases = [
        Case(_PLUGIN + sign * wider, all_of([_is_set("has_curve"), is_symmetric])),
        Case(_PLUGIN + sign * on_curve(_FIGURES, z), _is_set("has_curve")),
        Case(_PLUGIN + sign * curves.distance_from_bound(_FIGURES, z), _is_set("trials")),
        Case(_PLUGIN + step, is_symmetric),
        Case(bent, is_bent),
        Case(_PLUGIN + step),
    ]
    doc = "The t limit with the tail of z; for exp(b) and its kin, on the scale of b."
    return _routine("jackknife_limit", doc, [QUERY, _FIGURES, z], cases)


def _limits() -> Routine:
    z, status = argument("z"), _error_status()(_FIGURES, name="status")
    is_symmetric = is_choice(_ALTERNATIVE, "symmetric")
    has_series = all_of([is_choice(member(QUERY, "method"), "series"), less(0, _of("error"))])
    series = Checked.of(series_limit()(QUERY, SUMS, _PLUGIN, z, name="series"))

    def case(limit: Node, is_sound: Node, **condition: Node) -> Case:
        within = hold(call("max", _of("lower"), call("min", limit, _of("upper"))), "within")
        doubt = where(any_of([is_sound, less(0, status)]), status, _status("BREAKDOWN"))
        return Checked(where(is_symmetric, limit, within), doubt).case(**condition)

    stays = all_of([at_most(_of("lower"), series.value), at_most(series.value, _of("upper"))])
    cases = [
        Checked(NAN, status).case(when=_is_undefined(status)),
        case(series.value, hold(all_of([less(series.status, 1), stays]), "holds"), when=has_series),
        case(_jackknife_limit()(QUERY, _FIGURES, z, name="limit"), ONE),
    ]
    doc = "The confidence limit at the normal quantile z, and whether to trust it."
    limit_at = _routine("limit_at", doc, [QUERY, _FIGURES, SUMS, z], cases, CHECKED)

    level = member(QUERY, "level")
    is_less, is_greater = (is_choice(_ALTERNATIVE, each) for each in ("less", "greater"))
    tail = hold(where(any_of([is_less, is_greater]), 1 - level, hold(1 - level) / 2), "tail")
    z = hold(call("normal_quantile", tail), "z")
    low = Checked.of(limit_at(QUERY, _FIGURES, SUMS, z, name="low"))
    high = Checked.of(limit_at(QUERY, _FIGURES, SUMS, -z, name="high"))
    end = hold(where(_is_undefined(low.status), NAN, INFINITY), "open_end")
    found = [
        ((-end, high.value, high.status), is_less),
        ((low.value, end, low.status), is_greater),
        ((low.value, high.value, call("max", low.status, high.status)), ONE),
    ]
    cases = [Case(dict(zip(LIMITS.fields, each, strict=True)), when) for each, when in found]
    return _routine(
        "limits_of", "Both ends of an interval.", [QUERY, _FIGURES, SUMS], cases, LIMITS
    )


def _tail() -> Routine:
    gap, step = argument("gap"), argument("step")
    t = hold(where(equal(step, 0), 0, step / _widened_error()(_FIGURES, name="error")), "t")

    def normal(z: Node) -> Node:
        return call("erfc", z * Fraction(math.sqrt(0.5))) / 2

    cases = [
        Case(normal(curves.z_on_curve(_FIGURES)(_FIGURES, gap)), _is_set("has_curve")),
        Case(normal(curves.z_from_bound(_FIGURES, gap)), _is_set("trials")),
        Case(student_tail()(call("abs", t), _of("freedom"))),
    ]
    doc = "That of the limit which lies at the null, so far away on the scale of the limits."
    return _routine("tail_at_null", doc, [_FIGURES, gap, step], cases)


def _pvalue() -> Routine:
    null = member(QUERY, "null_value")
    gap, (is_bent, below, above) = hold(null - _PLUGIN, "gap"), _bends()
    turn = hold(call("log1p", gap * below) - call("log1p", -gap * above), "turn")
    cases = [
        Case(gap, is_choice(_ALTERNATIVE, "symmetric")),
        Case(gap * INFINITY, any_of([less(null, _of("lower")), less(_of("upper"), null)])),
        Case(turn / hold(below + above), is_bent),
        Case(gap),
    ]
    doc = "From the plug-in to the null, on the scale of the limits."
    step = _routine("step_to_null", doc, [QUERY, _FIGURES], cases)(QUERY, _FIGURES, name="step")
    status, tail = (
        _error_status()(_FIGURES, name="status"),
        _tail()(_FIGURES, gap, step, name="tail"),
    )
    is_lost = all_of([_has_no_spread(), equal(_of("is_census"), 0)])
    is_lost = hold(any_of([_is_undefined(status), is_lost]), "is_lost")
    values = [
        (NAN, is_lost),
        (where(less(0, step), tail, 1 - tail), is_choice(_ALTERNATIVE, "less")),
        (where(less(step, 0), tail, 1 - tail), is_choice(_ALTERNATIVE, "greater")),
        (2 * tail, ONE),
    ]
    cases = [Checked(value, status).case(when=when) for value, when in values]
    doc = "The test that inverts the jackknife's interval."
    return _routine("pvalue_of", doc, [QUERY, _FIGURES], cases, CHECKED)


@cache
def rules_of_equations() -> Rules:
    routines = [*row_rules(), _estimate(), _stderr(), _limits(), _pvalue()]
    routines += [*block_rules(), short_series()]
    return Rules(routines, DOUBTS, PIECES, SLICES, are_of_equations=True)
