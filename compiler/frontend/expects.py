"""The conditions of a spec's `[expects]`."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from ..errors import SpecError
from ..graph.budget import budget
from ..graph.equations import Unknown
from ..graph.expectations import Expectation
from ..graph.logic import all_of, any_of, at_most, equal, less
from ..graph.node import ONE, ZERO, Node, Op, symbol
from ..graph.symbols import Variable
from ..graph.walk import substitute, symbols_in
from . import limits
from .diagnostics import Source
from .means import Means
from .spec import Spec
from .syntax import Syntax, parse
from .translate import Translator, Value

_OPPOSITES = {"<": ">=", "<=": ">", "==": "!=", ">=": "<", ">": "<=", "!=": "=="}


def expectations_of(
    spec: Spec, unknowns: Mapping[str, Value] = {}, count: int = 0
) -> list[Expectation]:
    """Of equations, it is given the unknowns by name, and how many they are in all."""
    with budget(limits.TRANSLATION_STEPS):
        listed = [_Checker(spec, unknowns, count).expectation(*e) for e in spec.expects.items()]
    return [expectation for expectation in listed if expectation.fails is not ZERO]


class _Checker(Translator):
    def __init__(self, spec: Spec, unknowns: Mapping[str, Value], count: int) -> None:
        super().__init__(replace(spec, functional="0"))
        self.values |= unknowns
        if spec.unknowns:
            self.values["fweights"] = symbol(Variable("fweights", 0))
        self.expectations = self.means = Means(self.expectations.variables, count)

    def require_data(self, tree: Syntax, what: str, args: list[Node]) -> None:
        pass  # nothing here is differentiated

    def total(self, tree: Syntax, condition: Node, args: list[Node]) -> Node:
        raise self.error("an expectation has no total(); write a mean", tree)

    def expectation(self, text: str, words: str) -> Expectation:
        self.source = Source(self.spec.origin, "expects", text)
        tree = parse(self.source)
        if tree.kind not in ("comparison", "not", "and", "or"):
            raise self.error("this must be a condition, such as y >= 0, and then its warning", tree)
        fails = self.flag(tree, holds=False)
        means, declared = [*self.means.means.values()], self.means.declared
        variables = symbols_in([fails, *means], Variable)
        if len(samples := {variable.sample for variable in variables}) > 1:
            raise self.error("a condition cannot mix variables of independent samples", tree)
        read = symbols_in([fails, *means], Unknown)
        if fails is ONE:  # whatever the data, as when a set has too few columns
            raise SpecError(f"{self.spec.origin}: {words} ({text} fails)")
        if not (variables or read or fails is ZERO):
            raise self.error("this does not depend on the data", tree)
        count = declared if any(unknown.number < declared for unknown in read) else 0
        moved = {symbol(u): symbol(Unknown(u.number - declared + count)) for u in read}
        fails, *means = (substitute(node, moved) for node in (fails, *means))
        sample, names = min(samples, default=0), [variable.name for variable in variables]
        columns = self.spec.columns[sample]
        text = " ".join(text.split())
        return Expectation(text, words, sample, columns, names, count, means, fails)

    def flag(self, tree: Syntax, *, holds: bool) -> Node:
        """Returns where it surely holds, or else where it surely fails. A NaN does neither."""
        if tree.kind == "not":
            return self.flag(tree.operands[0], holds=not holds)
        if tree.kind in ("and", "or"):
            flags = [self.flag(operand, holds=holds) for operand in tree.operands]
            return all_of(flags) if (tree.kind == "and") == holds else any_of(flags)
        is_chain = tree.kind == "comparison"
        sides = [*map(self.node, tree.operands)] if is_chain else [self.node(tree), ZERO]

        def of_column(values: list[Node]) -> Node:
            signs = (
                s if holds else _OPPOSITES[s] for s in (tree.operators if is_chain else ["!="])
            )
            tests = [_test(sign, *pair) for sign, pair in zip(signs, pairwise(values), strict=True)]
            return all_of(tests) if holds else any_of(tests)

        by_column = self.for_each_column(tree, of_column, sides)
        flags = [*by_column] if isinstance(by_column, tuple) else [by_column]
        return all_of(flags) if holds else any_of(flags)


def _test(sign: str, a: Node, b: Node) -> Node:
    if sign == "!=":
        return any_of([less(a, b), less(b, a)])
    if a.op is Op.CONST and b.op is Op.CONST:
        return (
            ONE
            if ("<" in sign and a.data < b.data)
            or (">" in sign and a.data > b.data)
            or ("=" in sign and a.data == b.data)
            else ZERO
        )
    test = {"<": less, "<=": at_most, "==": equal}[sign.replace(">", "<")]
    return test(b, a) if ">" in sign else test(a, b)
