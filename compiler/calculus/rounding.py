"""When rounding swamps a term, or a denominator.

Where features are nearly collinear, as in a correlation near 1, a bracket is a small difference of
large moments, and a product of k derivatives loses k times as many digits as one does. A term whose
error may pass a thousandth of a standard error is left out, and the caller is warned.
"""

from fractions import Fraction
from math import factorial

from ..graph.functional import Functional, moment
from ..graph.functions import call
from ..graph.logic import less, where
from ..graph.node import (
    ZERO,
    Node,
    Op,
    factors_of,
    hold,
    linear,
    magnitude,
    mul,
    sqrt,
    symbol,
    terms_of,
)
from ..graph.symbols import Central, Mean, Monomial, Scale, Size
from ..graph.walk import fold, postorder, rebuild
from .chain import ChainRule
from .naming import unless_constant

EPSILON = Fraction(1, 2**50)  # the relative error of a moment: a few ulps
TOLERANCE = Fraction(1, 1000)


def gross_correction(
    functional: Functional, rule: ChainRule, monomials: list[Monomial], order: int
) -> Node:
    """About how large the correction of this order would be, were nothing in it to cancel."""
    total = ZERO
    for i, monomial in enumerate(monomials):
        if (partial := rule.partial((i,) * 2 * order)) is not ZERO:
            sample = monomial[0].sample
            variance = moment(monomial * 2) / symbol(Size(sample))
            total += unless_constant(call("abs", partial) * variance**order, functional, [sample])
    return hold(total / (2**order * factorial(order)))


def snapped(root: Node) -> Node:
    """The functional, which is in units, with each denominator that is zero to rounding made zero.

    The mean of demeaned data comes out near 1e-17 of their spread. Dividing by that would give a
    plausible number, and a different one in each back end. The same goes for a log's argument.
    """
    divisors = []
    for node in postorder([root]):
        if node.op is Op.MUL:
            divisors += [base for base, exponent in factors_of(node) if exponent < 0]
        elif node.data == "log":
            divisors.append(node.args[0])
    factors = postorder(divisors, lambda node: node.op in (Op.MUL, Op.ADD))  # true sums are held
    signed = {node for node in factors if not node.nonnegative}

    def snap(node: Node, args: list[Node]) -> Node:
        value = rebuild(node, args)
        if node not in signed or (gross := _gross(node)) is ZERO:
            return value
        return where(less(call("abs", value), EPSILON * gross), 0, value)

    return fold(root, snap)


def _gross(node: Node) -> Node:
    """The size to which the rounding error of a moment, or of a held sum, is proportional."""
    if isinstance(node.data, Mean) and not node.data.feature.is_weight:
        feature = node.data.feature
        return symbol(Scale(feature)) * (1 + sqrt(moment((feature, feature))))
    if isinstance(node.data, Central):
        return mul(sqrt(moment((feature, feature))) for feature in node.data.monomial)
    if node.op is not Op.HOLD:
        return ZERO
    return linear(
        (magnitude(weight), _gross(term) if _is_atom(term) else call("abs", term))
        for weight, term in terms_of(node.args[0])
        if term.depends
    )


def _is_atom(term: Node) -> bool:
    return term.op is Op.HOLD or isinstance(term.data, Mean | Central)
