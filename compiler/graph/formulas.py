"""What the calculus hands to the back ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .functional import Functional
from .node import Node


@dataclass(frozen=True)
class Routine:
    """Named results that generated code computes together."""

    name: str
    doc: str
    stages: tuple[Mapping[str, Node], ...]  # a caller may stop after any of them
    arguments: tuple[str, ...] = ()  # the `Argument` symbols, in calling order
    divides: bool = False  # round each quotient once, where others multiply by a reciprocal

    @property
    def results(self) -> dict[str, Node]:
        return {name: node for stage in self.stages for name, node in stage.items()}


@dataclass(frozen=True)
class Formulas:
    functional: Functional
    routines: Mapping[str, Routine]  # of the moments, or of their arguments alone
    row_routines: Mapping[str, list[Routine]]  # of a row: one routine for each sample
    tilts: Mapping[str, tuple[object, ...]] = field(default_factory=dict)
    rows_needed: tuple[tuple[int, ...], ...] = ()  # by order, then by sample
