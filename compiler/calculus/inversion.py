"""The search for the z at which a confidence limit equals the null value.

The limit rises with z, so each guess narrows a bracket. The next one is the secant's, which needs
about seven turns; where that would leave the bracket, or is slow to settle, it is the midpoint.
"""

from fractions import Fraction

from ..graph.functions import call
from ..graph.logic import all_of, any_of, at_most, equal, less, where
from ..graph.node import Node, const, hold
from ..graph.routine import QUERY, Case, Loop, Routine, argument, member
from ..graph.symbols import Record
from .confidence import PLUGIN

_FIELDS = ("z", "found", "low", "high", "last_z", "last_gap", "longest_step")
_RECORD = Record("search", _FIELDS)
SEARCH = argument("search", _RECORD)

_NULL = member(QUERY, "null_value")
_FAR = 40  # the normal tail beyond this is zero in a double
_NARROWEST = Fraction("1e-14")  # about the spacing of doubles there
_MOST_TURNS = 112  # half of them shrink the longest step to nothing, and the rest the bracket


def search(given: tuple[Node, ...], error: Node, limit: Node, suffix: str) -> Loop:
    """`limit` is that at the search's z. Both read `given`, which end with `e` and the plug-in."""
    e = given[-2]
    first = Routine(
        "first_guess",
        "The z of the normal approximation. Without a standard error there is nothing to find.",
        [QUERY, e, PLUGIN],
        [Case(_first_guess(error))],
        _RECORD,
        divides=True,
    )
    following = Routine(
        "next_guess" + suffix,
        "The secant's, if it stays in the bracket and its steps keep shrinking; else the midpoint.",
        [*given, SEARCH],
        [Case(_next_guess(error, limit))],
        _RECORD,
        divides=True,
    )
    start, step = first(QUERY, e, PLUGIN), following(*given, SEARCH)
    return Loop(SEARCH, start, step, until=less(0, member(SEARCH, "found")), most=_MOST_TURNS)


def _gap(limit: Node, error: Node) -> Node:
    spread = call("abs", hold(limit - PLUGIN)) + call("abs", hold(_NULL - PLUGIN)) + 4 * error
    note = "kept below 1, since far limits run away"
    return hold(hold(limit - _NULL) / hold(spread, "spread"), "gap", note)


def _not_far(z: Node) -> Node:
    return call("max", -_FAR, call("min", z, _FAR))


def _first_guess(error: Node) -> dict[str, Node]:
    normal = hold(hold(_NULL - PLUGIN) / error, "normal")
    note = "A second point for the secant, too far off to be taken for a settled one."
    other = hold(where(less(normal, 0), 1, -1), "other", note)
    return {
        "z": _not_far(normal),
        "found": where(less(0, error), 0, 1),
        "low": const(-_FAR),
        "high": const(_FAR),
        "last_z": other,
        "last_gap": hold(other - normal) / hold(call("abs", normal) + 5),
        "longest_step": const(4 * _FAR),
    }


def _next_guess(error: Node, limit: Node) -> dict[str, Node]:
    z, found, low, high, last_z, last_gap, longest = (member(SEARCH, name) for name in _FIELDS)
    gap, below = _gap(limit, error), hold(less(limit, _NULL), "below")
    low, high = hold(where(below, z, low), "low"), hold(where(below, high, z), "high")
    last_step = hold(z - last_z, "last_step")
    secant = hold(_not_far(z - gap * last_step / hold(gap - last_gap)), "secant")
    step = hold(call("abs", hold(secant - z)), "step")
    inside = hold(at_most(low, secant), "above_low"), hold(at_most(secant, high), "below_high")
    usable = hold(all_of([*inside, at_most(step, longest)]), "usable")
    is_local = less(call("abs", last_step), Fraction("1e-4"))
    note = "The next step would be lost in rounding."
    settled = hold(all_of([usable, is_local, less(step, Fraction("1e-9"))]), "settled", note)
    stays = hold(any_of([less(0, found), equal(limit, _NULL)]), "stays")
    return {
        "z": where(stays, z, where(usable, secant, (low + high) / 2)),
        "found": where(any_of([stays, settled, less(high - low, _NARROWEST)]), 1, 0),
        "low": low,
        "high": high,
        "last_z": z,
        "last_gap": gap,
        "longest_step": longest / 2,
    }
