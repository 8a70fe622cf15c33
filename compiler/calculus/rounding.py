"""When rounding swamps a term.

Where features are nearly collinear, as in a correlation near 1, a bracket is a small difference of
large moments, and a product of k derivatives loses k times as many digits as one does. A term whose
error may pass a thousandth of a standard error is left out, and the caller is warned.
"""

from fractions import Fraction
from math import factorial

from ..graph.functional import Functional, moment
from ..graph.node import ZERO, Node, call, hold, symbol
from ..graph.symbols import Monomial, Size
from .chain import ChainRule
from .naming import unless_constant

EPSILON = Fraction(1, 2**53)
TOLERANCE = Fraction(1, 1000)


def gross_correction(
    functional: Functional, rule: ChainRule, monomials: list[Monomial], order: int
) -> Node:
    """About how large the correction of this order would be, were nothing in it to cancel."""
    total = ZERO
    for i, monomial in enumerate(monomials):
        if (partial := rule.partial((i,) * 2 * order)) is not ZERO:
            sample = monomial[0].sample
            variance = hold(moment(monomial * 2) / symbol(Size(sample)))
            total += unless_constant(call("abs", partial) * variance**order, functional, [sample])
    return hold(total / (2**order * factorial(order)))
