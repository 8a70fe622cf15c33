"""The corrections that take the bias out of the plug-in, order by order."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from ..graph.expand import expand_if_short
from ..graph.functional import Functional
from ..graph.functions import call
from ..graph.logic import all_of, less, where
from ..graph.node import ZERO, Node, Op, add, hold, linear, mul, symbol
from ..graph.symbols import Central, Depends, Mean, Monomial, Size
from ..graph.walk import fold
from ..graph.zero import is_zero
from .bases import monomials_in
from .bias import combination, factorial_weights
from .chain import ChainRule
from .contraction import Contracted
from .engine import MOST_PARTITIONED, Engine
from .multisets import compositions, stirling2
from .naming import named, unless_constant
from .notation import Bracket, diagonal, in_samples, parse_bracket
from .rounding import EPSILON, TOLERANCE, gross_correction

_MOST_EXPANDED_TERMS = 40
"""Past order 3 the corrections decide which moments a state holds, and so which saved ones open.
It holds none that cancels from a bracket this short."""


class Correction(NamedTuple):
    """The term of one order."""

    by_factorial: Node
    by_power: Node
    is_swamped: Node  # by rounding
    variance: Node  # of the plug-in, against which to judge the term; zero if it cannot diverge
    rows: tuple[int, ...]  # that `by_factorial` needs in each sample: none if it is zero


def unbiased_order(functional: Functional) -> float:
    """From which the factorial estimate is exactly unbiased: infinite, but for a polynomial."""

    def degrees(node: Node, args: list[tuple[float, ...]]) -> tuple[float, ...]:
        """In the rows of each sample."""
        samples = range(len(functional.samples))
        if isinstance(node.data, Mean | Central):
            monomial = node.data.monomial if isinstance(node.data, Central) else [node.data.feature]
            return tuple(len(monomial) * (s == monomial[0].sample) for s in samples)
        if not node.depends & Depends.MOMENT:
            return (0,) * len(samples)
        if node.op is Op.MUL:
            factors = [(a, p) for a, p in zip(args, node.data, strict=True) if any(a)]
            if all(power > 0 and power.denominator == 1 for _, power in factors):
                return tuple(sum(arg[s] * power for arg, power in factors) for s in samples)
        elif node.op is not Op.CALL:
            return tuple(max(arg[s] for arg in args) for s in samples)
        return (math.inf,) * len(samples)

    return sum(max(degree - 1, 0) for degree in fold(functional.output.root, degrees))


def corrections(functional: Functional, root: Node, stderr: Callable[[], Node]) -> list[Correction]:
    engine = Engine(root, scaled=True)
    engine.prepare_bias(functional.order)
    count = len(functional.samples)
    sizes = [symbol(Size(sample)) for sample in range(count)]

    derived = cache(engine.bracket)
    for order in range(1, functional.order + 1):  # first, so that a refusal waits for nothing else
        for orders in compositions(order, count):
            for which in product(*map(factorial_weights, orders)):
                derived(diagonal(which))

    @cache
    def bracket(which: Bracket) -> Node:
        value = derived(which)
        if functional.order > 3:
            value = expand_if_short(value, _MOST_EXPANDED_TERMS)
        value = unless_constant(value, functional, (point.sample for point in which[0]))
        return named(value, which, samples=count > 1)

    def rounding() -> Node:
        return hold(2 * EPSILON * call("abs", root))

    def is_swamped(order: int) -> Node:
        if len(functional.features) == count:  # nothing can be collinear
            return ZERO
        gross = gross_correction(functional, *_rule_for(engine, order), order)
        if gross is ZERO:
            return ZERO
        allowed = hold(TOLERANCE * stderr() + rounding(), "allowed_error")
        return less(allowed, EPSILON * gross)

    def variance() -> Node:
        if len(functional.features) > count:  # multiplied out, it could lose its digits
            # Exactly collinear, they leave no variance, and terms that are only rounding.
            return hold((stderr() + rounding()) ** 2, "variance")
        squares = (bracket(in_samples(parse_bracket("1^2"), [s])) / n for s, n in enumerate(sizes))
        return hold(add(squares), "variance")

    may_diverge = unbiased_order(functional) == math.inf
    found = []
    for order, term in enumerate(_terms(functional.order, sizes, bracket), 1):
        vanishes = term.by_power is ZERO and term.by_factorial is ZERO
        swamped = ZERO if vanishes else is_swamped(order)
        judge = variance() if order > 1 and may_diverge and not vanishes else ZERO
        found.append(term._replace(is_swamped=swamped, variance=judge))
    return found


def contracted_corrections(s: Contracted) -> list[Correction]:
    """Of orders 1 and 2. A term that the units cannot give is left out, as `order` tells."""
    functional = s.functional
    unbiased = unbiased_order(functional)
    variance = hold(s.stderr**2, "variance") if unbiased == math.inf else ZERO
    found = []
    for order, term in enumerate(_terms(min(functional.order, 2), s.sizes, s.of_bias), 1):
        # A polynomial's term vanishes on rows, and so asks for none. On clusters it does not.
        rows = term.rows if order <= unbiased else (0,) * len(s.sizes)
        given = s.gives_order(order)
        if order > unbiased:
            given = all_of([given, *(less(order, n) for n in s.sizes)])
        by_factorial, by_power = (where(given, value, 0) for value in term[:2])
        found.append(
            Correction(by_factorial, by_power, ZERO, variance if order > 1 else ZERO, rows)
        )
    return found


def _terms(
    most: int, sizes: Sequence[Node], bracket: Callable[[Bracket], Node]
) -> Iterator[Correction]:
    residues: dict[Node, int] = {}

    def coefficient(letter: str, orders: tuple[int, ...], value: Node) -> Node:
        if is_zero(value, residues):
            return ZERO
        is_other = value.op is Op.HOLD and value.data.name.startswith("s_")
        return value if is_other else hold(value, "_".join([letter, *map(str, orders)]))

    @cache
    def s(orders: tuple[int, ...]) -> Node:
        return coefficient("s", orders, combination(factorial_weights, orders, bracket))

    def t(orders: tuple[int, ...]) -> Node:
        lower = product(*(range(min(i, 1), i + 1) for i in orders))
        terms = ((math.prod(map(stirling2, orders, each)), s(each)) for each in lower)
        return coefficient("t", orders, linear(terms))

    for order in range(1, most + 1):
        rows = (0,) * len(sizes)
        by_factorial = by_power = ZERO
        for orders in compositions(order, len(sizes)):
            pairs = list(zip(sizes, orders, strict=True))
            if s(orders) is not ZERO:
                by_factorial += s(orders) / mul(n - k for n, i in pairs for k in range(1, i + 1))
                rows = tuple(max(so_far, i + 1) for so_far, i in zip(rows, orders, strict=True))
            by_power += t(orders) / mul(n**i for n, i in pairs)
        yield Correction(by_factorial, by_power, ZERO, ZERO, rows)


def _rule_for(engine: Engine, order: int) -> tuple[ChainRule, list[Monomial]]:
    """The one that has already taken the derivatives of this order, and its bases."""
    if 2 * order > MOST_PARTITIONED:
        return engine.linear, engine.linear_basis.monomials
    return engine.split, monomials_in(engine.root)
