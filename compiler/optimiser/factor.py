"""Factoring: a sum of products as nested sums, by Horner's rule in several variables.

A sum is made once. Any multiple of it that comes later, such as b - a after a - b, uses it again.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import combinations
from math import gcd

from ..graph.budget import spend
from ..graph.node import Node, Rational, group, linear, product_of
from .terms import WHOLE, Powers, Sum, Term, common_factor, is_moderate, joined, ratio, without

_Terms = dict[Powers, int]
_Binomial = tuple[Powers, Powers, bool]  # and whether it is their difference

_MOST_ALIKE = 12  # terms with one coefficient, among which every pair is tried
_FEWEST_PAIRED = 8  # terms, in a sum that is searched for binomials


class Factoriser:
    """`inverse_roots` are nodes for 1 / sqrt(atom), whose powers stand for the atom's own."""

    def __init__(self, inverse_roots: Mapping[Node, Node]) -> None:
        self.inverse_roots = inverse_roots
        self.made: dict[frozenset[tuple[Powers, int]], tuple[Rational, Node]] = {}

    def node(self, term: Term) -> Node:
        exponents: dict[Node, Rational] = {}
        for base, halves in term.powers:
            if halves < 0 and base in self.inverse_roots:
                base, halves = self.inverse_roots[base], -WHOLE * halves
            exponents[base] = Fraction(halves, WHOLE) if halves % WHOLE else halves // WHOLE
        return product_of(term.coefficient, exponents)

    def factored(self, total: Sum, in_product: bool) -> Term:
        """As one product. If that goes into another, a coefficient in front of it costs nothing."""
        terms = total.terms
        spend(len(terms))
        if len(terms) >= _FEWEST_PAIRED:
            while len(paired := self._paired(terms)) < len(terms):
                terms = paired
        return self._nested(terms, total.unit, in_product) if terms else Term(0, ())

    def _nested(self, terms: _Terms, unit: Rational, in_product: bool = False) -> Term:
        if len(terms) == 1:
            ((powers, coefficient),) = terms.items()
            return Term(coefficient * unit, powers)
        if common := common_factor(terms):
            terms = {without(powers, common): c for powers, c in terms.items()}
        content = gcd(*terms.values())
        content *= 1 if terms[min(terms, key=_order)] > 0 else -1
        terms = {powers: c // content for powers, c in terms.items()}
        shape, unit = frozenset(terms.items()), unit * content
        if shape not in self.made:
            self.made[shape] = self._made(terms, unit, in_product)
        own_unit, node = self.made[shape]
        return Term(ratio(unit, own_unit), joined([*common, (node, WHOLE)]))

    def _made(self, terms: _Terms, unit: Rational, in_product: bool) -> tuple[Rational, Node]:
        """A multiple of the sum, whose coefficients have no common divisor, and which multiple."""
        nests, leaves = _horner(terms)
        sizes = Counter(abs(c) for powers, c in leaves.items() if powers)
        spared = sizes[unit.denominator] if abs(unit.numerator) == 1 else 0
        largest = max(map(abs, terms.values()))
        pays = sizes[1] + in_product > spared + (not in_product and abs(unit) != 1)
        if largest == 1 or (pays and is_moderate(largest)):
            unit = 1 if unit > 0 else -1
        if all((c < 0) == (unit > 0) for c in terms.values()):
            unit = -unit
        for size, count in sizes.items():
            if 1 < count < len(terms) and abs(size * unit) != 1:
                alike = [powers for powers, c in leaves.items() if powers and abs(c) == size]
                nests.append({powers: leaves.pop(powers) for powers in alike})
        parts = [self._nested(nest, unit) for nest in nests]
        parts += [Term(c * unit, powers) for powers, c in leaves.items()]
        return unit, group(linear((c, self.node(Term(1, powers))) for c, powers in parts))

    def _paired(self, terms: _Terms) -> _Terms:
        """With a + b taken out of each c m a + c m b, if it occurs twice. Symmetry leaves many."""
        alike: defaultdict[int, list[Powers]] = defaultdict(list)
        for powers, coefficient in terms.items():
            alike[abs(coefficient)].append(powers)
        found: defaultdict[_Binomial, list[tuple[Powers, Powers, Powers]]] = defaultdict(list)
        for products in alike.values():
            for p, q in combinations(products if len(products) <= _MOST_ALIKE else (), 2):
                common = common_factor([p, q])
                a, b = without(p, common), without(q, common)
                if _order(b) < _order(a):
                    a, b, p, q = b, a, q, p
                found[a, b, terms[p] != terms[q]].append((p, q, common))
        left, paired = dict(terms), Counter[Powers]()
        for (a, b, differs), places in sorted(found.items(), key=lambda item: -len(item[1])):
            binomial = {a: 1, b: -1 if differs else 1}
            places = [(p, q, common) for p, q, common in places if p in left and q in left]
            if len(places) + (frozenset(binomial.items()) in self.made) < 2:
                continue
            weight, factor = self._nested(binomial, 1)
            for p, q, common in places:
                if p in left and q in left and weight.denominator == 1:
                    paired[joined([*common, *factor])] += int(weight) * left.pop(p)
                    del left[q]
        paired.update(left)
        return {powers: c for powers, c in paired.items() if c}


def _order(powers: Powers) -> list[tuple[bytes, int]]:
    return [(base.key, exponent) for base, exponent in powers]


def _horner(terms: _Terms) -> tuple[list[_Terms], _Terms]:
    """The terms that hold the commonest atom, then the same of the rest; and those left over."""
    holders: defaultdict[tuple[Node, bool], list[Powers]] = defaultdict(list)
    for powers in terms:
        for base, exponent in powers:
            holders[base, exponent > 0].append(powers)
    counts = {factor: len(found) for factor, found in holders.items() if len(found) > 1}
    nests, left = [], dict(terms)
    while counts and counts[best := max(counts, key=counts.__getitem__)] > 1:
        nests.append({powers: left.pop(powers) for powers in holders[best] if powers in left})
        for powers in nests[-1]:
            for base, exponent in powers:
                if (factor := (base, exponent > 0)) in counts:
                    counts[factor] -= 1
    return nests, left
