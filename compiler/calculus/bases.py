"""The functionals S1..Sb in terms of which T = g(S1..Sb) is differentiated.

Hold the centre fixed at the means of F. Each moment about that centre is then linear in the
distribution, and a central moment is a polynomial in those: `recentring` gives it. Its derivatives
(the paper's Theorem 4.1, for joint moments too) and every mixed bracket follow from there.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from itertools import permutations, product
from math import factorial, prod

from ..graph.budget import afford, spend
from ..graph.expand import expand
from ..graph.functional import moment
from ..graph.node import ONE, ZERO, Node, add, as_term, group, linear, mul, symbol
from ..graph.symbols import Central, Deviation, Feature, Mean, Mixed, Monomial, Unspecified
from ..graph.taylor import Increment
from ..graph.walk import symbols_in
from .multisets import repeats, splits
from .notation import Block, Point

Factors = tuple[tuple[int, Block], ...]
"""A product of derivatives: the index of each one's base, and its arguments."""


class Basis(ABC):
    samples: list[int]  # of each base
    degrees: list[int]  # of each base: its higher derivatives vanish
    seeds: Mapping[Node, Increment]  # how the symbols of g change with the bases

    @abstractmethod
    def mixed(self, factors: Factors) -> Node:
        """The expectation of the product, over all its labels."""

    @abstractmethod
    def pointwise(self, factors: Factors) -> Node:
        """The product itself, as a function of its points."""


def recentring(monomial: Monomial) -> dict[tuple[Monomial, ...], Node]:
    """A moment's change, as a polynomial in the changes of the moments about the fixed centre.

    A monomial of one feature stands for that feature's mean.
    """
    if len(monomial) == 1:
        return {(monomial,): ONE}
    terms: defaultdict[tuple[Monomial, ...], list[Node]] = defaultdict(list)
    for ways, kept, shifted in splits(monomial):
        weight = ways * (-1) ** len(shifted)
        shifts = [(feature,) for feature in shifted]
        if shifts:
            terms[tuple(shifts)].append(weight * moment(kept))
        if kept:
            terms[tuple(sorted([kept, *shifts]))].append(weight * ONE)
    return {key: total for key, parts in terms.items() if (total := add(parts)) is not ZERO}


def centred_product(monomials: tuple[Monomial, ...]) -> Node:
    """E of the product of (monomial - its expectation), all at one point."""
    return linear(
        (ways * (-1) ** len(fixed), mul([moment(sum(varying, ())), *map(moment, fixed)]))
        for ways, varying, fixed in splits(monomials)
    )


def centred_at(monomial: Monomial, label: int) -> Node:
    return mul(symbol(Deviation(feature, label)) for feature in monomial) - moment(monomial)


def monomials_in(root: Node) -> list[Monomial]:
    means = [(mean.feature,) for mean in symbols_in([root], Mean)]
    return sorted([*means, *(leaf.monomial for leaf in symbols_in([root], Central))])


def _seed(
    monomial: Monomial, change: Increment, unit: Callable[[Feature], Node]
) -> tuple[Node, Increment]:
    if len(monomial) > 1:
        return moment(monomial), change
    return symbol(Mean(monomial[0])), {i: c * unit(monomial[0]) for i, c in change.items()}


