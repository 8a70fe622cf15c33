"""The chain rule for functionals (the paper's Theorem 2.2), applied to whole brackets.

A derivative of T = g(S) is a sum over the partitions of its arguments, with one base S_i for each
block. So a bracket is a sum of networks, in which partial derivatives of g are joined to mixed
brackets of the bases, and those factor into connected parts. Multiplying a network out would take
b^k terms for k blocks. It is contracted one connected part at a time instead, and the partial sums
are shared.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations_with_replacement, permutations, product
from math import comb, factorial, prod

from ..graph.budget import afford, spend
from ..graph.node import ONE, ZERO, Fence, Node, Terms, as_term, group, hold, linear, mul
from ..graph.taylor import Increment, Index, taylor, taylor_of_error
from .bases import Basis, Factors
from .multisets import partitions, repeats
from .notation import Block, Bracket, Point

_STEPS_PER_NETWORK = 100

_LONE = -1
"""The owner of a block that is a whole factor by itself: such blocks are interchangeable."""

_Part = tuple[tuple[int, Block], ...]
"""Blocks joined by their labels, each with its owner: the factor of the bracket that it is from."""

_Open = tuple[tuple[int, Index], ...]
"""For each owner, the bases that its blocks have been given."""

_Leaf = Callable[[Factors], Node]


class ChainRule:
    """`finish` is applied to each partial derivative of g before it is used.

    With a `weight`, g is (root - c) * weight, for the constant c that makes it zero.
    """

    def __init__(
        self,
        root: Node,
        basis: Basis,
        *,
        relative: bool = False,
        finish: Callable[[Node], Node] = group,
        weight: Node | None = None,
    ) -> None:
        self.root = root
        self.weight = weight
        self.basis = basis
        self.relative = relative
        self.finish = finish
        self._order = 0
        self._series: Increment = {}
        self.partial = cache(self._partial)
        self._support = cache(self._contained)
        self._table = cache(self._tabulate)
        self._split = cache(self._closed_and_open)
        self._value = cache(self._contract)

    def prepare(self, order: int) -> None:
        """Asking for the highest order first saves expanding g again."""
        if order > self._order:
            if self.weight is None:
                self._series = taylor(self.root, self.basis.seeds, order, relative=self.relative)
            else:
                self._series = taylor_of_error(self.root, self.weight, self.basis.seeds, order)
            self._order = order

    def bracket(self, bracket: Bracket) -> Node:
        return self._sum(bracket, self.basis.mixed, integrated=True)

    def derivative(self, block: Block) -> Node:
        """T(x1..xr) at distinct points."""
        return self._sum((block,), self.basis.pointwise, integrated=False)

    def _partial(self, index: Index) -> Node:
        self.prepare(len(index))
        if index not in self._series:
            return ZERO
        return self.finish(repeats(index) * self._series[index])

    def _contained(self, order: int, size: int) -> frozenset[Index]:
        """The indices of this size that lie within a nonzero partial derivative of this order."""
        if size == order:
            return frozenset(index for index in self._series if len(index) == order)
        larger = self._support(order, size + 1)
        return frozenset(index[:i] + index[i + 1 :] for index in larger for i in range(size + 1))

    def _sum(self, bracket: Bracket, leaf: _Leaf, *, integrated: bool) -> Node:
        self.prepare(max(map(len, bracket)))
        largest = max(self.basis.degrees)
        networks: Counter[tuple[tuple[_Part, ...], tuple[int, ...]]] = Counter()
        choices = [partitions(factor, largest).items() for factor in bracket]
        afford(_STEPS_PER_NETWORK * prod(map(len, choices)))
        for choice in product(*choices):
            orders = tuple(len(blocks) for blocks, _ in choice)
            spend(sum(orders))
            if not all(self._support(order, order) for order in orders):
                continue
            owned = [
                (_LONE if len(blocks) == 1 else owner, block)
                for owner, (blocks, _) in enumerate(choice)
                for block in blocks
            ]
            parts = [_relabelled(p) if integrated else p for p in _connected(owned)]
            networks[_scheduled(parts, orders), orders] += prod(count for _, count in choice)
        return linear(
            (count, self._value(parts, orders, (), leaf))
            for (parts, orders), count in networks.items()
        )

    def _tabulate(self, part: _Part, orders: tuple[int, ...], leaf: _Leaf) -> dict[_Open, Node]:
        """The part's value for each choice of bases, with its lone factors summed out."""
        slots = Counter(part)
        candidates = [self._candidates(owner, block, orders) for owner, block in slots]
        spend(
            prod(
                comb(max(len(c) + k - 1, 0), k)
                for c, k in zip(candidates, slots.values(), strict=True)
            )
        )
        terms: defaultdict[_Open, Terms] = defaultdict(list)
        for choice in product(*map(combinations_with_replacement, candidates, slots.values())):
            given = [(slot, i) for slot, chosen in zip(slots, choice, strict=True) for i in chosen]
            taken = _joined((), tuple((o, (i,)) for (o, _), i in given if o != _LONE))
            if all(index in self._support(orders[owner], len(index)) for owner, index in taken):
                ways = prod(factorial(len(chosen)) // repeats(chosen) for chosen in choice)
                lone = [self.partial((i,)) for (owner, _), i in given if owner == _LONE]
                value = leaf(tuple((i, block) for (_, block), i in given))
                terms[taken].append((ways, mul([value, *lone])))
        # A covariance with the influence is small if features are collinear. Multiplied out, a
        # product of such would lose their digits several times over.
        owners = [owner for owner, _ in part]
        fence = group
        if self.relative and owners.count(_LONE) == len(owners) - 1 > 0:
            fence = partial(hold, name="covariance", fence=Fence.KEPT)
        sums = {taken: fence(linear(found)) for taken, found in terms.items()}
        return {taken: total for taken, total in sums.items() if total is not ZERO}

    def _candidates(self, owner: int, block: Block, orders: tuple[int, ...]) -> list[int]:
        return [
            i
            for (i,) in sorted(self._support(1 if owner == _LONE else orders[owner], 1))
            if self.basis.degrees[i] >= len(block)
            and all(point.sample == self.basis.samples[i] for point in block)
        ]

    def _contract(
        self, parts: tuple[_Part, ...], orders: tuple[int, ...], taken: _Open, leaf: _Leaf
    ) -> Node:
        """The sum over the bases of the remaining parts, given those already taken."""
        if not parts:
            return ONE
        table = self._table(parts[0], orders, leaf)
        spend(len(table))
        terms: defaultdict[_Open, Terms] = defaultdict(list)
        for more, value in table.items():
            if (split := self._split(_joined(taken, more), orders)) is not None:
                closed, still_open = split
                terms[still_open].append(as_term([value, *closed]))
        return group(
            linear(
                as_term([group(linear(found)), self._value(parts[1:], orders, still_open, leaf)])
                for still_open, found in terms.items()
            )
        )

    def _closed_and_open(
        self, taken: _Open, orders: tuple[int, ...]
    ) -> tuple[list[Node], _Open] | None:
        """The partial derivatives that are complete, and the rest; None if one must be zero."""
        if not all(index in self._support(orders[owner], len(index)) for owner, index in taken):
            return None
        closed = [self.partial(index) for owner, index in taken if len(index) == orders[owner]]
        return closed, tuple((owner, i) for owner, i in taken if len(i) < orders[owner])


def _joined(taken: _Open, more: _Open) -> _Open:
    if len(taken) == len(more) == 1 and taken[0][0] == more[0][0]:  # as in every term of the bias
        return ((more[0][0], tuple(sorted(taken[0][1] + more[0][1]))),)
    merged = dict(taken)
    for owner, index in more:
        merged[owner] = tuple(sorted(merged.get(owner, ()) + index))
    return tuple(sorted(merged.items()))


def _connected(blocks: list[tuple[int, Block]]) -> Iterator[_Part]:
    while blocks:
        points = set(blocks[0][1])
        part: list[tuple[int, Block]] = []
        while touching := [entry for entry in blocks if points.intersection(entry[1])]:
            part += touching
            blocks = [entry for entry in blocks if entry not in touching]
            points.update(point for _, block in touching for point in block)
        yield tuple(sorted(part))


def _relabelled(part: _Part) -> _Part:
    """One spelling for parts that differ only in their labels, so that they are done once."""
    points = sorted({point for _, block in part for point in block})
    orders = permutations(points) if len(points) <= 4 else iter([tuple(points)])
    renamings = ({p: Point(label, p.sample) for label, p in enumerate(o, 1)} for o in orders)
    return min(
        tuple(sorted((owner, tuple(sorted(new[p] for p in block))) for owner, block in part))
        for new in renamings
    )


def _scheduled(parts: list[_Part], orders: tuple[int, ...]) -> tuple[_Part, ...]:
    """Greedily, the order that leaves the fewest indices open; small parts go last."""
    done: list[_Part] = []
    while parts:

        def cost(part: _Part) -> tuple[int, int, _Part]:
            counts = Counter(o for p in (*done, part) for o, _ in p if o != _LONE)
            width = sum(count for owner, count in counts.items() if count < orders[owner])
            return width * (len(orders) > 1), -len(part), part

        done.append(min(parts, key=cost))
        parts.remove(done[-1])
    return tuple(done)
