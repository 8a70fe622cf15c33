"""Bias and its removal, to any order, as combinations of brackets.

A partition L of r into m parts, each 2 or more, names a bracket: (3, 2) is [11122]. Every series
here gives each L a rational weight. With independent samples, each sample has an order and a
partition of its own, and the weights multiply.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import comb, factorial, prod

from ..graph.budget import spend
from ..graph.node import Node, linear
from .multisets import integer_partitions, repeats, stirling2
from .notation import Bracket, diagonal

Weights = dict[tuple[int, ...], Fraction]


def _partitions(order: int) -> Iterator[tuple[int, ...]]:
    """Those with r - m <= order <= r - 1: all that can enter at this order."""
    for r in range(order + 1, 2 * order + 1):
        yield from (parts for parts in integer_partitions(r, 2) if r - len(parts) <= order)


def factorial_weights(order: int) -> Weights:
    """S_i, the coefficient of 1/(n-1)_i.

    The U-statistic's term for L is (-1)^(r-m) n^m [L] / ((n)_r z(L)), where z(L) is the size of
    the centraliser of a permutation of that cycle type. The finite difference rewrites it in the
    basis 1/(n-1)_i.
    """
    weights: Weights = {} if order else {(): Fraction(1)}
    for parts in _partitions(order):
        r, m = sum(parts), len(parts)
        k = r - 1 - order
        difference = sum((-1) ** t * comb(k, t) * (r - 1 - t) ** (m - 1) for t in range(k + 1))
        z = prod(parts) * repeats(parts)
        weights[parts] = Fraction((-1) ** (r - m) * difference, factorial(k) * z)
    return weights


def power_weights(order: int) -> Weights:
    """T_i, the coefficient of 1/n^i in the same estimate."""
    weights: defaultdict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    for k in range(order + 1):
        for parts, weight in factorial_weights(k).items():
            weights[parts] += stirling2(order, k) * weight
    return {parts: weight for parts, weight in weights.items() if weight}


def bias_weights(order: int) -> Weights:
    """a_1i, the coefficient of 1/n^i in the expectation of the plug-in.

    In the von Mises expansion, (n)_m / n^r is the chance that r draws coincide as L says.
    """
    weights: Weights = {} if order else {(): Fraction(1)}
    for parts in _partitions(order):
        falling = [1]  # the coefficients of (n)_m, from the constant term up
        for j in range(len(parts)):
            falling = [a - j * b for a, b in zip([0, *falling], [*falling, 0], strict=True)]
        symmetries = prod(map(factorial, parts)) * repeats(parts)
        weights[parts] = Fraction(falling[sum(parts) - order], symmetries)
    return weights


def combination(
    weights: Callable[[int], Weights], orders: Sequence[int], bracket: Callable[[Bracket], Node]
) -> Node:
    """The series' coefficient at these orders, one for each sample, not all of them zero."""
    choices = [weights(order).items() for order in orders]
    spend(prod(map(len, choices)))
    return linear(
        (prod(weight for _, weight in choice), bracket(diagonal(parts for parts, _ in choice)))
        for choice in product(*choices)
    )
