"""When rounding swamps a term.

Where features are nearly collinear, as in a correlation near 1, a bracket is a small difference of
large moments, and a product of k derivatives loses k times as many digits as one does. A term whose
error may pass a thousandth of a standard error is left out, and the caller is warned.
"""

from fractions import Fraction
from math import factorial

from ..graph.functional import moment
from ..graph.node import ZERO, Node, add, call, hold, symbol
from ..graph.symbols import Monomial, Size
from .chain import ChainRule

EPSILON = Fraction(1, 2**53)
TOLERANCE = Fraction(1, 1000)


def gross_correction(rule: ChainRule, monomials: list[Monomial], order: int) -> Node:
    """About how large the correction of this order would be, were nothing in it to cancel."""
    total = add(
        call("abs", rule.partial((i,) * 2 * order))
        * hold(moment(m * 2) / symbol(Size(m[0].sample))) ** order
        for i, m in enumerate(monomials)
        if rule.partial((i,) * 2 * order) is not ZERO
    )
    return hold(total / (2**order * factorial(order)))
