"""The rewrites, applied to the nodes of one routine.

The calculus says what may be touched. A `group` may be multiplied out, and a held value as far as
its `Fence` allows. A bare sum inside a product is never multiplied out. What has no group, name or
ratio under it is the functional's own, and stays as it is written.
"""

from collections import Counter
from contextlib import suppress
from itertools import chain
from math import floor

from ..graph.budget import TooLarge, budget, spend
from ..graph.functional import Functional
from ..graph.functions import call
from ..graph.node import (
    ONE,
    Fence,
    Node,
    Op,
    Rational,
    factors_of,
    fence_of,
    hold,
    magnitude,
    power,
    terms_of,
)
from ..graph.routine import Routine
from ..graph.symbols import Central
from ..graph.walk import postorder, rebuild
from .cancellation import magnifies_cancellation
from .collect import Polynomial, Polynomials
from .factor import Factoriser
from .standardise import RATIO, Standardiser
from .terms import (
    WHOLE,
    Powers,
    Sum,
    Term,
    atom,
    collected,
    common_factor,
    is_moderate,
    joined,
    without,
)

REWRITING_STEPS = 100_000  # for one routine
_LARGEST = 300_000  # nodes times moments: past it, few terms are alike and the time is not repaid
_OPERATIONS_PER_TERM = 1.8  # about what factoring leaves of a sum that is multiplied out
_HIGHEST_POWER = 4096
_ARITHMETIC = (Op.CONST, Op.ADD, Op.MUL, Op.GROUP)


def shortened(routine: Routine, functional: Functional) -> dict[Node, Node]:
    """New forms for the routine's held values and calls.

    The budget may end before they do. The lower orders come first, and the rest stay as they are.
    """
    rewriter, found = _Rewriter(functional), {}
    seen: set[Node] = set()
    with suppress(TooLarge), budget(REWRITING_STEPS):
        for roots in (routine.nodes_apart, routine.nodes):
            nodes = list(postorder(roots, seen=seen))
            if len(seen) * sum(type(node.data) is Central for node in seen) > _LARGEST:
                break
            rewriter.uses.update(arg for node in nodes for arg in node.args)
            for node in nodes:
                rewriter.visit(node)
                if node.op is Op.CALL or fence_of(node) is Fence.FIXED:
                    found[node] = rewriter.node(node)
    return found


