"""Brackets as named values of generated code."""

from collections.abc import Iterable

from ..graph.functional import Functional
from ..graph.node import ZERO, Node, add, call, hold, mul, symbol
from ..graph.symbols import Scale
from .notation import Bracket, written


def named(value: Node, bracket: Bracket, *, samples: bool = False) -> Node:
    text = written(bracket, samples=samples)
    return hold(value, "b_" + text.replace(",", "_").replace("^", "p"), f"[{text}]")


def unless_constant(value: Node, functional: Functional, samples: Iterable[int]) -> Node:
    """A bracket with a label in a constant sample is zero, even where g has no derivative.

    With one sample, generated code makes this test before it comes to any formula.
    """
    if len(functional.samples) == 1 or value is ZERO:
        return value
    spreads = (add(symbol(Scale(f)) for f in functional.features_of(s)) for s in set(samples))
    return call("where", mul(call("less", 0, spread) for spread in spreads), value, 0)
