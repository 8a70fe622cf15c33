"""What the calculus hands to the back ends."""

from collections.abc import Mapping
from dataclasses import dataclass

from .functional import Functional
from .node import Node


@dataclass(frozen=True)
class Routine:
    """Named results that generated code computes together.

    With several stages, the caller's `order` says after which to stop, counting from 1. A result
    that several stages name takes the last value reached.
    """

    name: str
    doc: str
    stages: tuple[Mapping[str, Node], ...]
    divides: bool = False  # round each quotient once, where others multiply by a reciprocal


@dataclass(frozen=True)
class Formulas:
    functional: Functional
    routines: Mapping[str, Routine]  # of the moments, or of the expansion
    row_routines: Mapping[str, list[Routine]]  # of a row: one routine for each sample
    rows_needed: tuple[tuple[int, ...], ...]  # by the factorial estimate: by order, then sample
