"""`effect(e, x)`: how a function of a row changes with each regressor of a set."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ..graph.functions import call
from ..graph.gradient import slope_of
from ..graph.node import ONE, ZERO, Node, add
from ..graph.walk import substitute
from .means import Means

# A column is taken for an indicator unless more than this share of its values are not 0 or 1.
_NO_SHARE = Fraction(1, 10**30)

Change = Sequence[Mapping[Node, Node]]
"""The derivatives of some columns, by a variable; or their values after a step, and before it."""


def effect_of(expression: Node, change: Change) -> Node:
    if change[1:]:
        return substitute(expression, change[0]) - substitute(expression, change[1])
    return add(slope_of(expression, column) * rate for column, rate in change[0].items())


def effect_of_column(expression: Node, column: Node, means: Means) -> Node:
    """Returns the step from 0 to 1 if the column has no other value, and else the derivative."""
    others = means.mean(call("ne", column, 0) * call("ne", column, 1))
    is_continuous = others / (others + _NO_SHARE)
    step = effect_of(expression, [{column: ONE}, {column: ZERO}])
    return is_continuous * slope_of(expression, column) + (1 - is_continuous) * step
