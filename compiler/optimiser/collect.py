"""Multiplying out, so that like terms meet.

A product of atoms is packed into one integer, with a field for each exponent. Multiplying two
products is then one addition.
"""

from collections.abc import Iterable
from math import lcm
from typing import NamedTuple

from ..graph.budget import spend
from ..graph.node import Node, Rational
from .terms import Powers, Sum, Term, joined, ratio

_FIELD = 32  # bits
_MOST_TERMS = 1000
_TERMS_PER_STEP = 16  # they cost far less than nodes do
_MOST_BITS = 500  # of a coefficient, which must stay well within a double's range


class Polynomial(NamedTuple):
    terms: dict[int, int]
    denominator: int


class Polynomials:
    """An operation gives None for what would be too long or lose digits, and passes None on."""

    one = Polynomial({0: 1}, 1)

    def __init__(self, *, multiplies_sums: bool) -> None:
        self.multiplies_sums = multiplies_sums
        self.atoms: list[Node] = []
        self.places: dict[Node, int] = {}

    def of(self, term: Term) -> Polynomial:
        packed = 0
        for base, exponent in term.powers:
            if base not in self.places:
                self.places[base] = _FIELD * len(self.atoms)
                self.atoms.append(base)
            packed += exponent << self.places[base]
        top, bottom = term.coefficient.as_integer_ratio()
        return Polynomial({packed: top} if top else {}, bottom)

    def sum(self, parts: Iterable[tuple[Rational, Polynomial | None]]) -> Polynomial | None:
        scaled = []
        for weight, part in parts:
            if part is None:
                return None
            scaled.append((weight.numerator, weight.denominator * part.denominator, part.terms))
        denominator = lcm(*(bottom for _, bottom, _ in scaled))
        totals: dict[int, int] = {}
        for top, bottom, terms in scaled:
            spend(len(terms) // _TERMS_PER_STEP)
            top *= denominator // bottom
            for packed, coefficient in terms.items():
                totals[packed] = totals.get(packed, 0) + top * coefficient
        return self._checked(totals, denominator)

    def product(self, left: Polynomial | None, right: Polynomial | None) -> Polynomial | None:
        if left is None or right is None:
            return None
        if left is self.one:
            return right
        pairs = len(left.terms) * len(right.terms)
        are_sums = len(left.terms) > 1 and len(right.terms) > 1
        if pairs > 4 * _MOST_TERMS or (are_sums and not self.multiplies_sums):
            return None
        spend(pairs // _TERMS_PER_STEP)
        totals: dict[int, int] = {}
        for p, a in left.terms.items():
            for q, b in right.terms.items():
                totals[p + q] = totals.get(p + q, 0) + a * b
        return self._checked(totals, left.denominator * right.denominator)

    def _checked(self, totals: dict[int, int], denominator: int) -> Polynomial | None:
        if 0 in totals.values():
            totals = {packed: c for packed, c in totals.items() if c}
        largest = max(denominator, max(map(abs, totals.values()), default=0))
        if len(totals) > _MOST_TERMS or largest.bit_length() > _MOST_BITS:
            return None
        return Polynomial(totals, denominator)

    def unpacked(self, polynomial: Polynomial) -> Sum:
        terms = {self._powers(packed): c for packed, c in polynomial.terms.items()}
        return Sum(terms, ratio(1, polynomial.denominator))

    def _powers(self, packed: int) -> Powers:
        factors, half = [], 1 << _FIELD - 1
        while packed:
            index = ((packed & -packed).bit_length() - 1) // _FIELD
            exponent = ((packed >> _FIELD * index) + half) % (2 * half) - half
            factors.append((self.atoms[index], exponent))
            packed -= exponent << _FIELD * index
        return joined(factors)
