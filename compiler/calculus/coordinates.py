"""The space in which units are vectors: a coordinate for each monomial, and for each weight.

A unit is a row, or the total of a cluster or block. The functional is g at the mean of the units,
and its brackets are sums of derivatives of g along them. docs/method.md has the formulas.
"""

from itertools import accumulate

from ..graph.node import Node
from ..graph.symbols import Monomial
from .bases import monomials_in, recentring


class Coordinates:
    """Those of each sample are together: its monomials about the fixed centre, then its weight."""

    def __init__(self, root: Node, count: int) -> None:
        keys = (key for each in monomials_in(root) for key in recentring(each))
        every = sorted({monomial for key in keys for monomial in key})
        samples = range(count)
        self.monomials = [[m for m in every if m[0].sample == s] for s in samples]
        self.starts = (0, *accumulate(len(each) + 1 for each in self.monomials))
        self._indices = {
            monomial: k
            for start, each in zip(self.starts, self.monomials, strict=False)
            for k, monomial in enumerate(each, start)
        }

    def index(self, monomial: Monomial) -> int:
        return self._indices[monomial]

    def weight(self, sample: int) -> int:
        return self.starts[sample + 1] - 1
