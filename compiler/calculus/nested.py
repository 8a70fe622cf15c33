"""The default confidence limit: the series, repaired by terms of higher order alone.

It is a chain of increasing maps of z, so a higher level never gives a narrower interval:

1. the series' own terms, rearranged so that none can turn back;
2. a widening of order n^-3/2, since small samples understate their own higher moments;
3. near a bound of the statistic, a bend that approaches the bound and never reaches it.
"""

import math
from fractions import Fraction
from functools import reduce

from ..graph.formulas import Routine
from ..graph.node import Node, Operand, call, const, hold, sqrt, symbol
from ..graph.symbols import Argument
from .limits import PLUGIN, SYMMETRIC, Z, term, where

# The weights of the widening's four terms. They are not derived, but fitted to coverage by
# benchmarks/fit_nested.py. The symmetric ones are of order n^-2, which is that interval's error.
WIDENING: tuple[Operand, ...] = (25, 14, Fraction("0.6"), Fraction("0.5"))
SYMMETRIC_WIDENING: tuple[Operand, ...] = (34, 11, Fraction("1.3"), Fraction("0.9"))

_MOST_WIDENING = 10
_KNEE = Fraction(2, 3)  # how far toward a bound a limit goes before it is bent


def nested_limit(bounds: tuple[float, float]) -> Routine:
    side = hold(where(call("less", Z, 0), -1, 1), "side")
    distance = hold(call("abs", Z), "distance")
    curvature, kurtosis = (hold(_positive(term(name)), name) for name in ("curvature", "kurtosis"))

    shift, skew = hold(side * term("c0"), "shift"), hold(side * term("c2"), "skew")
    u = _stretched(distance, term("c1"), term("c3") - 2 * skew**2 / 3)
    outward = hold(shift + u + skew * u**2 + 2 * skew**2 * u**3 / 3, "outward", "rises with u")
    roots = kurtosis * sqrt(kurtosis), curvature * sqrt(curvature)
    terms = (_positive(shift) * curvature, _positive(skew) * kurtosis, *roots)
    one_sided = side * hold(outward + _widening(WIDENING, terms) * distance**2 / 2)

    terms = (shift**2 * curvature, skew**2 * kurtosis, kurtosis**2, curvature**2)
    half_width = _stretched(distance, term("e1"), term("e3")) + term("e5") * distance**5
    symmetric = side * hold(half_width + _widening(SYMMETRIC_WIDENING, terms) * distance**2 / 2)

    step = hold(term("standard_error") * one_sided, "step")
    limit = PLUGIN + step
    for direction, bound in zip((-1, 1), bounds, strict=True):
        if math.isfinite(bound):
            limit = _bent(limit, direction * step, direction, const(Fraction(bound)))
    limit = where(SYMMETRIC, PLUGIN + term("standard_error") * symmetric, limit)
    doc = "The series to its order, made to rise with z and to keep within the statistic's range."
    return Routine("nested_limit", doc, ({"limit": limit},), divides=True)


def _positive(value: Node) -> Node:
    return call("max", value, 0)


def _stretched(x: Node, linear: Node, cubic: Node) -> Node:
    """x (1 + linear) + cubic x^3 to first order in both, and rising without end for any of them."""
    u = hold(x * where(call("less", linear, 0), 1 / (1 - linear), 1 + linear), "u")
    bend = hold(cubic * u**2, "bend")
    damped = u * call("pow", 1 + 3 * call("abs", bend), Fraction(-1, 3))
    return hold(where(call("less", bend, 0), damped, u * (1 + bend)), "u")


def _widening(weights: tuple[Operand, ...], terms: tuple[Node, ...]) -> Node:
    total = hold(sum((w * t for w, t in zip(weights, terms, strict=True)), const(0)))
    return hold(total / (1 + total / _MOST_WIDENING), "widening")


def _bent(limit: Node, step: Node, direction: int, bound: Node) -> Node:
    """A hyperbola takes over at the knee, with the same slope."""
    room = hold(direction * (bound - PLUGIN), "room")
    left = (1 - _KNEE) ** 2 * room / (step / room + 1 - 2 * _KNEE)
    past_knee = call("less", 0, room) * call("less", _KNEE * room, step)
    return where(past_knee, bound - direction * left, limit)


def strain(bounds: tuple[float, float]) -> Routine:
    second = term("c0") + term("c2") * Z**2
    third = term("c1") * Z + term("c3") * Z**3
    slope = term("c1") + 2 * term("c2") * Z + 3 * term("c3") * Z**2
    corrections = hold(call("abs", second) + call("abs", third), "corrections")
    signs = [
        hold(corrections / call("max", call("abs", Z), 2), "outweighs", "the normal term"),
        hold(-slope, "turns_back", "the series, as z rises"),
        hold(term("kurtosis") * 10 / 9, "one_row", "has nearly all of the variance"),
    ]
    step = term("standard_error") * hold(Z + second + third)
    for bound in filter(math.isfinite, bounds):
        beyond = where(symbol(Argument("bare")), step / (const(Fraction(bound)) - PLUGIN), 0)
        signs.append(hold(beyond, "leaves_range", "the bare series"))
    worst = reduce(lambda a, b: call("max", a, b), signs)
    doc = "How far the expansion is from holding at z. From 1 up, it has broken down."
    return Routine("strain", doc, ({"strain": worst},), divides=True)
