"""Everything that can be asked of one functional, as nodes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from ..calculus import cumulants
from ..calculus.bias import combination, factorial_weights, power_weights
from ..calculus.engine import Engine
from ..calculus.notation import Bracket
from ..graph.expand import expand_if_short
from ..graph.functional import Functional
from ..graph.node import ONE, ZERO, Node, Op, hold, sqrt, symbol
from ..graph.symbols import Mean, Parameter, Size
from ..graph.walk import fold, rebuild
from ..graph.zero import is_zero

CORRECTIONS = {"factorial": factorial_weights, "power": power_weights}


class Expansion:
    """With several samples, a `Size` symbol stands for that sample's rows divided by n."""

    def __init__(self, engine: Engine, samples: int, plain: Expansion | None = None) -> None:
        """Given `plain`, this is its Studentized form."""
        self.engine = engine
        self.plain = plain or self
        self.value = ZERO if plain else engine.root
        self.sizes = [symbol(Size(s)) for s in range(samples)] if samples > 1 else [ONE]
        self.bracket = cache(engine.bracket)

    @classmethod
    def of(cls, functional: Functional) -> Expansion:
        root = fold(functional.output.root, _hold_differences)
        return cls(Engine(root), len(functional.samples))

    def over_samples(self, which: Bracket) -> Node:
        return cumulants.over_samples(which, self.bracket, self.sizes)

    def coefficient(self, r: int, i: int) -> Node:
        if (r, i) == (1, 0):
            return self.value
        return cumulants.coefficient(r, i, self.bracket, self.sizes)

    def correction(self, orders: Sequence[int], method: str) -> Node:
        if not any(orders):
            return self.value
        return combination(CORRECTIONS[method], orders, self.bracket)

    def studentized(self) -> Expansion:
        """(T - c) / sqrt(a21), where the constant c is set to T once g is differentiated."""
        variance = self.coefficient(2, 1)
        if is_zero(variance):
            raise ValueError("a21 is zero, so this statistic cannot be Studentized")
        engine = Engine(self.engine.root, weight=1 / sqrt(expand_if_short(variance, 200)))
        return Expansion(engine, len(self.sizes), self)


def _hold_differences(node: Node, args: list[Node]) -> Node:
    """Powers of a sum such as mu - target read better, and round better, left whole."""
    node = rebuild(node, args)
    plain = all(isinstance(arg.data, Mean | Parameter) for arg in node.args)
    return hold(node) if node.op is Op.ADD and plain and len(node.args) > 1 else node
