"""Finds a statistic's core, by taking off the monotone maps around it."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce

from ..graph.core import Affine, Applied, Core, Power, Step
from ..graph.functions import ANY, FUNCTIONS, Range, function_of
from ..graph.node import ONE, ZERO, Node, Op, Rational, add, const, factors_of, mul, power, terms_of
from ..graph.symbols import Central, Depends, Mean
from ..graph.walk import symbols_in
from .bounds import image_of, intersection, range_of_power


def core_of(root: Node, bounds: Range, range_of: Callable[[Node], Range]) -> Core:
    node, within = root, bounds
    steps: list[Step] = []
    while peeled := outer_map(node, range_of):
        step, node = peeled
        steps.append(step)
        within = intersection(_inner_bounds(step, within), range_of(node))
    is_ratio = node.op is Op.MUL and _rank(node, range_of, 1) == _rank(node, range_of, -1)
    affine = [step for step in steps if isinstance(step, Affine)]
    flat = () if is_ratio else _flat_bounds(node, range_of, within)
    if is_ratio or len(affine) < len(steps):
        return Core(tuple(steps), within, flat, is_ratio)
    # An absolute value does reach its bound, so its limits must not curve away from that.
    if any(step.weight.depends & Depends.MOMENT for step in affine):
        return Core((), ANY)
    outer = (reduce(_outer_bound, affine[::-1], each) for each in flat)
    return Core((), bounds, tuple(filter(math.isfinite, outer)))


def _flat_bounds(core: Node, range_of: Callable[[Node], Range], bounds: Range) -> tuple[float, ...]:
    """Not those that only a degenerate law reaches: a variance's 0, or a correlation's 1."""
    factors = factors_of(core)
    signed = list(filter(partial(_is_signed, range_of), factors))
    sums = [base for base, exponent in factors if exponent > 0 and base.op is not Op.SYMBOL]
    has_squares = any(exponent % 2 == 0 for _, exponent in signed) or bool(symbols_in(sums, Mean))
    low, high = bounds
    is_fraction = bool(sums) and not signed  # of a whole, as the residuals' variance is
    found = [low] * (has_squares and low == 0) + [high] * (is_fraction and math.isfinite(high))
    return tuple(found)


def _outer_bound(bound: float, step: Affine) -> float:
    is_known = step.weight.op is Op.CONST and step.offset.op is Op.CONST
    return float(step.weight.data) * bound + float(step.offset.data) if is_known else math.nan


def _varies(node: Node) -> bool:
    """A sign does not, near the sample."""
    if node.op in (Op.ADD, Op.MUL):
        return any(map(_varies, node.args))
    return bool(node.depends & Depends.MOMENT) and node.data != "sign"


def outer_map(node: Node, range_of: Callable[[Node], Range]) -> tuple[Step, Node] | None:
    """Returns a monotone map that it is of something, and that."""
    if (function := function_of(node)) and function.inverse:
        return Applied(function.name), node.args[0]
    if node.op is Op.ADD:
        return _of_sum(node)
    if node.op is not Op.MUL:
        return None
    varying = mul(power(base, p) for base, p in factors_of(node) if _varies(base))
    if varying is not node:
        return Affine(node / varying, ZERO), varying
    for base, exponent in factors_of(node):
        if exponent == 1 and base.op is Op.ADD:  # (a - b) / b is a / b - 1
            spread = add(weight * term * (node / base) for weight, term in terms_of(base))
            if spread.op is Op.ADD and (found := _of_sum(spread)):
                return found
    if (exponent := _common_exponent(node, range_of)) != 1:
        inner = mul(power(base, Fraction(p) / exponent) for base, p in factors_of(node))
        return Power(exponent), inner
    return None


def _of_sum(node: Node) -> tuple[Step, Node] | None:
    terms = [(weight, term) for weight, term in terms_of(node) if _varies(term)]
    offset = node - add(weight * term for weight, term in terms)
    if len(terms) == 1:
        return Affine(const(terms[0][0]), offset), terms[0][1]
    if all(term.data == "log" for _, term in terms):
        if offset is not ZERO:
            return Affine(ONE, offset), node - offset
        return Applied("log"), mul(power(term.args[0], weight) for weight, term in terms)
    return None


def _is_signed(range_of: Callable[[Node], Range], factor: tuple[Node, Rational]) -> bool:
    return factor[1].denominator == 1 and range_of(factor[0])[0] < 0


def _rank(product: Node, range_of: Callable[[Node], Range], side: int) -> tuple[float, int]:
    """The claim of the numerator, or of the denominator, to stand on top.

    It goes to what may change sign, then to the higher moments, and then to the more of them.
    """
    factors = [factor for factor in factors_of(product) if side * factor[1] > 0]
    if any(map(partial(_is_signed, range_of), factors)):
        return math.inf, 0
    bases = [base for base, _ in factors]
    degrees = [len(leaf.monomial) for leaf in symbols_in(bases, Central)]
    degrees += [1 for _ in symbols_in(bases, Mean)]
    return max(degrees, default=0), len(degrees)


def _common_exponent(product: Node, range_of: Callable[[Node], Range]) -> Fraction:
    signed = list(filter(partial(_is_signed, range_of), factors_of(product)))
    exponents = [exponent for _, exponent in signed or factors_of(product)]
    common = Fraction(
        math.gcd(*(each.numerator for each in exponents)),
        math.lcm(*(each.denominator for each in exponents)),
    )
    if any(exponent > 0 for _, exponent in signed):
        return common / 2 if common % 2 == 0 else common  # a square is not monotone
    # Turning a mean to the top would put a pole where the other moments pass 0.
    may_turn = not signed or len(factors_of(product)) == 1
    is_upside_down = _rank(product, range_of, 1) < _rank(product, range_of, -1)
    return -common if may_turn and is_upside_down else common


def _inner_bounds(step: Step, bounds: Range) -> Range:
    if isinstance(step, Applied):
        return image_of(FUNCTIONS[FUNCTIONS[step.function].inverse], [bounds])
    if isinstance(step, Power):
        if step.exponent % 2 == 1 and bounds[0] < 0:
            return ANY
        return range_of_power((max(bounds[0], 0.0), bounds[1]), 1 / Fraction(step.exponent))
    if step.weight.op is not Op.CONST or step.offset.op is not Op.CONST:
        return ANY
    low, high = sorted((end - float(step.offset.data)) / float(step.weight.data) for end in bounds)
    return low, high
