"""Brackets and derivatives of one functional of moments."""

from collections.abc import Callable
from functools import cached_property

from ..graph.node import ONE, Node, group, symbol
from ..graph.symbols import Feature, Scale
from .bases import Basis, LinearBasis, MomentBasis, monomials_in
from .chain import ChainRule
from .notation import Block, Bracket

MOST_PARTITIONED = 6
"""Up to this many arguments, a derivative has few enough partitions to go through them all."""


class Engine:
    """Applies the chain rule in whichever basis gives the shorter formula.

    The paper's split needs the fewest partial derivatives of g, which is what counts for the bias.
    The linear basis has no partitions to sum over, which counts for products and high orders.
    With `scaled`, the root must come from `scaling.in_units`. For `weight`, see `ChainRule`.
    """

    def __init__(
        self,
        root: Node,
        *,
        scaled: bool = False,
        finish: Callable[[Node], Node] = group,
        weight: Node | None = None,
    ) -> None:
        self.weight = weight
        self.monomials = sorted({*monomials_in(root), *monomials_in(weight or ONE)})
        self.root = root
        self.scaled = scaled
        self.finish = finish

    def _unit(self, feature: Feature) -> Node:
        return symbol(Scale(feature)) if self.scaled else ONE

    @cached_property
    def linear_basis(self) -> LinearBasis:
        return LinearBasis(self.monomials, self._unit)

    @cached_property
    def linear(self) -> ChainRule:
        return self._rule(self.linear_basis)

    @cached_property
    def split(self) -> ChainRule:
        return self._rule(MomentBasis(self.monomials, self._unit))

    def _rule(self, basis: Basis) -> ChainRule:
        return ChainRule(
            self.root, basis, relative=self.scaled, finish=self.finish, weight=self.weight
        )

    def prepare_bias(self, order: int) -> None:
        """Expand g once, as far as the corrections up to this order will need."""
        if 2 * order > MOST_PARTITIONED:
            self.linear.prepare(2 * order)
        self.split.prepare(min(2 * order, MOST_PARTITIONED))

    def bracket(self, bracket: Bracket) -> Node:
        short = len(bracket) == 1 and len(bracket[0]) <= MOST_PARTITIONED
        return (self.split if short else self.linear).bracket(bracket)

    def derivative(self, block: Block) -> Node:
        """T(x1..xr) at distinct points, in terms of `Deviation` symbols."""
        return self.linear.derivative(block)
