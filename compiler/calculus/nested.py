"""The default confidence limit: the series, repaired by terms of higher order alone.

It is a chain of increasing maps of z, so a higher level never gives a narrower interval:

1. the series of the statistic's core (see `rescaling`), on a Box-Cox scale that removes [1,2,12],
   rearranged so that it cannot turn back;
2. a widening of order n^-3/2, since small samples understate their own higher moments;
3. the way back from the Box-Cox scale;
4. near a bound, a curve that approaches it and never reaches it, unless the statistic can;
5. the way back from the core.

Clusters and series also have a floor on the width. docs/method.md has the formula.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

from ..graph.core import Core
from ..graph.functional import Output
from ..graph.functions import call
from ..graph.logic import INFINITY, all_of, less, where
from ..graph.node import ZERO, Node, Operand, const, hold, sqrt
from ..graph.routine import BRACKETS, Case, Routine, member
from .confidence import PLUGIN, Z
from .rescaling import Rescaled
from .ways import BY_UNITS

# The weights of the widening's terms. They are not derived, but fitted to coverage by
# benchmarks/fit_nested.py. The symmetric ones are of order n^-2, which is that interval's error.
WEIGHTS: tuple[Operand, ...] = (17, Fraction("1.6"), Fraction("0.29"), 15)
SYMMETRIC_WEIGHTS: tuple[Operand, ...] = (26, Fraction("0.13"), Fraction("1.8"), Fraction("1.1"))

_MOST_WIDENING, _MOST_SYMMETRIC_WIDENING = 4, 10
_FAR_TAIL = 4  # the z from which a limit leaves the Box-Cox scale behind
# How far toward a bound a limit goes before it curves away.
_KNEE, _KNEE_OF_RATIO = Fraction(2, 3), Fraction(9, 10)
# Between these, a statistic comes to be taken for a parabola with its vertex at the bound.
_LEAST_SIGN, _FULL_SIGN = Fraction(2, 5), Fraction(4, 5)


Terms = Callable[[str], Node]


class Floor(NamedTuple):
    """The t interval of a design, which the nested one is no narrower than."""

    freedom: Node
    error: Node  # in the expansion's standard errors


def step_to_limit(
    e: Node, symmetric: Node, output: Output, floor: Floor | None, z: Node, is_symmetric: Node
) -> Node:
    """In standard errors, on the core's scale. `symmetric` is the argument that takes that flag."""
    scale = Rescaled(output.core, e, PLUGIN)
    in_errors = partial(
        _nested_step(scale, symmetric, output), e, PLUGIN if scale.ways_back else ZERO
    )
    step = hold(in_errors(z, is_symmetric), "own")
    if not floor:
        return step
    width = call("abs", hold(step - in_errors(-z, is_symmetric)))
    least = hold(call("student_quantile", call("abs", z), floor.freedom) * floor.error, "least")
    padding = hold(_positive(least - width / 2), "padding", "up to the width of the t interval")
    return hold(step + where(less(z, 0), -padding, padding), "padded")


def nested_limit(e: Node, symmetric: Node, output: Output, floor: Floor | None) -> Routine:
    """It may pass a bound that the statistic can reach, so that a p-value can be found there."""
    scale = Rescaled(output.core, e, PLUGIN)
    step = step_to_limit(e, symmetric, output, floor, Z, symmetric)
    y = scale.back(_within_bounds(step, scale))
    if scale.ways_back:
        plain = Rescaled(Core((), output.bounds), e, PLUGIN)
        y = where(less(0, member(e, "is_expanded")), y, _within_bounds(step, plain))
    error = member(e, "standard_error")
    return Routine(
        "nested_limit" + BY_UNITS.suffix * bool(floor),
        "The limit, kept within the statistic's range unless it is symmetric.",
        [*[BRACKETS] * bool(floor), e, PLUGIN, Z, symmetric],
        [Case(PLUGIN + error * step, ZERO if y is step else symmetric), Case(PLUGIN + error * y)],
        divides=True,
    )


