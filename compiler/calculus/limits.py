"""Confidence limits: the expansion, and the series and ABC limits that follow from it.

In standard errors above the plug-in, the limit L(z) with P(T <= L) = Phi(z) is

    z + (c0 + c2 z^2) + (c1 z + c3 z^3) + O(n^-3/2),

where the first pair is O(n^-1/2) and the second O(1/n). The symmetric limit is
z + (e1 z + e3 z^3 + c2^2 z^5 / 2). docs/method.md derives both.
"""

from ..graph.formulas import Routine
from ..graph.node import Node, call, hold, sqrt, symbol
from ..graph.symbols import Argument, Term
from .difference import reweighted
from .rounding import EPSILON, TOLERANCE, gross_correction
from .standardised import Standardised

Z = symbol(Argument("z"))
SYMMETRIC = symbol(Argument("symmetric"))
PLUGIN = symbol(Argument("plugin"))

_FLAT_CURVATURE = 2
"""Past this [12^2], the quadratic term varies more than the linear one that the limits rest on."""


def term(name: str) -> Node:
    return symbol(Term(name))


def where(condition: Node, then: Node | int, otherwise: Node | int) -> Node:
    return call("where", condition, then, otherwise)


def expansion(s: Standardised) -> Routine:
    b = s.bracket
    v1, v2 = s.per_row(1), s.per_row(2)
    bias, cube, bend = b("11"), b("1^3"), b("1,2,12")
    fourth, cross, path, star = b("1^4"), b("1,2^2,12"), b("1,2,13,23"), b("1,2,3,123")

    c0 = hold(-bias / 2 + cube / 6 + bend / 2, "c0")
    c2 = hold(cube / 3 + bend / 2, "c2")
    c1 = hold(
        (2 * v1 - 4 * b("1,11") - b("12^2") - 2 * b("1,122")) / 4
        + (5 * fourth + 30 * cross + 18 * path + 6 * star - 12 * v2) / 12
        - (23 * cube**2 + 96 * cube * bend + 90 * bend**2) / 72,
        "c1",
    )
    c3 = hold(
        (3 * fourth + 12 * cross + 6 * path + 2 * star - 6 * v2) / 12
        - (16 * cube**2 + 48 * cube * bend + 36 * bend**2) / 72,
        "c3",
    )

    # c1 and c3 allow for c0 and c2 being estimated from the same sample. That does not matter to
    # a symmetric limit, so it is taken out again: it is their drift along the influence function.
    d_variance = hold(cube + 2 * bend, "d_variance")
    d_bias = hold(b("1,11") + b("1,122") - bias * d_variance / 2, "d_bias")
    d_cube = hold(fourth + 3 * cross - 3 * v2 - 3 * cube * d_variance / 2, "d_cube")
    d_bend = hold(2 * cross + 2 * path + star - 3 * bend * d_variance / 2, "d_bend")
    e1 = c1 - (-d_bias / 2 + d_cube / 6 + d_bend / 2) - 2 * c0 * c2 + c0**2 / 2
    e3 = c3 - (d_cube / 3 + d_bend / 2) - 2 * c2**2 + c0 * c2

    def stage(order: int, terms: dict[str, Node]) -> dict[str, Node]:
        error = EPSILON * sqrt(v1) ** (order - 1) / sqrt(s.share) ** (order + 1)
        lost = hold(1 - call("less", error, TOLERANCE), "lost", "has rounding swamped this order?")
        return {**{name: where(lost, 0, value) for name, value in terms.items()}, "lost": lost}

    first = stage(1, {"standard_error": s.stderr})
    first["standard_error"] = where(call("finite", s.ceiling), first["standard_error"], call("nan"))
    gross = gross_correction(s.functional, s.engine.linear, s.monomials, 1)
    beyond_doubt = _FLAT_CURVATURE + 40 * EPSILON * gross**2 / s.share
    first["flat"] = where(first["lost"], 1, call("less", beyond_doubt, b("12^2")))
    second = stage(2, {"c0": c0, "c2": c2, "acceleration": cube / 6, "sag": (bias - bend) / 2})
    symmetric = {"e1": e1, "e3": e3, "e5": c2**2 / 2}
    third = stage(3, {"c1": c1, "c3": c3, **symmetric, "curvature": b("12^2"), "kurtosis": fourth})
    doc = "The standard error, and the limits' coefficients in units of it, up to an order."
    return Routine("expansion", doc, (first, second, third))


def series_limit() -> Routine:
    one_sided = term("c0") + term("c1") * Z + term("c2") * Z**2 + term("c3") * Z**3
    symmetric = term("e1") * Z + term("e3") * Z**3 + term("e5") * Z**5
    limit = PLUGIN + term("standard_error") * (Z + where(SYMMETRIC, symmetric, one_sided))
    return Routine("series_limit", "The expansion, as it stands.", ({"limit": limit},))


def abc_limit(s: Standardised, root: Node) -> Routine:
    a = term("acceleration")
    z0 = call("normal_quantile", 2 * call("normal_cdf", a) * call("normal_cdf", -term("sag")))
    w = hold(z0 + Z, "w")
    room = hold(1 - a * w, "room")
    step = hold(w / room**2, "step")
    moved = reweighted(root, lambda monomial: step * s.tilt(monomial))
    # Past the pole at a w = 1 the formula turns back on itself, and there is no limit.
    limit = where(call("less", 0, room), PLUGIN + moved, call("nan"))
    doc = "DiCiccio and Efron's ABC limit: the functional, tilted along its influence function."
    return Routine("abc_limit", doc, ({"limit": limit},))
