"""Values as the text of expressions."""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ..graph.functions import FUNCTIONS, Form
from ..graph.node import Rational
from ..graph.symbols import Argument, Kind, Record, Status
from .languages import Language
from .program import helper_name
from .values import Value

# How tightly an expression binds. Below these come the values of `Form`.
LOOSEST = Form.CHOICE.value
SUM, PRODUCT, ATOM = (Form.NUMBER.value + k for k in range(3))

_IS_ATOM = re.compile(r"[\w.]+(\([^()]*\))?|\(.*\]")


class Text(NamedTuple):
    text: str
    binding: int = ATOM


@lru_cache(maxsize=4096)
def _number(value: Rational | float) -> Text:
    """Exact where it is short, and otherwise the nearest double, which round-trips."""
    exact = Fraction(value)
    text = repr(float(exact))
    quotient = f"{exact.numerator}.0 / {exact.denominator}.0"
    if len(text) > max(10, len(quotient)) and max(abs(exact.numerator), exact.denominator) < 10**6:
        return Text(quotient, PRODUCT if exact > 0 else SUM)
    return Text(text, SUM if exact < 0 else ATOM)


class Expressions:
    """`names` holds the values that are steps. `prefix` comes before the public constants."""

    def __init__(
        self, language: Language, prefix: str, names: Mapping[Value, str], signature: list[Argument]
    ) -> None:
        self.language, self.prefix, self.names = language, prefix, names
        self.passed = {argument.name for argument in signature}

    def operand(self, value: Value, least: int = LOOSEST) -> str:
        if (name := self.names.get(value)) is not None:
            return name
        text, binding = self.spell(value)
        return text if binding >= least else f"({text})"

    def use(self, value: Value) -> Text:
        return Text(self.names[value]) if value in self.names else self.spell(value)

    def spell(self, value: Value) -> Text:
        language, data = self.language, value.data
        match value.operation:
            case "number" if value.kind is Kind.REAL:
                return _number(data)
            case "number":
                return Text(language.flags[int(data)] if value.kind is Kind.FLAG else str(data))
            case "constant":
                form = language.status if isinstance(data, Status) else language.choice
                upper = data.name.upper().replace("-", "_")
                return Text(form.format(prefix=self.prefix, name=data.name, NAME=upper))
            case "input":
                in_block = language.pointers and data.source == "row"
                return Text(data.source + data.access + "[i]" * in_block)
            case "member":
                joint = (
                    "" if data.startswith("[") else "->" if self._is_pointer(*value.args) else "."
                )
                return Text(self.operand(value.args[0], ATOM) + joint + data)
            case "sum" if data == (1,):
                return self.use(value.args[0])
            case "sum":
                return Text(" ".join(self.terms(value)), SUM)
            case "product":
                first, *rest = value.args
                factors = (self.operand(factor, ATOM) for factor in rest)
                return Text(" * ".join([self.operand(first, PRODUCT), *factors]), PRODUCT)
            case "quotient":
                return self._infix(language.quotient, value.args)
            case "invoke":
                listed = ", ".join(map(self._argument, value.args))
                return Text(f"{language.name_of(data.name)}({listed})")
            case "call":
                return self._call(data, value.args)

    def terms(self, total: Value) -> list[str]:
        """Each but the first with its sign in front."""
        first, *rest = (self.operand(arg, PRODUCT) for arg in total.args)
        signs = ("+ " if sign > 0 else "- " for sign in total.data[1:])
        inner, is_negated = total.args[0], total.data[0] < 0
        if (
            is_negated
            and first.startswith("(-")
            and (inner.operation, inner.data) == ("sum", (-1,))
        ):
            first, is_negated = self.operand(inner.args[0], PRODUCT), False
        return ["-" * is_negated + first, *map(str.__add__, signs, rest)]

    def _is_pointer(self, record: Value) -> bool:
        is_passed = record.operation == "input" and record.data.source in self.passed
        return self.language.pointers and is_passed

    def _argument(self, value: Value) -> str:
        local = isinstance(value.kind, Record) and not self._is_pointer(value)
        return "&" * (local and self.language.pointers) + self.operand(value)

    def _infix(self, form: str, args: tuple[Value, ...]) -> Text:
        if _IS_ATOM.fullmatch(form):
            return Text(form.format(*map(self.operand, args)))
        rest = (self.operand(arg, ATOM) for arg in args[1:])
        return Text(form.format(self.operand(args[0], PRODUCT), *rest), PRODUCT)

    def _call(self, name: str, args: tuple[Value, ...]) -> Text:
        function, language = FUNCTIONS[name], self.language
        form = function.spelled.get(language.name)
        if form is None:
            callee = language.library.format(name=name, ufunc=function.ufunc or name)
            callee = language.name_of(helper_name(name)) if function.definition else callee
            return Text(f"{callee}({', '.join(map(self.operand, args))})")
        if _IS_ATOM.fullmatch(form):
            operands = list(map(self.operand, args))
            return Text(form.format(*operands, rest=", ".join(operands[1:])))
        binding = function.form.value
        if function.form is Form.TEST:
            if args[0].operation == "number" and "<" in form:  # as in `x > 0`
                form, args = form.replace("<", ">"), args[::-1]
            leasts = [SUM] * len(args)
        elif function.form is Form.CHOICE:
            leasts = [binding + 1, binding + 1, binding]
        else:  # && within || is parenthesised too, or compilers warn
            tight = ATOM if language.logic_binds_tightly else Form.TEST.value
            leasts = [binding if arg.data == name else tight for arg in args]
        return Text(form.format(*map(self.operand, args, leasts)), binding)
