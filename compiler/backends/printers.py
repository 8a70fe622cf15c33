"""Expressions as text. A language is a table of spellings."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from ..graph.node import Rational
from .lower import Program
from .values import Value

_CHOICE, _COMPARISON, _SUM, _PRODUCT, _ATOM = range(5)
_WIDTH = 100
_BREAK = "\0"  # a space at which a long line may be broken

_LIBM = (
    "sqrt",
    "exp",
    "expm1",
    "log",
    "log1p",
    "sin",
    "cos",
    "tan",
    "tanh",
    "atan",
    "atan2",
    "atanh",
    "pow",
    "fmin",
)
_OWN = ("lt", "le", "eq", "ne", "normal_cdf", "normal_quantile")


@dataclass(frozen=True)
class Language:
    functions: Mapping[str, str]
    nan: str
    field: str  # how a field of the expansion is reached
    element: str  # what follows a column of a row routine's input
    parenthesise: bool  # does a broken line need parentheses?


PYTHON = Language(
    functions={
        **{name: f"_{name}" for name in (*_LIBM, *_OWN, "where", "divide")},
        **{"abs": "abs", "min": "_minimum", "max": "_maximum", "finite": "_isfinite"},
    },
    nan="math.nan",
    field=".",
    element="",
    parenthesise=True,
)
NUMPY = Language(
    functions={
        **{name: f"np.{name}" for name in _LIBM},
        **{name: f"_{name}" for name in (*_OWN, "where")},
        **{"atan": "np.arctan", "atan2": "np.arctan2", "atanh": "np.arctanh", "pow": "np.power"},
        **{"abs": "abs", "min": "_minimum", "max": "_maximum", "finite": "_isfinite"},
    },
    nan="math.nan",
    field=".",
    element="",
    parenthesise=True,
)
C = Language(
    functions={
        **{name: name for name in (*_LIBM, *_OWN)},
        **{"abs": "fabs", "min": "minimum", "max": "maximum", "finite": "isfinite"},
    },
    nan="NAN",
    field="->",
    element="[i]",
    parenthesise=False,
)


def _number(value: Rational | float) -> tuple[str, int]:
    """Exact where it is short, and otherwise the nearest double, which round-trips."""
    exact = Fraction(value)
    text = repr(float(exact))
    if len(text) > 10 and max(abs(exact.numerator), exact.denominator) < 10**6:
        return f"{exact.numerator}.0 / {exact.denominator}.0", _PRODUCT if exact > 0 else _SUM
    return text, _SUM if exact < 0 else _ATOM


def _pieces(text: str, room: int) -> Iterator[str]:
    """A product is broken only if it would not fit on a line of its own."""
    for piece in text.split(_BREAK):
        yield from [piece] if len(piece) <= room else re.split(r" (?=[*/<>] )", piece)


class Printer:
    def __init__(self, language: Language, program: Program) -> None:
        self.language = language
        self.names = program.names

    def define(self, indent: int, prefix: str, step: Value, suffix: str = "") -> str:
        """The statement that gives a step its value."""
        return self._line(indent, f"{prefix}{self.names[step]} = ", self._spell(step)[0], suffix)

    def use(self, indent: int, prefix: str, value: Value, suffix: str = "") -> str:
        return self._line(indent, prefix, self._operand(value, _CHOICE), suffix)

    def _line(self, indent: int, prefix: str, text: str, suffix: str) -> str:
        margin = " " * indent
        line = margin + prefix + text.replace(_BREAK, " ") + suffix
        if len(line) <= _WIDTH:
            return line
        lines: list[str] = []
        for piece in _pieces(text, _WIDTH - indent - 6):
            if lines and len(lines[-1]) + len(piece) < _WIDTH - 2:
                lines[-1] += f" {piece}"
            else:
                lines.append(f"{margin}    {piece}")
        if self.language.parenthesise:
            return "\n".join([f"{margin}{prefix}(", *lines, f"{margin}){suffix}"])
        return "\n".join([margin + prefix.rstrip(), *lines]) + suffix

    def _operand(self, value: Value, least: int) -> str:
        text, strength = (self.names[value], _ATOM) if value in self.names else self._spell(value)
        return text if strength >= least else f"({text})"

    def _spell(self, value: Value) -> tuple[str, int]:
        if value.kind == "number":
            return _number(value.data)
        if value.kind == "input":
            source, path, _ = value.data
            path = self.language.field + path[1:] if source == "e" else path
            return source + path + (self.language.element if source == "row" else ""), _ATOM
        if value.kind == "sum":
            return self._sum(value)
        if value.kind == "call":
            return self._call(value.data, value.args)
        if value.kind == "quotient" and "divide" in self.language.functions:
            return self._call("divide", value.args)
        first, *rest = value.args
        factors = [self._operand(first, _PRODUCT), *(self._operand(arg, _ATOM) for arg in rest)]
        return (" * " if value.kind == "product" else " / ").join(factors), _PRODUCT

    def _sum(self, value: Value) -> tuple[str, int]:
        if value.data == (1,):
            (only,) = value.args
            return (self.names[only], _ATOM) if only in self.names else self._spell(only)
        terms = [
            f"{_BREAK}{'+' if sign > 0 else '-'} {self._operand(arg, _PRODUCT)}"
            for sign, arg in zip(value.data, value.args, strict=True)
        ]
        return ("" if value.data[0] > 0 else "-") + "".join(terms)[3:], _SUM

    def _call(self, name: str, args: tuple[Value, ...]) -> tuple[str, int]:
        if name in self.language.functions:
            listed = f",{_BREAK}".join(self._operand(arg, _CHOICE) for arg in args)
            return f"{self.language.functions[name]}({listed})", _ATOM
        if name == "nan":
            return self.language.nan, _ATOM
        operands = [self._operand(arg, _SUM) for arg in args]
        if name == "less" and args[0].kind == "number":
            return f"{operands[1]} > {operands[0]}", _COMPARISON
        if name == "less":
            return f"{operands[0]} < {operands[1]}", _COMPARISON
        test = self._operand(args[0], _COMPARISON)
        if args[0].kind in ("sum", "product") and args[0] not in self.names:
            test += " != 0.0"
        return f"{test}{_BREAK}? {operands[1]}{_BREAK}: {operands[2]}", _CHOICE
