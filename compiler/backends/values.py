"""The first half of lowering: DAG nodes become the operations that a machine has.

Powers turn into squarings, roots and reciprocals. In a routine of a row, what does not depend on
the row is gathered, so that it can be done once, before the loop.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from operator import attrgetter
from typing import Any, Literal

from ..graph.functions import FUNCTIONS, Form
from ..graph.node import Node, Op, Rational, factors_of, magnitude, terms_of
from ..graph.routine import Member, Routine
from ..graph.symbols import Argument, Choice, Kind, Pi, Record, Status
from ..graph.walk import postorder
from .inputs import Arguments

Operation = Literal[
    "number", "constant", "input", "member", "sum", "product", "quotient", "call", "invoke"
]
_NOT_FLAGS = (Form.CHOICE, Form.NUMBER)
_LEAST_GATHERED = 6  # terms, in a sum where those with one coefficient share it
_LONGEST_SUM = 48  # compilers recurse once for each term
_per_row, _rank = attrgetter("per_row"), attrgetter("rank")


@dataclass(eq=False, slots=True)
class Value:
    operation: Operation
    args: tuple[Value, ...]
    data: Any  # a number, symbol, `Input` or access; a sum's signs; a function's name; a routine
    per_row: bool
    rank: tuple[Any, ...]  # where it stands among the factors or terms beside it
    kind: Kind | Record = Kind.REAL
    hint: str = ""  # its name, should it need one
    named_after: tuple[Value, str] | None = None  # a power's base, and a pattern for its name
    note: str = ""
    named: bool = False  # it gets a line of its own even if it is used once


class Values:
    def __init__(self, inputs: Arguments, *, divides: bool) -> None:
        self.inputs = inputs
        self.divides = divides
        self.shared: dict[tuple[Any, ...], Value] = {}
        self.lowered: dict[Node, Value] = {}
        self.radicands: dict[Value, Value] = {}  # x, by 1 / sqrt(x)

    def of(self, root: Node) -> Value:
        for node in postorder([root], lambda node: node not in self.lowered):
            if node not in self.lowered:
                self.lowered[node] = self.lower(node)
        return self.lowered[root]

    def make(
        self,
        operation: Operation,
        args: Iterable[Value],
        data: Any = None,
        hint: str = "",
        kind: Kind | Record = Kind.REAL,
    ) -> Value:
        operands = tuple(args)
        key = (operation, operands, data, kind)
        value = self.shared.get(key)
        if value is None:
            per_row = any(map(_per_row, operands))
            per_row |= operation == "input" and data.source == "row"
            # Short names first, so that mu2 comes before mu10; then in order of appearance.
            rank = (operation != "number", not hint, len(hint), hint, len(self.shared))
            value = self.shared[key] = Value(operation, operands, data, per_row, rank, kind, hint)
        return value

    def number(self, value: Rational | float) -> Value:
        return self.make("number", (), value)

    def as_kind(self, value: Value, kind: Kind | Record) -> Value:
        """A constant takes the kind of its place."""
        return (
            self.make("number", (), value.data, "", kind) if value.operation == "number" else value
        )

    def lower(self, node: Node) -> Value:
        if node.op is Op.MUL:
            return self.term(1, node)
        if node.op is Op.ADD:
            return self.sum(node)
        args = [self.lowered[arg] for arg in node.args]
        if node.op is Op.CONST:
            return self.number(node.data)
        if node.op is Op.SYMBOL:
            return self.leaf(node)
        if node.op is Op.CALL:
            return self.call(node.data, args)
        if node.op is Op.HOLD and node.data.name and args[0].operation != "number":
            value = args[0]
            if value.named or value.operation not in ("call", "quotient", "product"):
                value = self.make("sum", args, (node.data, 1), node.data.name, value.kind)
                value.data = (1,)
            value.hint, value.note = node.data.name, node.data.note
            value.named, value.named_after = True, None
            return value
        return args[0]

    def leaf(self, node: Node) -> Value:
        if isinstance(node.data, Pi):
            return self.number(math.pi)
        if isinstance(node.data, Status | Choice):
            return self.make("constant", (), node.data)
        source = self.inputs.of(node.data)
        kind = node.data.kind if isinstance(node.data, Argument) else Kind.REAL
        value = self.make("input", (), source, source.name, kind)
        value.named = bool(source.name)
        return value

    def call(self, callee: str | Routine | Member, args: list[Value]) -> Value:
        if isinstance(callee, Member):
            is_order = args[0].kind is Kind.QUERY and callee.access == "order"
            return self.make(
                "member", args, callee.access, "", Kind.WHOLE if is_order else Kind.REAL
            )
        if isinstance(callee, Routine):
            passed = map(self.as_kind, args, (argument.kind for argument in callee.signature))
            return self.make("invoke", passed, callee, "", callee.returns)
        function = FUNCTIONS[callee]
        if function.gives is Kind.SERIES:
            passed = map(self.as_kind, args, (*function.takes, *[Kind.REAL] * len(args)))
            return self.make("call", passed, callee, "", Kind.SERIES)
        form = function.form
        whole = form in (Form.CHOICE, Form.TEST) and any(arg.kind is Kind.WHOLE for arg in args)
        kind = Kind.WHOLE if whole else Kind.REAL
        typed = (self.as_kind(arg, kind) for arg in args)
        return self.make("call", typed, callee, "", kind if form in _NOT_FLAGS else Kind.FLAG)

    def sum(self, node: Node) -> Value:
        terms = terms_of(node)
        by_size: dict[Rational, list[tuple[Rational, Node]]] = {}
        for weight, term in terms:
            by_size.setdefault(magnitude(weight), []).append((weight, term))
        # A short sum may be a rule's, whose terms are meant to stay as they are.
        is_gathered = len(by_size) == 1 or len(terms) >= _LEAST_GATHERED
        signed = []
        for size, alike in by_size.items():
            if is_gathered and size != 1 and len(alike) > 1:
                total = self.sorted_sum([(_sign(w), self.term(1, term)) for w, term in alike])
                signed.append((1, self.product([self.number(size), total])))
            else:
                signed += [(_sign(weight), self.term(size, term)) for weight, term in alike]
        return self.sorted_sum(signed)

    def sorted_sum(self, signed: list[tuple[int, Value]]) -> Value:
        signed.sort(key=lambda term: _term_rank(term[1]))
        fixed = [term for term in signed if not term[1].per_row]
        if 1 < len(fixed) < len(signed):
            signed = [*(term for term in signed if term[1].per_row), (1, self.signed_sum(fixed))]
        while len(signed) > _LONGEST_SUM:
            starts = range(0, len(signed), _LONGEST_SUM)
            signed = [(1, self.signed_sum(signed[i : i + _LONGEST_SUM])) for i in starts]
        return self.signed_sum(signed)

    def signed_sum(self, terms: list[tuple[int, Value]]) -> Value:
        first = next((i for i, (sign, _) in enumerate(terms) if sign > 0), 0)
        signs, args = zip(terms[first], *terms[:first], *terms[first + 1 :], strict=True)
        return args[0] if signs == (1,) else self.make("sum", args, signs)

    def term(self, weight: Rational, node: Node) -> Value:
        above, below = [], []
        for base, exponent in factors_of(node):
            value = self.lowered[base]
            if exponent == 1 and base.op is Op.GROUP and _is_multiple(value):  # not 2 * (2 * (...))
                weight *= value.args[0].data
                above.append(value.args[1])
            elif exponent == 1:
                above.append(value)
            elif exponent > 0:
                above += self.power(value, exponent)
            elif self.divides or (value.per_row and exponent == -1):
                below += self.power(value, -exponent)
            else:
                above += self.inverse_power(value, -exponent)
        top = self.product([self.number(weight), *above] if weight != 1 else above)
        return self.make("quotient", (top, self.product(below))) if below else top

    def product(self, factors: list[Value]) -> Value:
        factors = sorted(factors, key=_rank) or [self.number(1)]
        fixed = [factor for factor in factors if not factor.per_row]
        if 1 < len(fixed) < len(factors):
            factors = [self.make("product", fixed), *(f for f in factors if f.per_row)]
        return factors[0] if len(factors) == 1 else self.make("product", factors)

    def power(self, base: Value, exponent: Rational) -> list[Value]:
        if exponent.denominator > 2:
            return [self.make("call", (base, self.number(exponent)), "pow")]
        whole = [self.whole_power(base, int(exponent))] if exponent >= 1 else []
        if exponent.denominator == 1:
            return whole
        return [*whole, self.of_base(base, "sqrt_{}", "call", [base], "sqrt")]

    def inverse_power(self, base: Value, exponent: Rational) -> list[Value]:
        if exponent.denominator > 2:
            return self.power(base, -exponent)
        root = self.power(base, Fraction(1, 2))[0] if exponent.denominator == 2 else base
        inverse = self.of_base(root, "inv_{}", "quotient", (self.number(1), root))
        if root is not base:
            self.radicands[inverse] = base
        return [self.whole_power(inverse, exponent.numerator)]

    def whole_power(self, base: Value, exponent: int) -> Value:
        if exponent == 1:
            return base
        low = exponent // 2
        # Powers of an inverse root come from the inverse, so as not to raise the root's rounding.
        if radicand := self.radicands.get(base):
            if not exponent % 2:
                return self.inverse_power(radicand, low)[0]
            low = 1
        halves = (self.whole_power(base, k) for k in (exponent - low, low))
        return self.of_base(base, f"{{}}_p{exponent}", "product", halves)

    def of_base(
        self,
        base: Value,
        pattern: str,
        operation: Operation,
        args: Iterable[Value],
        data: Any = None,
    ) -> Value:
        value = self.make(operation, args, data, base.hint and pattern.format(base.hint))
        if base.hint and value.hint == pattern.format(base.hint) and not value.named:
            value.named_after = base, pattern
        return value


def _sign(weight: Rational) -> int:
    return 1 if weight > 0 else -1


def _is_multiple(value: Value) -> bool:
    return value.operation == "product" and [a.operation for a in value.args] == ["number", "sum"]


def _term_rank(term: Value) -> tuple[Any, ...]:
    factors = term.args if term.operation == "product" and not term.hint else (term,)
    return term.operation == "number", [f.rank for f in factors if f.operation != "number"]