class MomentBasis(Basis):
    """The paper's split: the few means and central moments that g is written in.

    A mean changes by `unit(feature)` for each unit of that feature's deviations.
    """

    def __init__(
        self, monomials: Iterable[Monomial], unit: Callable[[Feature], Node] = lambda _: ONE
    ) -> None:
        self.monomials = list(monomials)
        self.samples = [monomial[0].sample for monomial in self.monomials]
        self.degrees = [len(monomial) for monomial in self.monomials]
        self.seeds = dict(_seed(m, {(i,): ONE}, unit) for i, m in enumerate(self.monomials))
        self._terms = cache(self._derivative_terms)
        self._centred_product = cache(centred_product)
        self._mixed = cache(self._expectation)

    def _derivative_terms(self, index: int, order: int) -> list[tuple[Node, tuple[Monomial, ...]]]:
        """The derivative, as a sum of coefficient times one centred monomial for each argument."""
        return [
            (repeats(key) * coefficient, arrangement)
            for key, coefficient in recentring(self.monomials[index]).items()
            if len(key) == order
            for arrangement in _arrangements(key)
        ]

    def _expectation(self, factors: Factors) -> Node:
        total = []
        choices = [self._terms(index, len(block)) for index, block in factors]
        afford(prod(map(len, choices)) * len(factors))
        for choice in product(*choices):
            at: defaultdict[Point, list[Monomial]] = defaultdict(list)
            for (_, block), (_, monomials) in zip(factors, choice, strict=True):
                for point, monomial in zip(block, monomials, strict=True):
                    at[point].append(monomial)
            means = [self._centred_product(tuple(sorted(found))) for found in at.values()]
            total.append(as_term([*(coefficient for coefficient, _ in choice), *means]))
        return group(expand(linear(total)))

    def mixed(self, factors: Factors) -> Node:
        return self._mixed(tuple(sorted(factors)))

    def pointwise(self, factors: Factors) -> Node:
        return mul(
            add(
                mul([coefficient, *map(centred_at, monomials, (p.label for p in block))])
                for coefficient, monomials in self._terms(index, len(block))
            )
            for index, block in factors
        )


class LinearBasis(Basis):
    """The moments about the fixed centre. There are more of them, but each has one derivative."""

    def __init__(self, monomials: Iterable[Monomial], unit: Callable[[Feature], Node]) -> None:
        changes = {monomial: recentring(monomial) for monomial in monomials}
        self.monomials = sorted({m for change in changes.values() for key in change for m in key})
        self.samples = [monomial[0].sample for monomial in self.monomials]
        self.degrees = [1] * len(self.monomials)
        position = {monomial: index for index, monomial in enumerate(self.monomials)}
        self.seeds = dict(
            _seed(monomial, {tuple(position[m] for m in key): c for key, c in change.items()}, unit)
            for monomial, change in changes.items()
        )
        self._centred_product = cache(centred_product)

    def mixed(self, factors: Factors) -> Node:
        return group(self._centred_product(tuple(sorted(self.monomials[i] for i, _ in factors))))

    def pointwise(self, factors: Factors) -> Node:
        return mul(centred_at(self.monomials[index], block[0].label) for index, block in factors)


class UnspecifiedBasis(Basis):
    """Functionals known only by name. Their mixed brackets stay as `Mixed` symbols."""

    def __init__(self, root: Node) -> None:
        self.names = sorted(leaf.name for leaf in symbols_in([root], Unspecified))
        self.samples = [0] * len(self.names)
        self.degrees = [1000] * len(self.names)
        self.seeds = {symbol(Unspecified(name)): {(i,): ONE} for i, name in enumerate(self.names)}

    def mixed(self, factors: Factors) -> Node:
        points = [point for _, block in factors for point in block]
        if any(points.count(point) == 1 for point in points):
            return ZERO  # a derivative has mean zero in each of its arguments
        distinct = sorted(set(points))
        afford(factorial(len(distinct)) * len(factors))
        spellings = []
        for labels in permutations(range(1, len(distinct) + 1)):
            spend(len(factors))
            label = dict(zip(distinct, labels, strict=True))
            spellings.append(
                sorted((len(b), sorted(map(label.__getitem__, b)), i) for i, b in factors)
            )
        return symbol(Mixed(tuple((self.names[i], (*b,)) for _, b, i in min(spellings)), True))

    def pointwise(self, factors: Factors) -> Node:
        return mul(
            symbol(Mixed(((self.names[index], tuple(p.label for p in block)),), False))
            for index, block in factors
        )


def _arrangements(items: tuple[Monomial, ...]) -> list[tuple[Monomial, ...]]:
    """The distinct orders of a multiset."""
    if not items:
        return [()]
    spend(1)
    return [
        (item, *rest)
        for i, item in enumerate(items)
        if item not in items[:i]
        for rest in _arrangements(items[:i] + items[i + 1 :])
    ]