def _nested_step(scale: Rescaled, symmetric: Node, output: Output) -> Routine:
    e, side, distance = scale.e, _side(), hold(call("abs", Z), "distance")
    hidden = ZERO
    if output.slopes:
        note = "for the variance that leverage hides"
        hidden = where(less(0, member(e, "per_row")), member(e, "hidden"), 0)
        hidden = hold(distance * (sqrt(1 + hidden) - 1), "unseen", note)
    return Routine(
        "nested_step",
        "From the plug-in to the limit, in standard errors: the series, made to rise with z.",
        [e, PLUGIN if scale.ways_back else ZERO, Z, symmetric],
        [
            Case(side * hold(_half_width(partial(member, e), distance) + hidden), symmetric),
            Case(side * hold(_outward(scale, side, distance) + hidden)),
        ],
        divides=True,
    )


def _side() -> Node:
    return hold(where(less(Z, 0), -1, 1), "side")


def _half_width(term: Terms, distance: Node) -> Node:
    b_12p2, b_1p4 = (hold(_positive(term(name)), name) for name in ("b_12p2", "b_1p4"))
    terms = (term("c0") ** 2 * b_12p2, term("c2") ** 2 * b_1p4, b_1p4**2, b_12p2**2)
    series = _stretched(distance, term("e1"), term("e3")) + term("e5") * distance**5
    widening = _widening(SYMMETRIC_WEIGHTS, terms, _MOST_SYMMETRIC_WIDENING)
    return hold(series + widening * distance**2 / 2, "half_width")


def _outward(scale: Rescaled, side: Node, distance: Node) -> Node:
    """How far the limit lies from the plug-in on its own side, in standard errors."""
    term = scale.term
    shift, skew = hold(side * term("c0"), "shift"), hold(side * term("c2"), "skew")
    b_1_2_12, b_12p2 = term("b_1_2_12"), _positive(term("b_12p2"))
    # Only the short side changes scale. On the long one it would run away, or cost coverage.
    own, most = side * b_1_2_12, 3 * skew
    rate = call("max", call("min", own, most), call("min", call("max", own, most), 0))
    rate = hold(ZERO if own is ZERO else rate, "rate", "the median of [1,2,12], 3 c2 and 0")
    box_cox = ZERO if own is ZERO else hold(call("min", rate, 0), "box_cox")
    k = hold(skew - box_cox / 2, "k")
    # Student's terms of order n^-2, less what the widening will give a normal mean.
    few = hold(
        term("per_row") ** 2 * call("min", 3 * term("per_row") + Fraction(1, 4), 1), "few_rows"
    )
    linear = term("c1") - box_cox * shift + 13 * few / 4
    cubic = term("c3") - box_cox * k - box_cox**2 / 6 + 2 * few
    u = _stretched(distance, hold(linear, "linear"), cubic - 2 * k**2 / 3)
    series = hold(shift + u + k * u**2 + 2 * k**2 * u**3 / 3, "series", "It rises with u.")

    note = "the curvature that no change of scale removes"
    curvature = hold(_positive(b_12p2 - b_1_2_12**2), "intrinsic", note)
    # A long tail is no cause to widen the other side.
    tails = hold(_positive(term("b_1p4") - 9 * call("min", skew, 0) ** 2), "tails")
    long_tail = hold(_positive(most - 3 * own / 2), "long_tail", "[1^3], if it is on this side")
    terms = (
        _positive(shift) * b_12p2,
        tails * sqrt(tails),
        curvature * sqrt(curvature),
        long_tail**2 * sqrt(term("per_row")),
    )
    widening = hold(_widening(WEIGHTS, terms, _MOST_WIDENING) * distance**2 / 2)
    if scale.core.is_ratio:
        note = "The widening alone takes no ratio to zero or to infinity."
        gap = hold(call("abs", _room(scale, side) - series), "gap", note)
        return hold(series + widening - widening**2 * call("inverse", gap + widening), "outward")
    x = hold(series + widening, "on_scale")

    exponent = hold(rate * x, "exponent")
    back = hold(where(less(exponent, 0), call("expm1_below_0", exponent) / rate, x), "back")
    note = "That map has an end, beyond which a p-value would be 0. This passes it."
    beyond = hold(call("min", -box_cox, 1) ** 3 * (distance / _FAR_TAIL) ** 6, "beyond", note)
    return hold(back + beyond, "outward")


def _positive(value: Node) -> Node:
    return call("max", value, 0)


