"""A function of one row as SQL, which has IEEE's infinities, and NULL for its NaN."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from ..errors import SpecError
from ..graph.functions import FUNCTIONS, Form
from ..graph.node import ZERO, Node, Op, Rational, factors_of, terms_of
from ..graph.symbols import Pi
from ..graph.walk import fold, rebuild
from .engines import Engine, numeral

_LOOSE, _PRODUCT, _CLOSED, _NAME = range(4)

_QUOTIENT = "CASE WHEN {1} = 0 THEN {0} * {inf} ELSE {0} / {1} END"
# For an engine that raises on overflow and underflow. It does not, if an operand is infinite.
_IN_RANGE = (
    "CASE WHEN {1} = 0 THEN {0} * %(by_zero)s WHEN {0} = 0 THEN 0 %(times)s {1} "
    "WHEN LN(ABS({0})) %(plus)s LN(ABS({1})) BETWEEN 709.78 AND 1500 "
    "THEN SIGN({0}) * SIGN({1}) * {inf} "
    "WHEN LN(ABS({0})) %(plus)s LN(ABS({1})) BETWEEN -1500 AND -708 THEN 0 "
    "ELSE {0} %(times)s {1} END"
)
_PRODUCT_IN_RANGE = _IN_RANGE % {"times": "*", "plus": "+", "by_zero": "0"}
_QUOTIENT_IN_RANGE = _IN_RANGE % {"times": "/", "plus": "-", "by_zero": "{inf}"}


class Sql(NamedTuple):
    text: str
    binding: int = _NAME
    depth: int = 0  # how many steps of terms must come before it

    def within(self, least: int) -> str:
        return self.text if self.binding >= least else f"({self.text})"


class Printer:
    """A guard repeats its operand, so that is first given a name, as a term of an earlier step."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.terms = engine, dict[Sql, Sql]()

    def steps(self) -> list[dict[str, str]]:
        """The terms of each, by name."""
        depths = sorted({name.depth for name in self.terms.values()})
        return [{n.text: v.text for v, n in self.terms.items() if n.depth == d} for d in depths]

    def column(self, root: Node, names: Mapping[str, str | float]) -> str:
        """That holds this function of the columns and numbers for which `names` stand."""
        found = fold(_defined(root), lambda node, args: self._spelled(node, args, names))
        return self._named(found, is_operand=False).text

    def _named(self, value: Sql, *, is_operand: bool = True) -> Sql:
        """Most engines hold a NaN to be greater than any number, so an operand may not be one."""
        if value.binding == _NAME:
            return value
        value = value._replace(text=self.engine.real(value.text))
        if is_operand:
            if self.engine.nan_as_null.count("{0}") > 1:
                value = self._term(value)
            value = value._replace(text=self.engine.without_nan(value.text))
        return self._term(value)

    def _term(self, value: Sql) -> Sql:
        return self.terms.setdefault(value, Sql(f"t{len(self.terms) + 1}", depth=value.depth + 1))

    def _spelled(self, node: Node, args: list[Sql], names: Mapping[str, str | float]) -> Sql:
        match node.op:
            case Op.CONST:
                return _number(node.data)
            case Op.SYMBOL if isinstance(node.data, Pi):
                return _number(math.pi)
            case Op.SYMBOL:
                own = names[node.data.name]
                return Sql(own) if isinstance(own, str) else Sql(self.engine.real(numeral(own)))
            case Op.ADD:
                return _sum(node, args)
            case Op.MUL:
                return self._product([*zip(args, (p for _, p in factors_of(node)), strict=True)])
            case Op.CALL:
                return self._call(node.data, *args)
        return args[0]

    def _call(self, name: str, *args: Sql) -> Sql:
        function = FUNCTIONS[name]
        if "sql" not in function.spelled:
            raise SpecError(f"the function {name} has no form in SQL")
        form = self.engine.spelled.get(name, function.spelled["sql"])
        is_flag = function.form not in (Form.NUMBER, Form.CHOICE)
        if function.form in (Form.NUMBER, Form.TEST):
            args = (*map(self._named, args),)
        binding = _CLOSED if not is_flag else _PRODUCT if function.form is Form.TEST else _LOOSE
        least = _LOOSE if function.form is Form.CHOICE else _PRODUCT
        return self._filled(form, args, least, binding)

    def _filled(self, form: str, args: tuple[Sql, ...], least: int, binding: int) -> Sql:
        text = form.format(*(arg.within(least) for arg in args), inf=self.engine.infinity)
        return Sql(text, binding, max((arg.depth for arg in args), default=0))

    def _guarded(self, form: str, *args: Sql) -> Sql:
        return self._filled(form, (*map(self._named, args),), _NAME, _CLOSED)

    def _product(self, factors: list[tuple[Sql, Rational]]) -> Sql:
        above = [self._power(base, p) for base, p in factors if p > 0] or [_number(1)]
        below = [self._power(base, -p) for base, p in factors if p < 0]
        found = reduce(self._times, above)
        if not below:
            return found
        form = _QUOTIENT_IN_RANGE if self.engine.raises_on_range else _QUOTIENT
        return self._guarded(form, found, reduce(self._times, below))

    def _times(self, a: Sql, b: Sql) -> Sql:
        if self.engine.raises_on_range:
            return self._guarded(_PRODUCT_IN_RANGE, a, b)
        return self._filled("{} * {}", (a, b), _PRODUCT, _PRODUCT)

    def _power(self, base: Sql, exponent: Rational) -> Sql:
        if exponent == 1:
            return base
        if exponent == Fraction(1, 2):
            return self._call("sqrt", base)
        form, is_whole = f"POWER({{0}}, {numeral(float(exponent))})", exponent.denominator == 1
        cases = [] if is_whole else ["{0} < 0 THEN NULL"]
        if self.engine.raises_on_range and exponent > 1:
            most, least = (f"{math.exp(size / exponent):.6e}" for size in (709.7, -708))
            sign = "SIGN({0}) * " * (exponent % 2 == 1)
            cases += [f"ABS({{0}}) > {most} THEN {sign}{{inf}}", f"ABS({{0}}) < {least} THEN 0"]
        if cases:
            return self._guarded(f"CASE WHEN {' WHEN '.join(cases)} ELSE {form} END", base)
        return self._filled(form, (base,), _LOOSE, _CLOSED)


def _defined(root: Node) -> Node:
    """With each function that SQL lacks replaced by its definition."""

    def replaced(node: Node, args: list[Node]) -> Node:
        if node.op is Op.CALL:
            function = FUNCTIONS[node.data]
            if node.data == "is_nan" and not args[0].args and not args[0].depends:
                return ZERO
            if "sql" not in function.spelled and function.definition:
                return _defined(function.definition(*args))
        return args[0] if node.op in (Op.HOLD, Op.GROUP) else rebuild(node, args)

    return fold(root, replaced)


def _number(value: Rational | float) -> Sql:
    text = numeral(float(value))
    return Sql(f"({text})" if value < 0 else text)


def _sum(node: Node, args: list[Sql]) -> Sql:
    """Those that are added come first."""
    texts = [arg.within(_PRODUCT) for arg in args]
    terms = []
    for (weight, _), text in zip(terms_of(node), [*texts, ""], strict=False):
        size = numeral(abs(float(weight)))
        terms.append(
            (weight < 0, size if not text else text if size == "1" else f"{size} * {text}")
        )
    terms.sort(key=lambda term: term[0])
    joined = "".join(f" {'-' if is_taken else '+'} {text}" for is_taken, text in terms)
    return Sql("-" * terms[0][0] + joined[3:], _LOOSE, max(arg.depth for arg in args))
