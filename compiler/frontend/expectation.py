"""Expectations of row expressions, in terms of the means and central moments of features.

A row expression is read as a polynomial in centred features, whose coefficients may hold other
moments. Its expectation then follows term by term, and `E((x - E(x))^3)` comes out as one central
moment with nothing left to cancel in floating point.

Which expressions become features is part of the format of saved states: see docs/states.md.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import product
from math import comb, prod

from ..graph.budget import spend
from ..graph.expand import expand_if_short
from ..graph.functional import moment
from ..graph.functions import call
from ..graph.node import (
    ONE,
    ZERO,
    Node,
    Op,
    Rational,
    add,
    factors_of,
    linear,
    mul,
    power,
    terms_of,
)
from ..graph.node import symbol as leaf
from ..graph.symbols import Depends, Feature, Mean, Monomial, Variable
from ..graph.text import text_of
from ..graph.walk import symbols_in
from . import limits

Polynomial = dict[Monomial, Node]
UNPAIRED = "one moment cannot mix variables of independent samples, whose rows are not paired"


class NotAMoment(Exception):
    """The expression has no expectation in terms of moments. The message says why."""


class Expectations:
    """Those of a sample in `filters` are over the rows that meet its condition."""

    def __init__(self, variables: Sequence[str], filters: Mapping[int, Node] = {}) -> None:
        self.variables, self.filters = list(variables), filters
        self.features: dict[Feature, Node] = {}

    def raw(self, expression: Node, times: int = 1) -> Node:
        return _mean(_product(self.polynomials([expression] * times)))

    def central(self, expressions: Sequence[Node], among: int = 0) -> Node:
        """`among` is the order of the highest moment in which the caller uses the expressions."""
        return _mean(_product(map(_centred, self.polynomials(expressions, among))))

    def cumulant(self, expressions: Sequence[Node]) -> Node:
        """By the recursion m(S) = sum of k(B) m(S - B), over the blocks B with S's first item."""
        if len(expressions) == 1:
            return self.raw(expressions[0])
        counts = Counter(expressions)
        centred = [_centred(p) for p in self.polynomials(list(counts), len(expressions))]
        spend(prod(comb(count + 2, 2) for count in counts.values()))
        moments: dict[tuple[int, ...], Node] = {}
        cumulants: dict[tuple[int, ...], Node] = {}
        for whole in product(*(range(count + 1) for count in counts.values())):
            factors = [p for p, times in zip(centred, whole, strict=True) for _ in range(times)]
            moments[whole] = _mean(_product(factors))
            if not factors:
                continue
            first = next(i for i, times in enumerate(whole) if times)
            others = [times - (i == first) for i, times in enumerate(whole)]
            terms: list[tuple[Rational, Node]] = [(1, moments[whole])]
            for rest in product(*(range(times + 1) for times in others)):
                if any(rest):
                    block = tuple(w - r for w, r in zip(whole, rest, strict=True))
                    terms.append((-prod(map(comb, others, rest)), cumulants[block] * moments[rest]))
            cumulants[whole] = expand_if_short(linear(terms), 500)
        return cumulants[tuple(counts.values())]

    def polynomials(self, expressions: Sequence[Node], among: int = 0) -> list[Polynomial]:
        if len({variable.sample for variable in symbols_in(expressions, Variable)}) > 1:
            raise NotAMoment(UNPAIRED)
        # Higher powers of a variable would bring in many moments; they become features instead.
        times = max(among, len(expressions))
        reader = _Reader(self, 8 if times == 1 else max(1, 4 // times))
        return [reader.read(expression) for expression in expressions]

    def feature(self, node: Node) -> Polynomial:
        sample = symbols_in([node], Variable)[0].sample
        node = call("only_if", node, self.filters[sample]) if sample in self.filters else node
        text = text_of(node)
        rank = self.variables.index(text) if text in self.variables else len(self.variables)
        feature = Feature(sample, rank, text)
        self.features[feature] = node
        return {(): leaf(Mean(feature)), (feature,): ONE}


class _Reader:
    def __init__(self, expectations: Expectations, most_degree: int) -> None:
        self.feature = expectations.feature
        self.most_degree = most_degree
        self.known: dict[Node, Polynomial] = {}

    def read(self, node: Node) -> Polynomial:
        if node not in self.known:
            self.known[node] = self.polynomial(node)
        return self.known[node]

    def polynomial(self, node: Node) -> Polynomial:
        if not node.depends & Depends.ROW:
            return {(): node}
        if node.op is Op.ADD:
            return self.sum(node)
        if node.op is Op.MUL:
            return self.product(node)
        if node.depends & Depends.MOMENT:
            raise _not_polynomial()
        return self.feature(node)

    def sum(self, node: Node) -> Polynomial:
        terms = terms_of(node)
        rows = [(weight, term) for weight, term in terms if term.depends == Depends.ROW]
        parts = [(weight, self.read(term)) for weight, term in terms if (weight, term) not in rows]
        if len(rows) > 1 and len(symbols_in([term for _, term in rows], Variable)) > 1:
            # Taken row by row, x - y keeps the digits that var(x) - 2 cov(x, y) + var(y) loses.
            parts.append((1, self.feature(linear(rows))))
        else:
            parts += [(weight, self.read(term)) for weight, term in rows]
        return _collect((m, weight * c) for weight, part in parts for m, c in part.items())

    def product(self, node: Node) -> Polynomial:
        parts: list[Polynomial] = []
        rows = []
        for base, exponent in factors_of(node):
            if base.depends == Depends.ROW:
                rows.append((base, exponent))
            elif not base.depends & Depends.ROW:
                parts.append({(): power(base, exponent)})
            elif exponent.denominator == 1 and exponent > 0:
                parts += [self.read(base)] * int(exponent)
            else:
                raise _not_polynomial()
        if len(rows) == 1 and rows[0][1] == 1:
            parts.append(self.read(rows[0][0]))
        elif all(_is_linear(base) and p.denominator == 1 and p > 0 for base, p in rows) and (
            sum(exponent for _, exponent in rows) <= self.most_degree
        ):
            parts += [self.read(base) for base, exponent in rows for _ in range(int(exponent))]
        else:
            parts.append(self.feature(mul(power(base, exponent) for base, exponent in rows)))
        return _product(parts)


def _is_linear(node: Node) -> bool:
    return all(term.op is Op.SYMBOL or not term.depends for _, term in terms_of(node))


def _not_polynomial() -> NotAMoment:
    return NotAMoment(
        "a moment inside a moment must enter polynomially, as in E((x - E(x))^3). Here it is "
        "under a function, a root or a denominator together with the data, so the result is no "
        "function of moments and would need a second pass; use a parameter in its place"
    )


def _collect(terms: Iterable[tuple[Monomial, Node]]) -> Polynomial:
    grouped: defaultdict[Monomial, list[Node]] = defaultdict(list)
    for monomial, coefficient in terms:
        if len(monomial) > limits.MOMENT_ORDER:
            raise NotAMoment(
                f"this needs a moment above the limit of order {limits.MOMENT_ORDER}; lower it"
            )
        grouped[monomial].append(coefficient)
    sums = {monomial: add(parts) for monomial, parts in grouped.items()}
    return {monomial: total for monomial, total in sums.items() if total is not ZERO}


def _product(polynomials: Iterable[Polynomial]) -> Polynomial:
    def times(left: Polynomial, right: Polynomial) -> Polynomial:
        spend(len(left) * len(right))
        return _collect(
            (tuple(sorted(m + k)), a * b) for m, a in left.items() for k, b in right.items()
        )

    return reduce(times, polynomials, {(): ONE})


def _mean(polynomial: Polynomial) -> Node:
    return add(coefficient * moment(monomial) for monomial, coefficient in polynomial.items())


def _centred(polynomial: Polynomial) -> Polynomial:
    varying = {monomial: c for monomial, c in polynomial.items() if monomial}
    return _collect([*varying.items(), ((), -_mean(varying))])