def _stretched(x: Node, linear: Node, cubic: Node) -> Node:
    """x (1 + linear) + cubic x^3 to first order in both, and rising without end for any of them."""
    u = hold(x * where(less(linear, 0), 1 / (1 - linear), 1 + linear), "u")
    growth = hold(cubic * u**2, "growth")
    damped = hold(u * call("inverse_cbrt", 1 + 3 * call("abs", growth)), "damped")
    return hold(where(less(growth, 0), damped, u * (1 + growth)), "u")


def _widening(weights: tuple[Operand, ...], terms: tuple[Node, ...], most: int) -> Node:
    total = hold(sum((w * t for w, t in zip(weights, terms, strict=True)), const(0)))
    return hold(total / (1 + total / most), "widening")


def _room(scale: Rescaled, side: Node) -> Node:
    """The distance to the nearest end on this side."""
    ahead = (where(less(0, side * end), side * end, INFINITY) for end in scale.ends())
    return hold(reduce(partial(call, "min"), ahead), "room")


def _within_bounds(step: Node, scale: Rescaled) -> Node:
    low, high = scale.core.bounds
    if (low < 0 < high) if scale.core.is_ratio else math.isinf(low) and math.isinf(high):
        return step
    y, flat = step, list(map(scale.end_at, scale.core.flat_bounds))
    knee = _KNEE_OF_RATIO if scale.core.is_ratio else _KNEE
    for end in sorted(scale.ends(), key=lambda end: end not in flat):
        # A hyperbola takes over at the knee, with the same slope.
        gone = hold(y / end, "gone")
        curved = end * (1 - (1 - knee) ** 2 / (gone + 1 - 2 * knee))
        y = hold(where(less(knee, gone), curved, y), "within")
        y = _as_parabola(y, end, scale.term) if end in flat else y
    return y


def _as_parabola(y: Node, end: Node, term: Terms) -> Node:
    """A statistic such as R^2 has no slope at its bound, and there it is a chi-square.

    Its root is then near to normal, and that root's limit does reach the bound.
    """
    own, side = term("b_1_2_12"), _side()
    curving = hold(-2 * own * end, "curving", "1 for a parabola")
    b_11 = own / 2 + term("c2") - 2 * term("c0")
    freedom = hold(-2 * hold(b_11) * end, "freedom", "of the chi-square; about 1 or more")
    # The second sign is the steadier, but holds far from the bound too.
    sign = call("max", curving, where(less(0, side * end), freedom, 0))
    trust = hold(call("min", (sign - _LEAST_SIGN) / (_FULL_SIGN - _LEAST_SIGN), 1), "trust")
    excess = hold(Fraction(11, 10) * (sqrt(call("max", freedom, 1)) - 1), "excess")
    toward = hold(where(less(end, 0), -Z, Z) + excess, "toward")
    student = hold(toward * (1 + 3 * term("per_row") * toward**2 / 2), "student")
    note = "of the root, which lies 2 `end` of its own standard errors from the bound"
    left = hold(1 - student / call("abs", 2 * end), "left", note)
    further = hold(side * (end * (1 - left * call("abs", left)) - y), "further")
    applies = all_of([less(0, trust), less(0, further)])
    return hold(where(applies, y + side * trust * further, y), "reached")


def breakdown(e: Node, bare: Node, bounds: tuple[float, float]) -> Routine:
    term = partial(member, e)
    second = term("c0") + term("c2") * Z**2
    third = term("c1") * Z + term("c3") * Z**3
    slope = term("c1") + 2 * term("c2") * Z + 3 * term("c3") * Z**2
    corrections = hold(call("abs", second) + call("abs", third), "corrections")
    signs = [
        hold(
            corrections / call("max", call("abs", Z), 2),
            "outweighs",
            "Do they outweigh the normal term?",
        ),
        hold(-slope, "turns_back", "Does the series fall as z rises?"),
        hold(term("b_1p4") * 10 / 9, "one_row", "Has one row nearly all of the variance?"),
    ]
    step = term("standard_error") * hold(Z + second + third)
    for bound in filter(math.isfinite, bounds):
        beyond = where(bare, step / (const(Fraction(bound)) - PLUGIN), 0)
        if beyond is not ZERO:
            signs.append(hold(beyond, "leaves_range", "Does the bare series pass a bound?"))
    worst = reduce(lambda a, b: call("max", a, b), signs)
    doc = "How far the expansion is from holding at z. From 1 up, it has broken down."
    return Routine("breakdown", doc, [e, PLUGIN, Z, bare], [Case(worst)], divides=True)
