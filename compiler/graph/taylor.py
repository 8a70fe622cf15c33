"""Differentiation, by truncated Taylor series whose coefficients are nodes.

All partial derivatives up to an order come from one walk over the expression, at a cost that is
polynomial in their number. Differentiating again and again would make each one swell.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from math import factorial

from .budget import spend
from .expand import expand
from .functions import FUNCTIONS, call
from .node import (
    ONE,
    ZERO,
    Fence,
    Node,
    Op,
    Operand,
    Partial,
    Rational,
    Terms,
    as_node,
    as_term,
    factors_of,
    group,
    hold,
    is_sum,
    linear,
    power,
    symbol,
    terms_of,
)
from .symbols import Argument, Central
from .walk import postorder, substitute

Index = tuple[int, ...]
"""A product of the series' variables, sorted, with repeats for powers."""

Increment = dict[Index, Node]
"""A series without its constant term."""

_DUMMY = symbol(Argument("u"))


def taylor(
    root: Node, seeds: Mapping[Node, Increment], order: int, *, relative: bool = False
) -> Increment:
    """How `root` changes, up to `order`, when each symbol in `seeds` changes as given there.

    With `relative`, powers and logarithms are expanded in held ratios change/value. These have no
    units, so that their high powers stay in range where those of the value alone would not.
    """
    return _Taylor(order, relative).run(root, seeds)


def taylor_of_error(
    statistic: Node, weight: Node, seeds: Mapping[Node, Increment], order: int
) -> Increment:
    """The series of (statistic - its present value) * weight. The weight needs one order less."""
    series = _Taylor(order, relative=False)
    change = series.run(statistic, seeds)
    return series.product(ZERO, change, weight, taylor(weight, seeds, order - 1))


def coefficients_of(function: str, at: Node, order: int) -> list[Node]:
    """The Taylor coefficients of a function, from the first."""
    terms = taylor(call(function, _DUMMY), {_DUMMY: {(0,): ONE}}, order)
    return [substitute(terms.get((0,) * k, ZERO), {_DUMMY: at}) for k in range(1, order + 1)]


def derivative_by(root: Node, part: Node) -> Node:
    """With all else held fixed."""
    terms = taylor(root, {part: {(0,): ONE}}, 1)
    return terms.get((0,), ZERO)


@cache
def _derivative(function: str, times: int) -> Node:
    if times == 1:
        first = FUNCTIONS[function].derivative
        if first is None:
            raise ValueError(f"{function} has no derivative")
        return first(_DUMMY)
    lower = _derivative(function, times - 1)
    return expand(taylor(lower, {_DUMMY: {(0,): ONE}}, 1).get((0,), ZERO))


