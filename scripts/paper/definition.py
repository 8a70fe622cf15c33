"""The number that each symbol of the paper stands for on a small sample, by the tests' oracle.

Nothing here uses momentc.
"""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement, product
from math import factorial, perm, prod
from typing import Any

import oracle
import sympy
from oracle import Oracle, mp

from . import atoms
from .atoms import Expr
from .engine import IN_BRACKETS, SERIES, spec_of
from .places import Place

Sample = tuple[float, ...]
SKEWED, SYMMETRIC = (0.5, 1.25, 2.75, 7.5), (-1.0, 1.25, 2.0, 2.75, 5.0)
_POINTS = (0, 3, 1, 2, 3, 0)  # the rows that stand for x1, x2, ...
_DEGREE = 8
"""An unspecified g is s^8, or s^8 t^8: no derivative that the paper takes is zero."""


def _u(f: Any) -> Any:
    return f.central(f.x, 3) / f.mean(f.x)


def _s(f: Any) -> Any:
    return f.std(f.x) + f.mean(f.x)


_FUNCTIONALS: dict[str, Callable[[Any], Any]] = {
    "U": _u,
    "S": _s,
    "S1": _u,
    "S2": _s,
    "g(S)": lambda f: _s(f) ** _DEGREE,
    "g(S1,S2)": lambda f: (_u(f) * _s(f)) ** _DEGREE,
    "S1*S2": lambda f: _u(f) * _s(f),
    "U*g(S)": lambda f: _u(f) * _s(f) ** _DEGREE,
    "g(mu)": lambda f: f.mean(f.x) ** _DEGREE,
    "mu": lambda f: f.mean(f.x),
    "mu1": lambda f: f.mean(f.x),
    "1/mu": lambda f: 1 / f.mean(f.x),
    "sqrt(mu2)/mu": lambda f: f.std(f.x) / f.mean(f.x),
    "mu3/mu2^(3/2)": lambda f: f.central(f.x, 3) / f.std(f.x) ** 3,
}


@cache
def _oracle(spec: str, sample: Sample) -> Any:
    def moment(f: Any) -> Any:
        order, _, power = spec[2:].partition("/mu^")
        return f.central(f.x, int(order)) / f.mean(f.x) ** int(power or 0)

    return Oracle(_FUNCTIONALS.get(spec, moment), {"x": sample})


def evaluated(formula: Expr, place: Place, r: int) -> Expr:
    sample = SKEWED if place.law == "any" else SYMMETRIC
    values = {s: sympy.Float(str(_value(s, place, r, sample)), 60) for s in formula.free_symbols}
    return sympy.N(formula.xreplace(values), 60)


def _value(symbol: Expr, place: Place, r: int, sample: Sample) -> Any:
    name, spec = symbol.name, spec_of("T", place, r)
    if factors := atoms.factors_of(symbol):
        pairs = tuple((spec_of(owner, place, r), labels) for owner, labels in factors)
        if atoms.is_bracket(symbol):
            return _bracket(pairs, sample)
        return _product(pairs, dict(zip("123456", _POINTS, strict=True)), sample)
    if name in IN_BRACKETS:
        return IN_BRACKETS[name](_oracle(spec, sample).bracket)
    if match := re.fullmatch(r"a1(\d)", name):
        return _bias_series(_oracle(spec, sample))[int(match[1])]
    if match := re.fullmatch(r"([ST])_(\d)", name):
        weights = getattr(oracle, match[1])[int(match[2])].items()
        texts = (("".join(str(k) * p for k, p in enumerate(parts, 1)), w) for parts, w in weights)
        return sum(mp.mpf(w) * _oracle(spec, sample).bracket(text) for text, w in texts)
    if match := re.fullmatch(r"([ABC])(\d)", name):
        return _in_powers_of_the_mean(spec, SERIES[match[1]], sample)[int(match[2])]
    if match := re.fullmatch(r"h(\d)", name):
        return sample[_POINTS[int(match[1]) - 1]] - _oracle("mu", sample).plugin
    if name.startswith("g"):
        orders = map(int, re.findall(r"\d", name))
        arguments = ("S1", "S2") if "_" in name else ("S" if place.abstract else "mu",)
        at = (_oracle(argument, sample).plugin for argument in arguments)
        return prod(perm(_DEGREE, k) * s ** (_DEGREE - k) for k, s in zip(orders, at, strict=True))
    return _oracle(spec_of(name, place, r), sample).plugin


def _product(factors: tuple[atoms.Factor, ...], rows: dict[str, int], sample: Sample) -> Any:
    return prod(
        _oracle(spec, sample).derivative(tuple(sorted((0, rows[label]) for label in labels)))
        for spec, labels in factors
    )


@cache
def _bracket(factors: tuple[atoms.Factor, ...], sample: Sample) -> Any:
    labels = sorted({label for _, each in factors for label in each})
    choices = list(product(range(len(sample)), repeat=len(labels)))
    terms = (_product(factors, dict(zip(labels, rows, strict=True)), sample) for rows in choices)
    return sum(terms) / len(choices)


def _polynomial_through(points: list[tuple[Any, Any]]) -> Any:
    powers = mp.matrix([[x**k for k in range(len(points))] for x, _ in points])
    return mp.lu_solve(powers, mp.matrix([y for _, y in points]))


@cache
def _bias_series(functional: Any) -> Any:
    """The expectation of a polynomial's plug-in, over all samples of n rows, in powers of 1/n."""
    rows = range(functional.sizes[0])

    def expectation(n: int) -> Any:
        draws = map(Counter, combinations_with_replacement(rows, n))
        return mp.fsum(
            factorial(n) // prod(map(factorial, counts.values()))
            * functional.at([[mp.mpf(counts[row]) / n for row in rows]])
            for counts in draws
        ) / len(rows) ** n  # fmt: skip

    return _polynomial_through([(mp.mpf(1) / n, expectation(n)) for n in range(1, _DEGREE + 1)])


def _in_powers_of_the_mean(spec: str, what: str, sample: Sample) -> Any:
    """Shifting the sample moves its mean, and none of its central moments."""
    points = []
    for shifted in (tuple(value + shift for value in sample) for shift in range(5)):
        t = _oracle(spec, shifted)
        value = IN_BRACKETS[what](t.bracket) if what in IN_BRACKETS else t.bracket(what[1:-1])
        points.append((1 / _oracle("mu", shifted).plugin, value / t.plugin**3))
    return _polynomial_through(points)
