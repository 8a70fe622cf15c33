"""The range of a functional, by interval arithmetic and the classical moment inequalities."""

import math
from collections.abc import Mapping
from fractions import Fraction

from ..graph.functional import moment
from ..graph.functions import ANY, NONNEGATIVE, Function, Range, function_of
from ..graph.node import Node, Op, Rational, factors_of
from ..graph.symbols import Central, Feature, Mean, Pi
from ..graph.walk import fold


def range_of(root: Node, features: Mapping[Feature, Node], facts: Mapping[Node, Range]) -> Range:
    """`facts` holds ranges that were plain in the spec, and are no longer so in the DAG."""

    def bounded(node: Node, args: list[Range]) -> Range:
        try:
            found = _arithmetic(node, args)
        except OverflowError:
            found = ANY
        if isinstance(node.data, Mean):
            found = range_of(features[node.data.feature], {}, {})
        for base, exponent in factors_of(node) if node.op is Op.MUL else ():
            if base.data == "sign":  # an absolute value, whose two factors have come apart
                rest = range_of(node / (base * base.args[0]) ** exponent, features, facts)
                found = intersection(found, _times(rest, NONNEGATIVE))
                break
        sign = NONNEGATIVE if node.nonnegative else ANY
        return intersection(found, sign, facts.get(node, ANY))

    return fold(root, bounded)


def intersection(*ranges: Range) -> Range:
    ranges = tuple(
        ANY if math.isnan(low) or math.isnan(high) else (low, high) for low, high in ranges
    )
    return max(low for low, _ in ranges), min(high for _, high in ranges)


def _arithmetic(node: Node, args: list[Range]) -> Range:
    if node.op is Op.CONST:
        return float(node.data), float(node.data)
    if node.op is Op.ADD:
        constant, weights = node.data
        parts = [_times((float(w), float(w)), arg) for w, arg in zip(weights, args, strict=True)]
        return constant + sum(low for low, _ in parts), constant + sum(high for _, high in parts)
    if node.op is Op.MUL:
        found: Range = (1.0, 1.0)
        for arg, exponent in zip(args, node.data, strict=True):
            found = _times(found, range_of_power(arg, exponent))
        return intersection(found, _standardised(node))
    if function := function_of(node):
        return image_of(function, args)
    return (math.pi, math.pi) if isinstance(node.data, Pi) else ANY


def _times(left: Range, right: Range) -> Range:
    corners = [a * b if a and b else 0.0 for a in left for b in right]
    return min(corners), max(corners)


def _magnitude(values: Range) -> Range:
    return max(0.0, values[0], -values[1]), max(-values[0], values[1])


def range_of_power(base: Range, exponent: Rational) -> Range:
    odd = exponent % 2 == 1
    if odd and base[0] < 0:
        return (base[0] ** int(exponent), base[1] ** int(exponent)) if exponent > 0 else ANY
    ends = [
        math.inf if end == 0 and exponent < 0 else end ** float(exponent)
        for end in _magnitude(base)
    ]
    return min(ends), max(ends)


def image_of(function: Function, args: list[Range]) -> Range:
    if domain := function.increasing_on:
        at = function.on_numbers or getattr(math, function.name)
        low, high = (
            at(*ends) if len(ends) > 1 or domain[0] < ends[0] < domain[1] else limit
            for ends, limit in zip(zip(*args, strict=True), function.image, strict=True)
        )
        return low, high
    if function.name == "abs":
        return _magnitude(args[0])
    return NONNEGATIVE if function.name == "pow" and args[0][0] >= 0 else function.image


def _standardised(node: Node) -> Range:
    """The range of a power of one central moment over its features' standard deviations."""
    exponents = dict(factors_of(node))
    for base, exponent in exponents.items():
        if not isinstance(base.data, Central):
            continue
        monomial = base.data.monomial
        standard = {moment((f, f)): -Fraction(monomial.count(f), 2) * exponent for f in monomial}
        if base in standard or exponents != {base: exponent, **standard}:
            continue
        if len(monomial) == 2:  # Cauchy-Schwarz
            return range_of_power((-1.0, 1.0), exponent)
        if base.nonnegative and len(standard) == 1:  # Jensen
            return range_of_power((1.0, math.inf), exponent)
    return ANY
