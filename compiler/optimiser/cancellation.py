"""Whether a functional can be so sensitive that a product of sums must stay a product.

Near r = 1, the derivatives of atanh(r) are huge and the variance of r is tiny. Multiplied out, the
k-th power of that variance would lose k times the digits that it loses itself.
"""

import math

from ..graph.node import Node, Op, is_sum
from ..graph.symbols import Central
from ..graph.walk import fold

_SMOOTH_FOR_PRODUCTS = ("log", "exp", "pow")  # they turn a product into a sum, or keep it one


def magnifies_cancellation(root: Node) -> bool:
    """Whether it is more than linear in differences of central moments."""
    return fold(root, _degree)[1] > 1


def _degree(node: Node, args: list[tuple[bool, float]]) -> tuple[bool, float]:
    """Whether it holds a central moment, and its degree in such differences."""
    if not any(central for central, _ in args):
        return isinstance(node.data, Central), 0
    degree = max(own for _, own in args)
    if node.op is Op.MUL:
        powers = [(own, p) for (_, own), p in zip(args, node.data, strict=True) if own]
        is_polynomial = all(p > 0 and p.denominator == 1 for _, p in powers)
        return True, sum(own * p for own, p in powers) if is_polynomial else math.inf
    if node.op is Op.CALL:
        return True, 0 if node.data in _SMOOTH_FOR_PRODUCTS and not degree else math.inf
    return True, max(degree, is_sum(node) and not node.nonnegative)
