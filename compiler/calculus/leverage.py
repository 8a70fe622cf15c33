"""The variance that a sandwich cannot see, when few units carry a regressor.

The fit goes through such a unit, so its residual hides its error. With h a unit's share of the
regressor's variance, the leverage is the sum of the h^2: the relative variance of that variance.
Were all errors alike, the sandwich would lack that fraction of the model's variance.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from ..graph.functional import Output
from ..graph.functions import call
from ..graph.logic import any_of, less, where
from ..graph.node import ONE, Node, add, factors_of, hold, mul, power, sqrt, symbol
from ..graph.symbols import Central, Scale, Size
from ..graph.taylor import derivative_by
from ..graph.walk import symbols_in
from .scaling import in_units

# Chosen on the table `leverage` of benchmarks/hard_designs.py.
_HALF_TRUST = Fraction(2, 25)  # if the sandwich may lack this much, it moves halfway to the model
_OF_ROWS, _OF_CLUSTERS = 2, 9
_MOST_BY_MODEL, _MOST_LEVERAGE = 6, Fraction(17, 20)  # without a warning

FIELDS = ("hidden", "is_leveraged")


class Regressor(NamedTuple):
    """That of one slope in the statistic, in units."""

    variance: Node  # up to a factor
    model_error: Node  # what it adds to the standard error, if the errors have one variance


def regressors_of(output: Output) -> list[Regressor]:
    found = []
    for slope in output.slopes:
        n = symbol(Size(symbols_in([slope.variance], Central)[0].monomial[0].sample))
        variance, residual = in_units(slope.variance), in_units(slope.residual_variance)
        # Rounding may leave the residuals of a perfect fit a variance below zero.
        error = sqrt(hold(call("abs", variance))) * sqrt(hold(call("abs", residual) / n))
        weight = in_units(derivative_by(output.root, slope.covariance))
        unitless = mul(
            power(b, p) for b, p in factors_of(variance) if not isinstance(b.data, Scale)
        )
        found.append(Regressor(unitless, call("abs", hold(weight * error))))
    return found


def in_quadrature(errors: Sequence[Node]) -> tuple[Node, list[Node]]:
    """The root of their sum of squares, and the share of each in that sum."""
    if len(errors) == 1:
        return errors[0], [ONE]
    largest = hold(reduce(lambda a, b: call("max", a, b), errors))
    squares = [hold(error * call("inverse", largest)) ** 2 for error in errors]
    total = hold(add(squares))
    return largest * sqrt(total), [hold(each * call("inverse", total)) for each in squares]


def leverage_terms(
    leverage: Node, model_ratio: Node, per_unit: Node, is_design: Node
) -> dict[str, Node]:
    """The variance to add, over the sandwich's; and whether that rests on errors being alike.

    It is of order n^-2 unless the carriers are few. `model_ratio` is the model's standard error
    over the sandwich's. That model is of rows, and misses what a cluster has in common, so the
    leverage alone also gives a floor.
    """
    leverage, excess = hold(leverage, "leverage"), hold(hold(model_ratio) ** 2 - 1, "excess")
    lacking = hold(hold(leverage * excess) ** 2, "lacking")
    by_model = hold(excess * lacking / (lacking + _HALF_TRUST**2), "by_model")
    most = hold(sqrt(leverage + per_unit), "most_leverage")
    odds = hold(leverage / call("max", 1 - most, per_unit / 2), "odds")
    floor = hold(where(is_design, _OF_CLUSTERS, _OF_ROWS) * odds**2)
    floor = hold(floor / (1 + floor * where(is_design, per_unit, Fraction(1, 4))), "floor")
    is_assumed = any_of([less(_MOST_BY_MODEL, by_model), less(_MOST_LEVERAGE, most)])
    return {"hidden": call("max", by_model, floor), "is_leveraged": where(is_assumed, 1, 0)}
