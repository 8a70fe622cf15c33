"""The limits of rates: Wilson's for one, and for two, those recovered from each one's (MOVER).

docs/method.md has the formulas.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial, reduce

from ..graph.core import Affine, Power, Step
from ..graph.functional import Rates
from ..graph.functions import call
from ..graph.logic import INFINITY, all_of, any_of, equal, less, where
from ..graph.node import ZERO, Node, Rational, add, hold, power, sqrt, symbol
from ..graph.routine import Case, Routine, argument, member
from ..graph.statuses import status
from ..graph.symbols import Size
from .contraction import Contracted
from .scaling import in_units
from .standardised import Standardised

_LEAST_EFFECT = Fraction(1, 10**9)  # of a design; less is rounding
_DOUBTED_EVENTS = 4


def fields_of(rates: Rates | None) -> tuple[str, ...]:
    """Returns those that an expansion has for them."""
    numbers = range(1, len(rates.rates) + 1) if rates else ()
    names = [f"{name}_{k}" for k in numbers for name in ("rate", "trials")]
    return (*names, "trials_freedom") if names else ()


def terms_of(rates: Rates, s: Standardised | Contracted) -> dict[str, Node]:
    """Under a design, the trials are as many as would give its variance (Korn and Graubard).

    Where it shows none, as with no events, each unit counts as one trial.
    """
    values = [hold(call("max", 0, call("min", in_units(r.value), 1)), "rate") for r in rates.rates]
    trials = [hold(symbol(Size(r.sample)) * in_units(r.trials), "trials") for r in rates.rates]
    freedom = INFINITY
    if isinstance(s, Contracted) and s.is_design is not ZERO:
        parts = zip(rates.rates, values, trials, strict=True)
        binomial = hold(add(in_units(r.slope) ** 2 * p * hold(1 - p) / n for r, p, n in parts))
        effect = hold(s.reported_stderr**2 / binomial, "design_effect")
        is_known = all_of([s.is_design, less(_LEAST_EFFECT, effect), less(effect, INFINITY)])
        is_known = hold(is_known, "is_known")
        counts = (n * p * hold(1 - p) for p, n in zip(values, trials, strict=True))
        events = hold(reduce(partial(call, "min"), counts) / effect, "events")
        note = "A few events that happen to be light do not show a gain over independent rows."
        drawn = hold((effect * events + _DOUBTED_EVENTS) / hold(events + _DOUBTED_EVENTS))
        effect = hold(call("max", effect, drawn), "trusted_effect", note)
        units = (hold(s.freedoms[r.sample] + 1) * in_units(r.trials) for r in rates.rates)
        trials = [
            where(s.is_census, 0, where(is_known, n / effect, where(s.is_design, few, n)))
            for n, few in zip(trials, units, strict=True)
        ]
        freedom = where(is_known, s.freedom, INFINITY)
    terms = (term for pair in zip(values, trials, strict=True) for term in pair)
    named = dict(zip(fields_of(rates), (*terms, freedom), strict=True))
    return named | {"trials_1": rates.is_told * named["trials_1"]}


def _listed(rates: Rates, e: Node) -> list[tuple[Node, Node]]:
    members = [member(e, name) for name in fields_of(rates)]
    return [*zip(members[:-1:2], members[1::2], strict=True)]


def applies(rates: Rates, e: Node) -> Node:
    """No events are enough for limits, though they may leave the statistic itself undefined."""
    reported = member(e, "status")
    is_sound = any_of([less(reported, status("LEAVE_OUT")), equal(reported, status("UNRESOLVED"))])
    has_trials = (less(0, n) for _, n in _listed(rates, e))
    return hold(all_of([*has_trials, is_sound]), "is_of_rates")


def typical_step(rates: Rates, e: Node) -> Node:
    """Returns what stands for the standard error, which may be 0, in a search."""
    return 1 / sqrt(_listed(rates, e)[0][1])


@cache
def _wilson() -> Routine:
    rate, trials, z = map(argument, ("rate", "trials", "z"))
    square, is_lower = hold(z**2, "square"), hold(less(z, 0), "is_lower")
    events = hold(trials * where(is_lower, rate, 1 - rate), "events", "or else the failures")
    note = "Without this, under four events would put the limit too far from 0."
    shortfall = hold(call("max", 1 - events / 4, 0), "shortfall")
    x = hold(events * (1 - call("min", square, 1) * shortfall**2 / 2), "fewer", note)
    spread = sqrt(hold(square * call("max", x * hold(1 - x / trials) + square / 4, 0)))
    lower = hold(x**2 / trials * call("inverse", hold(x + square / 2 + spread)), "lower")
    cases = [Case(where(is_lower, lower, 1 - lower))]
    doc = "Wilson's limit of a rate, at the normal quantile z."
    return Routine("wilson_limit", doc, [rate, trials, z], cases, divides=True)


def limit_of(rates: Rates, e: Node, z: Node, *, has_designs: bool) -> Node:
    if has_designs:
        t = call("student_quantile", call("abs", z), member(e, "trials_freedom"))
        z = hold(where(less(z, 0), -t, t), "t")
    falls = sum(map(_falls, rates.steps)) % 2
    z, listed = -z if falls else z, _listed(rates, e)
    core = _of_sum(rates.weights, listed, z) if rates.weights else _of_ratio(listed, z)
    return reduce(_mapped, rates.steps[::-1], hold(core, "core"))


def _falls(step: Step) -> bool:
    is_power = isinstance(step, Power) and step.exponent < 0
    return is_power or (isinstance(step, Affine) and step.weight.data < 0)


def _mapped(value: Node, step: Step) -> Node:
    if isinstance(step, Affine):
        return hold(step.weight * value + step.offset)
    return hold(power(value, *step) if isinstance(step, Power) else call(step.function, value))


def _of_sum(weights: Sequence[Rational], listed: list[tuple[Node, Node]], z: Node) -> Node:
    pairs = [*zip(weights, listed, strict=True)]
    limits = [hold(_wilson()(*rate, z if weight > 0 else -z)) for weight, rate in pairs]
    if not limits[1:]:
        return weights[0] * limits[0]
    steps = (w * hold(limit - p) for (w, (p, _)), limit in zip(pairs, limits, strict=True))
    distance = sqrt(hold(add(step**2 for step in steps)))
    return hold(add(w * p for w, (p, _) in pairs)) + where(less(z, 0), -distance, distance)


def _of_ratio(listed: list[tuple[Node, Node]], z: Node) -> Node:
    """The upper limit is one over the lower one of the reciprocal (Donner and Zou)."""
    is_lower, size = hold(less(z, 0), "is_lower"), call("abs", z)
    top, bottom = (
        [hold(where(is_lower, a, b)) for a, b in zip(*pair, strict=True)]
        for pair in (listed, listed[::-1])
    )
    low, high = hold(_wilson()(*top, -size), "low"), hold(_wilson()(*bottom, size), "high")
    both, above = hold(top[0] * bottom[0], "both"), hold(low * hold(2 * top[0] - low), "above")
    root = sqrt(call("max", hold(both**2 - above * high * hold(2 * bottom[0] - high)), 0))
    lower = hold(above * call("inverse", hold(both + root)), "lower")
    return where(is_lower, lower, 1 / lower)