class _Rewriter:
    def __init__(self, functional: Functional) -> None:
        self.polynomials = Polynomials(
            multiplies_sums=not magnifies_cancellation(functional.output.root)
        )
        self.may_be_collinear = functional.may_be_collinear
        self.standardised = Standardiser(functional)
        self.factoriser = Factoriser(self.standardised.inverse_sds)
        self.uses = Counter[Node]()
        self.derived: set[Node] = set()
        self.expanded: dict[Node, Polynomial | None] = {}
        self.costs: dict[Node, float] = {}  # in operations; what is shared is split among its users
        self.terms: dict[Node, Term] = {}  # the new forms
        self.ratios: dict[Node, Powers] = {}  # atoms without units, and their factors

    def visit(self, node: Node) -> None:
        spend(1)
        fence = fence_of(node)
        is_marked = fence and (fence is not Fence.FIXED or node.data.name)
        is_marked = is_marked or node.op is Op.GROUP or node.data == "abs"
        if is_marked or not self.derived.isdisjoint(node.args):
            self.derived.add(node)
        if node.op in _ARITHMETIC:
            self.expanded[node] = self._expansion(node)
            shares = (self.costs[arg] / self.uses[arg] for arg in node.args if arg in self.costs)
            self.costs[node] = _operations(node) + sum(shares)
        elif fence is Fence.RATIO and (opened := self._in_ratios(node.args[0])):
            self.expanded[node], self.costs[node] = opened, _OPERATIONS_PER_TERM * len(opened.terms)
        else:
            self.terms[node] = self._fenced(node) if node in self.derived else atom(node)
            self.expanded[node] = self.polynomials.of(self.terms[node])

    def node(self, old: Node) -> Node:
        return self.factoriser.node(self._term(old)) if old in self.derived else old

    def _held(self, powers: Powers, name: str = "") -> Node:
        return hold(self.factoriser.node(Term(1, powers)), name)

    def _fenced(self, node: Node) -> Term:
        if fence_of(node) is Fence.KEPT:
            return self._kept(node)
        if node.data == "abs":
            return self._size(node.args[0])
        if node.op is Op.HOLD:
            new = hold(self.factoriser.node(self._term(node.args[0])), *node.data)
        else:
            new = rebuild(node, list(map(self.node, node.args)))
        if new.op is Op.CONST:
            return Term(new.data, ())
        return atom(hold(new) if new.op in _ARITHMETIC else new)

    def _size(self, node: Node) -> Term:
        """Of each factor that may be negative, by itself: their product may be out of range."""
        coefficient, powers = self._term(node, in_product=True)
        sizes = (
            (base, exponent)
            if base.nonnegative or not exponent % (2 * WHOLE)
            else (call("abs", self.factoriser.node(Term(1, ((base, exponent),)))), WHOLE)
            for base, exponent in powers
        )
        return Term(magnitude(coefficient), joined(sizes))

    def _kept(self, node: Node) -> Term:
        """Its coefficient and moments come out: they have no units, so the rest stays in range.

        But where features may be collinear the moments stay. Taken out, they would be standardised,
        and cancellation would magnify the rounding of that.
        """
        coefficient, powers = self._term(node.args[0], in_product=True)
        if not is_moderate(coefficient):
            return atom(hold(self.node(node.args[0]), node.data.name))
        is_sum = any(base.op is Op.GROUP for base, _ in powers)
        taken = tuple(
            (base, exponent)
            for base, exponent in powers
            if not self.may_be_collinear
            if base in self.standardised.inverse_sds or (self._is_moment(base) and not is_sum)
        )
        rest = without(powers, taken)
        if is_sum or len(rest) > 1:
            rest = atom(self._held(rest, node.data.name)).powers
        return Term(coefficient, joined([*taken, *rest]))

    def _is_moment(self, node: Node) -> bool:
        return isinstance(node.data, Central) or node in self.standardised.moments

    def _in_ratios(self, node: Node) -> Polynomial | None:
        """In each of its terms, the factors that have units are held together, and so cancel."""
        if (polynomial := self.expanded[node]) is None:
            return None
        terms, unit = self.polynomials.unpacked(polynomial)
        parts = []
        for powers, coefficient in terms.items():
            units = tuple((b, e) for b, e in powers if not (self._is_moment(b) or b in self.ratios))
            if len(units) > 1:
                held = self._held(units, RATIO)
                self.ratios[held] = units
                powers = joined([*without(powers, units), (held, WHOLE)])
            parts.append((coefficient * unit, self.polynomials.of(Term(1, powers))))
        return self.polynomials.sum(parts)

    def _expansion(self, node: Node) -> Polynomial | None:
        polynomials, expanded = self.polynomials, self.expanded
        if node.op is Op.GROUP:
            return expanded[node.args[0]]
        if node.op is not Op.MUL:
            terms = terms_of(node)
            return polynomials.sum(
                (c, polynomials.one if t is ONE else expanded[t]) for c, t in terms
            )
        product: Polynomial | None = polynomials.one
        for base, exponent in factors_of(node):
            if not _is_open(base, exponent):
                product = polynomials.product(product, polynomials.of(self._power(base, exponent)))
                continue
            for _ in range(exponent.numerator):
                product = polynomials.product(product, expanded[base])
        return product

    def _if_shorter(self, node: Node) -> Polynomial | None:
        polynomial = self.expanded[node]
        if polynomial and _OPERATIONS_PER_TERM * (len(polynomial.terms) - 2) <= self.costs[node]:
            return polynomial
        return None

    def _term(self, root: Node, *, in_product: bool = False) -> Term:
        """The groups that are not multiplied out come first, from a stack: they nest deeply."""
        waiting = [root]
        while root not in self.terms:
            node = waiting[-1]
            if node in self.terms:
                waiting.pop()
                continue
            if polynomial := self._if_shorter(node):
                total = self.polynomials.unpacked(polynomial)
            elif groups := self._groups_to_do(node):
                waiting += groups
                continue
            else:
                total = self._as_it_stands(node)
            is_factor = in_product or node is not root
            total = self.standardised(self._with_ratios(total))
            self.terms[node] = self.factoriser.factored(total, is_factor)
        return self.terms[root]

    def _with_ratios(self, total: Sum) -> Sum:
        """A ratio stands for its factors, if every term has them."""
        terms = total.terms
        for held, units in self.ratios.items():
            while terms and common_factor(chain([units], terms)) == units:
                terms = {joined([*without(p, units), (held, WHOLE)]): c for p, c in terms.items()}
        return Sum(terms, total.unit)

    def _groups_to_do(self, node: Node) -> list[Node]:
        bases = (base for _, term in _terms_within(node) for base, _ in factors_of(term))
        return [base for base in bases if base.op is Op.GROUP and base not in self.terms]

    def _as_it_stands(self, node: Node) -> Sum:
        terms = []
        for coefficient, term in _terms_within(node):
            powers: list[tuple[Node, int]] = []
            for base, exponent in factors_of(term):
                weight, own = self._power(base, exponent)
                coefficient = coefficient if weight == 1 else coefficient * weight
                powers += own
            terms.append(Term(coefficient, joined(powers)))
        return collected(terms)

    def _power(self, base: Node, exponent: Rational) -> Term:
        if _is_open(base, exponent):
            coefficient, powers = self._term(base, in_product=True)
            times = exponent.numerator
            if is_moderate(coefficient):
                return Term(coefficient**times, tuple((b, e * times) for b, e in powers))
        whole = self.node(base)
        whole = hold(whole) if whole.op in _ARITHMETIC else whole
        if whole.op is Op.CONST or magnitude(exponent) > _HIGHEST_POWER:
            return atom(hold(power(whole, exponent)))
        if exponent.denominator <= WHOLE:
            return Term(1, ((whole, WHOLE * exponent.numerator // exponent.denominator),))
        root = hold(power(whole, exponent % 1))
        return Term(1, joined([(whole, WHOLE * floor(exponent)), (root, WHOLE)]))


def _terms_within(node: Node) -> list[tuple[Rational, Node]]:
    return terms_of(node.args[0] if node.op is Op.GROUP else node)


def _is_open(base: Node, exponent: Rational) -> bool:
    is_bare = base.op in _ARITHMETIC and base.op is not Op.GROUP
    return type(exponent) is int and 0 < exponent <= _HIGHEST_POWER and not is_bare


def _operations(node: Node) -> int:
    if node.op is Op.ADD:
        constant, weights = node.data
        return len(weights) - (not constant) + sum(w not in (1, -1) for w in weights)
    return len(node.args) - 1 if node.op is Op.MUL else 0
