"""What momentc gives for each symbol of the paper."""

import re
from collections import defaultdict
from functools import cache

import sympy

import momentc

from . import atoms
from .atoms import Expr, Factor
from .places import Place

SERIES = {"A": "[1^3]", "B": "[1,2,12]", "C": "a32"}
"""Example 4.5 writes each of these, over T^3, as a polynomial in 1/mu."""

IN_BRACKETS = {
    "a11": lambda b: b("11") / 2,
    "a21": lambda b: b("1,1"),
    "a22": lambda b: b("1,11") + b("12,12") / 2 + b("1,122"),
    "a32": lambda b: b("1,1,1") + 3 * b("1,2,12"),
    "a43": lambda b: (
        b("1,1,1,1") - 3 * b("1,1") ** 2 + 12 * b("1,2,2,12") + 12 * b("1,2,13,23")
        + 4 * b("1,2,3,123")
    ),
}  # fmt: skip

_derive = cache(momentc.derive)
_LARGE_ORDERS = range(30, 37)


def spec_of(name: str, place: Place, r: int) -> str:
    return place.functionals.get(name, name).format(r=r)


def resolved(formula: Expr, place: Place, r: int) -> Expr:
    """With momentc's value for every symbol that it can work out."""
    values = {symbol: _value(symbol, place, r) for symbol in formula.free_symbols}
    return sympy.expand(formula.xreplace(values))


def restricted(formula: Expr, law: str) -> Expr:
    values = {}
    for order in range(3, 13) if law != "any" else ():
        if order % 2:
            values[atoms.moment(order)] = 0
        elif law == "normal":
            spread = atoms.moment(2) ** (order // 2)
            values[atoms.moment(order)] = sympy.factorial2(order - 1) * spread
    return sympy.expand(formula.subs(values))


def _value(symbol: Expr, place: Place, r: int) -> Expr:
    factors, spec = atoms.factors_of(symbol), spec_of("T", place, r)
    if place.abstract:
        if not factors or factors[0][0] != "T":
            return symbol
        text = ",".join(labels for _, labels in factors)
        return momentc.expand(spec, text if atoms.is_bracket(symbol) else len(text))
    concrete = [(spec_of(name, place, r), labels) for name, labels in factors]
    if factors:
        return _bracket(concrete) if atoms.is_bracket(symbol) else _at_points(*concrete[0])
    if match := re.fullmatch(r"a(\d)(\d)", symbol.name):
        return _derive(spec).coefficient(int(match[1]), int(match[2]))
    if match := re.fullmatch(r"([ST])_(\d)", symbol.name):
        method = "factorial" if match[1] == "S" else "power"
        return _derive(spec).correction(int(match[2]), method=method)
    if match := re.fullmatch(r"([ABC])(\d)", symbol.name):
        d = _derive(spec)
        whole = d.coefficient(3, 2) if match[1] == "C" else d.bracket(SERIES[match[1]])
        return sympy.expand(whole / d.expression**3).coeff(sympy.Symbol("mu"), -int(match[2]))
    return _derive(spec).expression if symbol.name == "T" else symbol


def _at_points(spec: str, labels: str) -> Expr:
    points = {sympy.Symbol(f"h{k}"): sympy.Symbol(f"h{at}") for k, at in enumerate(labels, 1)}
    return _derive(spec).derivative(len(labels)).xreplace(points)


def _bracket(factors: list[Factor]) -> Expr:
    if all(re.fullmatch(r"mu\d+", spec) for spec, _ in factors):
        return momentc.moment_bracket(" ".join(f"{at}_{spec[2:]}" for spec, at in factors))
    if len({spec for spec, _ in factors}) == 1:
        return _derive(factors[0][0]).bracket(",".join(labels for _, labels in factors))
    value = sympy.expand(sympy.Mul(*(_at_points(*factor) for factor in factors)))
    for label in atoms.points_in(value):
        powers = sympy.Poly(value, sympy.Symbol(f"h{label}")).terms()
        value = sympy.Add(*(weight * atoms.moment(power) for (power,), weight in powers))
    return value


def for_any_order(symbol: Expr, place: Place) -> Expr:
    """A bracket of mu_r for general r, whose coefficients are polynomials in r.

    At a large r the order of each moment shows how it depends on r, and seven of those fix the
    coefficients.
    """
    r = sympy.Symbol("r")

    def at(order: int) -> Expr:
        if symbol.name not in IN_BRACKETS:
            return _value(symbol, place, order)
        return IN_BRACKETS[symbol.name](
            lambda text: _bracket([(f"mu{order}", labels) for labels in text.split(",")])
        )

    def general(moment: Expr, order: int) -> Expr:
        times = round(int(moment.name[2:]) / order)
        return sympy.Function("mu")(times * r + int(moment.name[2:]) - times * order)

    points = defaultdict(list)
    for order in _LARGE_ORDERS:
        value = sympy.expand(at(order))
        value = value.xreplace({moment: general(moment, order) for moment in value.free_symbols})
        for term, weight in value.as_coefficients_dict().items():
            points[term].append((order, weight))
    return sympy.Add(*(sympy.factor(sympy.interpolate(p, r)) * term for term, p in points.items()))


def at_order(formula: Expr, order: int) -> Expr:
    return formula.subs("r", order).replace(sympy.Function("mu"), atoms.moment)