class _Taylor:
    def __init__(self, order: int, relative: bool) -> None:
        self.order = order
        self.relative = relative

    def run(self, root: Node, seeds: Mapping[Node, Increment]) -> Increment:
        changes: dict[Node, Increment] = {}
        for node in postorder([root]):
            if node in seeds:
                changes[node] = {i: c for i, c in seeds[node].items() if len(i) <= self.order}
            elif any(changes[arg] for arg in node.args):
                changes[node] = self.change(node, changes)
            else:
                changes[node] = {}
        return changes[root]

    def change(self, node: Node, changes: dict[Node, Increment]) -> Increment:
        if node.op is Op.ADD:
            return _combine([(c, changes[t]) for c, t in terms_of(node) if t is not ONE])
        if node.op is Op.MUL:
            value, change = ONE, Increment()
            for base, exponent in factors_of(node):
                factor = power(base, exponent)
                step = self.power(base, changes[base], exponent)
                change = self.product(value, change, factor, step)
                value *= factor
            return change
        if node.op is Op.CALL:
            return self.function(node, [changes[arg] for arg in node.args])
        return changes[node.args[0]]

    def product(self, u: Node, du: Increment, v: Node, dv: Increment) -> Increment:
        return _combine([(v, du), (u, dv), (1, self.cross(du, dv))])

    def cross(self, left: Increment, right: Increment) -> Increment:
        by_degree = sorted(right.items(), key=lambda item: len(item[0]))
        terms: defaultdict[Index, Terms] = defaultdict(list)
        for i, a in left.items():
            spend(1)
            for j, b in by_degree:
                if len(i) + len(j) > self.order:
                    break
                terms[tuple(sorted(i + j))].append(as_term((a, b)))
        return _collect(terms)

    def powers(self, change: Increment, most: int) -> list[Increment]:
        """change, change^2, ... while any term is left."""
        found = [change] if change else []
        while found and len(found) < most and (higher := self.cross(found[-1], change)):
            found.append(higher)
        return found

    def compose(self, coefficient: Callable[[int], Operand], change: Increment) -> Increment:
        return _combine(
            [(coefficient(k), p) for k, p in enumerate(self.powers(change, self.order), 1)]
        )

    def ratio(self, change: Increment, value: Node) -> Increment:
        unitless = isinstance(value.data, Central)  # held in units of its own scale
        if unitless or not self.relative:
            return {index: c / value for index, c in change.items()}
        return {index: hold(c / value, fence=Fence.RATIO) for index, c in change.items()}

    def power(self, base: Node, change: Increment, exponent: Rational) -> Increment:
        if exponent.denominator == 1 and exponent > 0:  # a polynomial: the base may be zero
            powers = enumerate(self.powers(change, min(self.order, int(exponent))), 1)
            return _combine(
                [(binomial(exponent, k) * base ** (exponent - k), p) for k, p in powers]
            )
        value = power(base, exponent)
        return self.compose(lambda k: binomial(exponent, k) * value, self.ratio(change, base))

    def logarithm(self, value: Node, change: Increment) -> Increment:
        return self.compose(lambda k: Fraction((-1) ** (k + 1), k), self.ratio(change, value))

    def function(self, node: Node, changes: list[Increment]) -> Increment:
        name, u, du = node.data, node.args[0], changes[0]
        if isinstance(name, Partial):
            return self.unspecified(node, changes)
        if argument := FUNCTIONS[name].logarithm_of:
            return self.logarithm(argument(u), du)
        if name == "pow" and not changes[1]:
            # Multiplied out, a (a-1) (a-2) would leave large terms to cancel where it is zero.
            fence = hold if self.relative else group
            ratio = self.ratio(du, u)
            return self.compose(lambda k: binomial(node.args[1], k, fence) * node, ratio)
        if name == "pow":
            exponent = self.product(call("log", u), self.logarithm(u, du), node.args[1], changes[1])
            return self.compose(lambda k: node / factorial(k), exponent)

        def coefficient(k: int) -> Node:
            value = substitute(_derivative(name, k), {_DUMMY: u})
            # It may be small beside its terms, as 1 - tanh(u)^2 is.
            return (hold if self.relative and is_sum(value) else group)(value) / factorial(k)

        return self.compose(coefficient, du)

    def unspecified(self, node: Node, changes: list[Increment]) -> Increment:
        name, orders = node.data
        products: dict[tuple[int, ...], Increment] = {(): {(): ONE}}
        for before, change in zip(orders, changes, strict=True):
            powers: list[Increment] = [{(): ONE}, *self.powers(change, self.order)]
            products = {
                (*taken, before + k): _combine([(Fraction(1, factorial(k)), self.cross(so_far, p))])
                for taken, so_far in products.items()
                for k, p in enumerate(powers)
            }
        del products[orders]
        return _combine([(call(Partial(name, k), *node.args), p) for k, p in products.items()])


def binomial(top: Operand, k: int, fence: Callable[[Node], Node] = group) -> Node:
    result = ONE
    for i in range(k):
        result *= fence(as_node(top) - i)
    return linear([(Fraction(1, factorial(k)), result)])


def _combine(parts: list[tuple[Operand, Increment]]) -> Increment:
    terms: defaultdict[Index, Terms] = defaultdict(list)
    for weight, change in parts:
        factor = group(as_node(weight))
        for index, coefficient in change.items():
            terms[index].append(
                (1, coefficient) if factor is ONE else as_term((factor, coefficient))
            )
    return _collect(terms)


def _collect(terms: Mapping[Index, Terms]) -> Increment:
    sums = {index: linear(parts) for index, parts in terms.items()}
    return {index: group(total) for index, total in sums.items() if total is not ZERO}
