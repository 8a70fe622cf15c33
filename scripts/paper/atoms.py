"""Derivatives and brackets as SymPy symbols, named as `momentc.expand` names them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import permutations
from typing import Any

import sympy

Expr = Any
Factor = tuple[str, str]
"""A functional, and the labels at which it is differentiated."""


def derivative(name: str, labels: Iterable[str]) -> Expr:
    return sympy.Symbol(f"{name}_{{{''.join(sorted(labels))}}}")


def bracket(factors: list[Factor]) -> Expr:
    labels = sorted({label for _, each in factors for label in each})
    spellings = []
    for renamed in permutations("123456789"[: len(labels)]):
        new = dict(zip(labels, renamed, strict=True))
        spellings.append(
            sorted((len(each), sorted(new[k] for k in each), name) for name, each in factors)
        )
    powers = Counter(derivative(name, each) for _, each, name in min(spellings))
    return sympy.Symbol(f"[{' '.join(f'{f}^{k}'.removesuffix('^1') for f, k in powers.items())}]")


def is_bracket(symbol: Expr) -> bool:
    return bool(symbol.name.startswith("["))


def factors_of(symbol: Expr) -> list[Factor]:
    """None for a symbol that is neither a derivative nor a bracket."""
    found = re.findall(r"(\w+)_\{(\d+)\}(?:\^(\d))?", symbol.name)
    return [(name, labels) for name, labels, power in found for _ in range(int(power or 1))]


def points_in(term: Expr) -> list[str]:
    """The labels that are not integrated out."""
    names = " ".join(symbol.name for symbol in term.free_symbols if not is_bracket(symbol))
    return sorted(set("".join(re.findall(r"(?:_\{|\bh)(\d+)", names))))


def renamed(term: Expr, labels: Mapping[str, str], names: Mapping[str, str]) -> Expr:
    def new(symbol: Expr) -> Expr:
        factors = [(names.get(name, name), each) for name, each in factors_of(symbol)]
        if is_bracket(symbol):
            return bracket(factors)
        if factors:
            return derivative(factors[0][0], (labels[k] for k in factors[0][1]))
        if re.fullmatch(r"h\d", symbol.name):
            return sympy.Symbol("h" + labels[symbol.name[1]])
        return sympy.Symbol(names.get(symbol.name, symbol.name))

    return term.xreplace({symbol: new(symbol) for symbol in term.free_symbols})


def moment(order: int) -> Expr:
    return sympy.Symbol(f"mu{order}") if order > 1 else sympy.Integer(order == 0)
