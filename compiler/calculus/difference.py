"""The exact change of a functional when its sample is reweighted.

The change is built up through the expression and never found by subtracting two values. The
jackknife multiplies it by n, so a subtraction would cost it as many digits as n has.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction

from ..graph.functional import moment
from ..graph.functions import Function, call, function_of
from ..graph.logic import less, where
from ..graph.node import (
    ONE,
    ZERO,
    Node,
    Op,
    Rational,
    add,
    factors_of,
    hold,
    linear,
    mul,
    power,
    sqrt,
    symbol,
)
from ..graph.symbols import Central, Mean, Monomial, Scale
from ..graph.walk import postorder
from .bases import monomials_in, recentring

_NOTHING_LEFT = Fraction(1, 2**42)


def reweighted(root: Node, shift: Callable[[Monomial], Node]) -> Node:
    """The change of `root`, which is in units, when each moment about the fixed centre shifts."""
    seeds = {}
    for monomial in monomials_in(root):
        change = add(mul([c, *map(shift, key)]) for key, c in recentring(monomial).items())
        if len(monomial) == 1:
            mean = symbol(Mean(monomial[0]))
            seeds[mean] = change * (mean if monomial[0].is_weight else symbol(Scale(monomial[0])))
        else:
            seeds[moment(monomial)] = change
    return _difference(root, seeds)


def _difference(root: Node, seeds: Mapping[Node, Node]) -> Node:
    changes: dict[Node, Node] = {}
    for node in postorder([root]):
        steps = [changes[arg] for arg in node.args]
        if all(step is ZERO for step in steps):
            change = seeds.get(node, ZERO)
        elif node.op is Op.ADD:
            change = linear(zip(node.data[1], steps, strict=True))
        elif node.op is Op.MUL:
            value, change = ONE, ZERO
            for base, exponent in factors_of(node):
                factor, step = power(base, exponent), power_change(base, changes[base], exponent)
                change = _product(value, change, factor, step)
                value *= factor
        elif node.data == "pow":
            (base, index), (step, rise) = node.args, steps
            logarithm = ZERO if step is ZERO else call("log1p", step / base)
            change = node * call("expm1", _product(call("log", base), logarithm, index, rise))
        elif function := function_of(node):
            change = function_change(function, node.args[0], steps[0])
        else:
            change = steps[0]
        changes[node] = hold(change)
    return changes[root]


def function_change(function: Function, value: Node, step: Node) -> Node:
    if function.logarithm_of:
        return call("log1p", _ratio(step, function.logarithm_of(value)))
    if function.difference is None:
        raise ValueError(f"{function.name} has no rule for its difference")
    return function.difference(value, step)


def _ratio(step: Node, value: Node) -> Node:
    """-1 if the step takes the value to zero but for rounding. A row that could do that to a
    variance is left out by other means."""
    ratio = hold(step / value)
    if isinstance(value.data, Central) and value.nonnegative:
        return ratio
    return hold(where(less(call("abs", 1 + ratio), _NOTHING_LEFT), -1, ratio))


def _product(u: Node, du: Node, v: Node, dv: Node) -> Node:
    return hold(du * hold(v + dv) + u * dv)


def _whole_power(base: Node, step: Node, exponent: int) -> Node:
    if exponent == 1:
        return step
    half = exponent // 2
    change = _whole_power(base, step, half)
    change = hold(change * (2 * base**half + change))
    return _product(base ** (2 * half), change, base, step) if exponent % 2 else change


def power_change(base: Node, step: Node, exponent: Rational) -> Node:
    if step is ZERO:
        return ZERO
    if exponent.denominator == 1 and exponent > 0:
        return _whole_power(base, step, int(exponent))
    ratio = _ratio(step, base)
    if exponent.denominator > 2:
        return power(base, exponent) * call("expm1", exponent * call("log1p", ratio))
    if exponent.denominator == 2:
        ratio = hold(ratio / (1 + sqrt(1 + ratio)))
    ratio = _whole_power(ONE, ratio, abs(exponent.numerator))
    return hold(power(base, exponent) * (ratio if exponent > 0 else -ratio / (1 + ratio)))
