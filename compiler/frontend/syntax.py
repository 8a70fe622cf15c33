"""The parser of the expression language. Spec text is only ever read, never evaluated.

expression = {"not"} comparison {("and" | "or") {"not"} comparison}
comparison = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = ("+" | "-") signed | atom [("^" | "**") signed]
atom       = number | label | name ["[" number "]"] | "(" expression ")"
             | name "(" expression {"," expression} ["|" expression] ")"

A label is text in quotes. A name in backticks may be any text, as a data frame's column may. The
three words of logic are names too, wherever they could be no operators.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, NamedTuple

from ..errors import SpecError
from . import limits
from .diagnostics import Source, printable

SHORTHAND = re.compile(r"mu|(mu|kappa)([1-9][0-9]{0,5})")  # the moments of a lone variable

# What word processors and PDFs put in place of operators.
_TYPOGRAPHY = {
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{HYPHEN}": "-",
    "\N{NON-BREAKING HYPHEN}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{MIDDLE DOT}": "*",
    "\N{DOT OPERATOR}": "*",
    "\N{ASTERISK OPERATOR}": "*",
    "\N{DIVISION SIGN}": "/",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{NOT EQUAL TO}": "!=",
    "**": "^",
}
_MISTAKES = {
    "&": "; write and", "!": "; write not", "~": "; write not", "=": "; compare with ==",
    **dict.fromkeys("'\"", ", unless it closes"),
}  # fmt: skip
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[A-Za-z_][A-Za-z0-9_]*|`[^`]+`)"
    r"|(?P<label>'[^']*'|\"[^\"]*\")"
    rf"|(?P<operator>\*\*|<=|>=|==|!=|[-+*/^<>(),|\[\]{''.join(_TYPOGRAPHY)}])"
)


@dataclass(frozen=True)
class Syntax:
    """A chain has one operator between each two operands: `a - b + c` is one node.

    The operands of `given` are a call and its condition.
    """

    kind: Literal[
        "number", "name", "index", "call", "negate", "power", "product", "sum", "comparison",
        "label", "not", "and", "or", "given",
    ]  # fmt: skip
    start: int
    end: int
    word: str = ""
    operands: tuple[Syntax, ...] = ()
    operators: tuple[str, ...] = ()


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def parse(source: Source) -> Syntax:
    return _Parser(source).whole()


def _tokens(source: Source) -> list[_Token]:
    tokens, position = [], 0
    while position < len(source.text):
        match = _TOKEN.match(source.text, position)
        if not match:
            character = source.text[position]
            shown = f"'{printable(character)}' (U+{ord(character):04X})"
            hint = _MISTAKES.get(character, "")
            raise source.error(f"the character {shown} is not part of the language{hint}", position)
        if match.lastgroup != "space":
            text = _TYPOGRAPHY.get(match[0], match[0])
            tokens.append(_Token(str(match.lastgroup), text, *match.span()))
        position = match.end()
    return [*tokens, _Token("end", "", position, position)]


def _starts_an_operand(token: _Token) -> bool:
    is_word = token.kind in ("number", "name", "label") and token.text not in ("and", "or")
    return is_word or token.text == "("


def _joined(kind: Literal["and", "or"], terms: list[Syntax]) -> Syntax:
    return Syntax(kind, terms[0].start, terms[-1].end, "", (*terms,)) if terms[1:] else terms[0]


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.pending = _tokens(source)[::-1]
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.pending[-1]

    def accept(self, *operators: str) -> _Token | None:
        return self.pending.pop() if self.next.text in operators else None

    def expected(self, what: str) -> SpecError:
        token = self.next
        found = "the expression ends" if token.kind == "end" else f"found '{token.text[:40]}'"
        if token.text == "|":
            found += "; it sets one condition of a moment, as in mean(y | a or b)"
        return self.source.error(f"expected {what}, but {found}", token.start, token.end)

    def whole(self) -> Syntax:
        tree = self.expression()
        if self.next.kind != "end":
            raise self.expected("an operator such as '*'")
        return tree

    def chain(
        self,
        kind: Literal["product", "sum", "comparison"],
        operand: Callable[[], Syntax],
        *operators: str,
    ) -> Syntax:
        operands, between = [operand()], []
        while token := self.accept(*operators):
            between.append(token.text)
            operands.append(operand())
        if not between:
            return operands[0]
        return Syntax(kind, operands[0].start, operands[-1].end, "", (*operands,), (*between,))

    def expression(self) -> Syntax:
        """One loop reads all three levels of logic, which keeps the recursion shallow."""
        alternatives: list[list[Syntax]] = [[]]
        while True:
            start, negations = self.next.start, 0
            while self.next.text == "not" and _starts_an_operand(self.pending[-2]):
                negations += bool(self.pending.pop())
            tree = self.comparison()
            for _ in range(negations and 2 - negations % 2):
                tree = Syntax("not", start, tree.end, operands=(tree,))
            alternatives[-1].append(tree)
            if not (word := self.accept("and", "or")):
                return _joined("or", [_joined("and", terms) for terms in alternatives])
            alternatives += [[]] if word.text == "or" else []

    def comparison(self) -> Syntax:
        return self.chain("comparison", self.sum, "<", "<=", ">", ">=", "==", "!=")

    def sum(self) -> Syntax:
        return self.chain("sum", self.product, "+", "-")

    def product(self) -> Syntax:
        return self.chain("product", self.signed, "*", "/")

    def signed(self) -> Syntax:
        self.depth += 1
        if self.depth > limits.NESTING:
            message = f"the nesting is deeper than the limit of {limits.NESTING}; lower it"
            raise self.source.error(message, self.next.start)
        if sign := self.accept("+", "-"):
            tree = self.signed()
            if sign.text == "-":
                tree = Syntax("negate", sign.start, tree.end, operands=(tree,))
        else:
            tree = self.atom()
            if self.accept("^"):
                exponent = self.signed()
                tree = Syntax("power", tree.start, exponent.end, operands=(tree, exponent))
        self.depth -= 1
        return tree

    def atom(self) -> Syntax:
        if opening := self.accept("("):
            inner = self.expression()
            end = self.closing(opening)
            if inner.kind in ("name", "call"):  # errors point at the name itself
                return inner
            return replace(inner, start=opening.start, end=end)
        if self.next.kind not in ("number", "name", "label"):
            raise self.expected("a number, a name or '('")
        token = self.pending.pop()
        if token.kind == "label":
            return Syntax("label", token.start, token.end, token.text[1:-1])
        if token.kind == "number":
            return Syntax("number", token.start, token.end, str(self.number(token)))
        if not (opening := self.accept("(")):
            name = Syntax("name", token.start, token.end, token.text.strip("`"))
            return self.indexed(name) if self.accept("[") else name
        arguments = [] if self.next.text == ")" else [self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        condition = self.accept("|") and self.expression()
        call = Syntax("call", token.start, self.closing(opening), token.text, (*arguments,))
        return Syntax("given", call.start, call.end, "", (call, condition)) if condition else call

    def indexed(self, name: Syntax) -> Syntax:
        if not self.next.text.isdigit():
            raise self.expected("the number of a column, as in q[3]")
        number = self.atom()
        if not (closing := self.accept("]")):
            raise self.expected("']'")
        return Syntax("index", name.start, closing.end, operands=(name, number))

    def closing(self, opening: _Token) -> int:
        if token := self.accept(")"):
            return token.end
        if self.next.kind == "end":
            raise self.source.error("this '(' is never closed", opening.start)
        raise self.expected("an operator or ')'")

    def number(self, token: _Token) -> Fraction:
        exponent = token.text.lower().partition("e")[2]
        if len(token.text) > 100 or abs(int(exponent or 0)) > 308:
            message = "a number may have 100 digits and an exponent up to 308; lower them"
            raise self.source.error(message, token.start, token.end)
        return Fraction(token.text)
