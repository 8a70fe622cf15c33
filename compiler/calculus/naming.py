"""Brackets as named values of generated code, in the form that reads best."""

from collections.abc import Iterable

from ..graph.functional import Functional
from ..graph.logic import any_of, where
from ..graph.node import ZERO, Node, hold
from .checks import is_constant
from .notation import Bracket, written


def bracket_name(bracket: Bracket, *, samples: bool = False) -> str:
    return "b_" + written(bracket, samples=samples).replace(",", "_").replace("^", "p")


def named(value: Node, bracket: Bracket, *, samples: bool = False) -> Node:
    note = f"[{written(bracket, samples=samples)}]"
    return hold(value, bracket_name(bracket, samples=samples), note)


def unless_constant(value: Node, functional: Functional, samples: Iterable[int]) -> Node:
    """A bracket with a label in a constant sample is zero, even where g has no derivative.

    With one sample, generated code makes this test before it comes to any formula.
    """
    if len(functional.samples) == 1 or value is ZERO:
        return value
    return where(any_of(is_constant(functional, [s]) for s in sorted(set(samples))), 0, value)
