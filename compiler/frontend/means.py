"""Moments in a spec of equations. Each mean is one more unknown, so anything may stand in it."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations

from ..graph.budget import spend
from ..graph.equations import Unknown
from ..graph.gradient import gradient
from ..graph.node import (
    ONE,
    ZERO,
    Node,
    Op,
    add,
    factors_of,
    mul,
    split_coefficient,
    symbol,
    terms_of,
)
from ..graph.symbols import Depends
from ..graph.walk import fold, rebuild, symbols_in
from .expectation import Expectations


def unknowns_in(*nodes: Node) -> list[Node]:
    return list(map(symbol, symbols_in(nodes, Unknown)))


class OfMeans(Expectations):
    """Every moment, given the mean of any expression."""

    def mean(self, node: Node) -> Node:
        raise NotImplementedError

    def raw(self, expression: Node, times: int = 1) -> Node:
        return self.mean(expression**times)

    def central(self, expressions: Sequence[Node], among: int = 0) -> Node:
        if len(expressions) == 1:
            return ZERO
        return self.mean(mul(each - self.mean(each) for each in expressions))

    def cumulant(self, expressions: Sequence[Node]) -> Node:
        @cache
        def of(first: Node, *others: Node) -> Node:
            spend(2 ** len(others))
            found, places = self.central([first, *others]), range(len(others))
            for block in (b for size in places[1:] for b in combinations(places, size)):
                rest = [others[k] for k in places if k not in block]
                found -= of(first, *(others[k] for k in block)) * self.central(rest)
            return found

        return of(*expressions) if expressions[1:] else self.mean(expressions[0])


class Means(OfMeans):
    def __init__(self, variables: Sequence[str], declared: int) -> None:
        super().__init__(variables)
        self.declared = declared
        self.means: dict[Node, Node] = {}  # what each is the mean of, after the means in that

    def mean(self, node: Node) -> Node:
        if not node.depends & Depends.ROW:
            return node
        weight, rest = split_coefficient(node)
        inner = mul(base**p for base, p in factors_of(rest) if base.depends & Depends.ROW)
        own = next((mean for mean, of in self.means.items() if of is inner), None)
        own = own or symbol(Unknown(self.declared + len(self.means)))
        self.means[own] = inner
        return weight * (rest / inner) * own

    def reached_from(self, *nodes: Node) -> list[Node]:
        """The unknowns in these, and those within their means, in order."""
        found = set(unknowns_in(*nodes))
        for mean in (mean for mean in reversed(self.means) if mean in found):
            found.update(unknowns_in(self.means[mean]))
        return sorted(found, key=lambda node: node.data.number)

    def needs_declared(self, node: Node) -> bool:
        return any(each not in self.means for each in self.reached_from(node))

    def of_a_row(self, equation: Node) -> Node:
        """What it is the mean of. Each term gives up one of its means, which spares an unknown."""

        def opened(term: Node) -> Node:
            means = [base for base, p in factors_of(term) if p == 1 and base in self.means]
            last = max(means, key=lambda m: (self.needs_declared(m), m.data.number), default=None)
            return term / last * self.means[last] if last else term

        return add(weight * opened(term) for weight, term in terms_of(equation))

    def gradient(self, objective: Node) -> dict[Node, Node]:
        """By each declared unknown, through the means."""
        found = _slopes(objective)
        for mean in reversed(self.reached_from(objective)):
            outer = found.pop(mean, ZERO) if mean in self.means else ZERO
            for unknown, slope in _slopes(self.means.get(mean, ONE)).items():
                found[unknown] = found.get(unknown, ZERO) + outer * self.mean(slope)
        return found


def _slopes(node: Node) -> dict[Node, Node]:
    """Without holds, which would hide the linear predictors."""

    def opened(each: Node, args: list[Node]) -> Node:
        return args[0] if each.op is Op.HOLD else rebuild(each, args)

    known: dict[Node, Node] = {}
    return {unknown: fold(slope, opened, known) for unknown, slope in gradient(node).items()}
