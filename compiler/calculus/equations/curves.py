"""Limits that are no multiple of a standard error: a quantile's, and those at a bound.

A quantile's distances to its limits are kept at a few levels, and are straight between them.
"""

from fractions import Fraction
from functools import partial
from itertools import pairwise

from ...graph.equations import CURVE_NODES as NODES
from ...graph.functions import call
from ...graph.logic import INFINITY, at_most, equal, less, where
from ...graph.node import ZERO, Node, const, hold, sqrt
from ...graph.routine import Case, Routine, argument, member

FIELDS = (
    "trials", "has_curve", "curve_error",
    *(f"{side}{k}" for side in ("below", "above") for k in range(len(NODES))),
)  # fmt: skip
_SLACK = Fraction(1, 10**9)
_routine = partial(Routine, divides=True, on_scalars=True)


def _points(f: Node, side: Node) -> list[tuple[Node, Node]]:
    """Returns each node with its distance. A design may have changed the error since."""
    error = member(f, "curve_error")
    scale = hold(where(less(0, error), member(f, "jackknife_error") / error, 1), "scale")
    is_below = hold(less(side, 0), "is_below")
    steps = (
        where(is_below, member(f, f"below{k}"), member(f, f"above{k}")) for k in range(len(NODES))
    )
    points = zip(NODES, steps, strict=True)
    return [(ZERO, ZERO), *((const(Fraction(str(z))), hold(scale * step)) for z, step in points)]


def distance_on_curve(f: Node) -> Routine:
    z, (x, x0, x1, y0, y1) = argument("z"), map(argument, ("x", "x0", "x1", "y0", "y1"))
    cases = [
        Case(y1, less(x1 - _SLACK, x)),
        Case(INFINITY, equal(y1, INFINITY)),
        Case(y0 + hold(y1 - y0) * hold(x - x0) / hold(x1 - x0)),
    ]
    between = _routine(
        "between_nodes", "On the line through two points.", [x, x0, x1, y0, y1], cases
    )
    points, size = _points(f, z), hold(call("abs", z), "size")
    cases = [
        Case(between(size, a, b, before, after), at_most(size, b + _SLACK))
        for (a, before), (b, after) in pairwise(points)
    ]
    cases.append(Case(points[-1][1] * size / points[-1][0]))
    return _routine("distance_on_curve", "To a quantile's limit at z.", [f, z], cases)


def z_on_curve(f: Node) -> Routine:
    gap = argument("gap")
    points, size = _points(f, gap), hold(call("abs", gap), "size")
    cases = [Case(ZERO, equal(size, 0))]
    for (a, before), (b, after) in pairwise(points):
        share = call("max", hold(size - before) / hold(after - before), Fraction(1, 10**6))
        cases.append(Case(a + (b - a) * share, at_most(size, after)))
    last, step = points[-1]
    cases.append(Case(where(less(0, step), last * size / step, last)))
    return _routine("z_on_curve", "The size of the z whose limit is so far away.", [f, gap], cases)


def distance_from_bound(f: Node, z: Node) -> Node:
    """Returns that of Wilson's limit, for no events in so many trials."""
    square = hold(z**2, "square")
    return (
        hold(member(f, "upper") - member(f, "lower")) * square / hold(member(f, "trials") + square)
    )


def z_from_bound(f: Node, gap: Node) -> Node:
    room = hold(member(f, "upper") - member(f, "lower") - call("abs", gap), "room")
    return where(less(0, room), sqrt(member(f, "trials") * call("abs", gap) / room), INFINITY)
