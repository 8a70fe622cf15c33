"""The functional along one line, as calls to the arithmetic of truncated series.

The text is about as long as the functional's own, and serves every derivative up to the fourth.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial, reduce

from ..graph.functional import moment
from ..graph.functions import FUNCTIONS, call
from ..graph.node import (
    ONE,
    ZERO,
    Node,
    Op,
    Operand,
    Rational,
    add,
    as_node,
    factors_of,
    hold,
    mul,
    power,
    symbol,
    terms_of,
)
from ..graph.routine import MOMENTS, PARAMETERS, Case, Routine, argument
from ..graph.symbols import Central, Depends, Kind, Mean, Monomial, Scale
from ..graph.taylor import binomial, coefficients_of
from ..graph.walk import postorder, substitute
from .bases import recentring
from .coordinates import Coordinates
from .leverage import Regressor, in_quadrature

DEGREE = 4
_DIRECTION = argument("direction", Kind.DIRECTION)

_product = partial(call, "series_product")


def series_of(root: Node, coordinates: Coordinates, regressors: Sequence[Regressor]) -> Routine:
    doc = "The Taylor series of the functional, as the mean of the units moves along a direction."
    series = _Series(coordinates)
    result = series.of(root)
    if regressors:
        doc += " With it goes one whose value is the model's standard error, and c2 the leverage."
        result = call("series_pair", result, series.of_leverage(regressors))
    return Routine("series_of", doc, [MOMENTS, PARAMETERS, _DIRECTION], [Case(result)], Kind.SERIES)


def _varies(node: Node) -> bool:
    return bool(node.depends & Depends.MOMENT)


def _affine(series: Node, weight: Operand, offset: Operand = ZERO) -> Node:
    if as_node(weight) is ONE and offset is ZERO:
        return series
    return call("series_affine", series, weight, offset)


def _sum(terms: list[tuple[Node, list[Node]]], offset: Node = ZERO) -> Node:
    """Each term is a weight times a product of series."""
    (weight, factors), *rest = sorted(terms, key=lambda term: (len(term[1]), term[0] is not ONE))
    total = _affine(reduce(_product, factors), weight, offset)
    for weight, (*others, last) in rest:
        if others:
            total = call("series_add_product", total, weight, reduce(_product, others), last)
        else:
            total = call("series_add", total, weight, last)
    return total


def _composed(series: Node, value: Node, unit: Node, coefficients: list[Node]) -> Node:
    return call("series_compose", series, unit, value, *coefficients)


def _value(series: Node) -> Node:
    return call("series_value", series)


def _logarithm(series: Node, value: Node, of: Node) -> Node:
    weights = [as_node(Fraction((-1) ** (k + 1), k)) for k in range(1, DEGREE + 1)]
    return _composed(series, value, 1 / of, weights)


def _function(name: str, series: Node) -> Node:
    function, u = FUNCTIONS[name], _value(series)
    if function.logarithm_of:
        return _logarithm(series, call(name, u), function.logarithm_of(u))
    return _composed(series, call(name, u), ONE, coefficients_of(name, u, DEGREE))


def _power(series: Node, exponent: Operand, value: Node) -> Node:
    """In the ratio of the change to the value, whose powers stay in range."""
    value = hold(value)
    weights = [binomial(exponent, k, hold) * value for k in range(1, DEGREE + 1)]
    return _composed(series, value, 1 / _value(series), weights)


def _whole_power(series: Node, exponent: int) -> list[Node]:
    """As one or two factors. The base may be zero."""
    if exponent == 1:
        return [series]
    halves = (_whole_power(series, k) for k in (exponent - exponent // 2, exponent // 2))
    return [reduce(_product, half) for half in halves]


class _Series:
    def __init__(self, coordinates: Coordinates) -> None:
        self.coordinates = coordinates
        self.found: dict[Node, Node] = {}
        self.power = cache(lambda series, p: _power(series, p, power(_value(series), p)))

    def of(self, root: Node) -> Node:
        for node in filter(_varies, postorder([root], _varies, set(self.found))):
            self.found[node] = self._series(node)
        return self.found[root]

    def of_leverage(self, regressors: Sequence[Regressor]) -> Node:
        """Its values are read from the series that there are, which spares a second elimination."""
        values = {node: _value(series) for node, series in self.found.items() if node.args}
        errors = [hold(substitute(each.model_error, values)) for each in regressors]
        total, shares = in_quadrature(errors)
        changes = [self.of(each.variance) for each in regressors]
        changes = [_affine(each, 1 / _value(each), -ONE) for each in changes]
        return _sum(
            [(share, [each, each]) for share, each in zip(shares, changes, strict=True)], total
        )

    def _shift(self, monomial: Monomial, value: Operand = ZERO) -> Node:
        indices = self.coordinates.index(monomial), self.coordinates.weight(monomial[0].sample)
        return call("series_input", _DIRECTION, *indices, value)

    def _series(self, node: Node) -> Node:
        if isinstance(node.data, Mean) and node.data.feature.is_weight:  # it is as 1 / (1 + t w)
            weight = self.coordinates.weight(node.data.feature.sample)
            return _affine(call("series_input", _DIRECTION, weight, weight, ZERO), -node, node)
        if isinstance(node.data, Mean):
            return _affine(
                self._shift((node.data.feature,)), symbol(Scale(node.data.feature)), node
            )
        if isinstance(node.data, Central):
            own = node.data.monomial
            changes = ((key, c) for key, c in recentring(own).items() if key != (own,))
            terms = [(weight, [*map(self._shift, key)]) for key, weight in changes]
            return _sum([(ONE, [self._shift(own, moment(own))]), *terms])
        if node.op in (Op.ADD, Op.MUL):
            fixed = add(w * term for w, term in terms_of(node) if not _varies(term))
            return _sum([self._term(w, term) for w, term in terms_of(node) if _varies(term)], fixed)
        if node.op is not Op.CALL:
            return self.found[node.args[0]]
        if node.data != "pow":
            return _function(node.data, self.found[node.args[0]])
        base, exponent = node.args
        if not _varies(exponent):
            series = self.found[base]
            return _power(series, exponent, call("pow", _value(series), exponent))
        if not _varies(base):
            return _function("exp", _affine(self.found[exponent], call("log", base)))
        return _function("exp", _product(_function("log", self.found[base]), self.found[exponent]))

    def _term(self, weight: Rational, term: Node) -> tuple[Node, list[Node]]:
        """Reciprocals come first: in an elimination, many terms then have one product in common."""
        factors: list[Node] = []
        for base, exponent in sorted(factors_of(term), key=lambda factor: factor[1]):
            if not _varies(base):
                continue
            series = self.found[base]
            if exponent.denominator == 1 and exponent > 0:
                factors += _whole_power(series, int(exponent))
            else:
                factors.append(self.power(series, exponent))
        return weight * mul(power(b, p) for b, p in factors_of(term) if not _varies(b)), factors
