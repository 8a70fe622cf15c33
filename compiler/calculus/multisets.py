"""The combinatorics behind the chain rule. Multisets are sorted tuples."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from math import comb, factorial, prod
from typing import TypeVar

from ..graph.budget import spend

T = TypeVar("T")


def repeats(items: tuple[T, ...]) -> int:
    """The number of permutations that leave the multiset as it is."""
    return prod(map(factorial, Counter(items).values()))


def splits(items: tuple[T, ...]) -> list[tuple[int, tuple[T, ...], tuple[T, ...]]]:
    """Each (ways, taken, left) into which the multiset divides: the binomial theorem."""
    counts = Counter(items)
    spend(prod(count + 1 for count in counts.values()))
    found: list[tuple[int, tuple[T, ...], tuple[T, ...]]] = [(1, (), ())]
    for item, count in counts.items():
        shares = [(comb(count, k), (item,) * k, (item,) * (count - k)) for k in range(count + 1)]
        found = [(w * v, a + b, c + d) for w, a, c in found for v, b, d in shares]
    return found


def partitions(items: tuple[T, ...], largest: int) -> Counter[tuple[tuple[T, ...], ...]]:
    """The set partitions of the positions into blocks no longer than `largest`, counted by look."""
    if not items:
        return Counter([()])
    if largest == 1:
        return Counter([tuple((item,) for item in items)])
    found: Counter[tuple[tuple[T, ...], ...]] = Counter()
    for ways, taken, left in splits(items[1:]):
        if len(taken) < largest:
            for blocks, count in partitions(left, largest).items():
                found[tuple(sorted([(items[0], *taken), *blocks]))] += ways * count
    return found


def integer_partitions(total: int, smallest: int = 1) -> Iterator[tuple[int, ...]]:
    """Each with its parts in descending order."""
    if not total:
        yield ()
    for part in range(smallest, total + 1):
        for rest in integer_partitions(total - part, part):
            yield (*rest, part)


def compositions(total: int, parts: int) -> Iterator[tuple[int, ...]]:
    """Each way to write `total` as an ordered sum of `parts` numbers, zeros allowed."""
    if parts == 1:
        yield (total,)
        return
    for first in range(total, -1, -1):
        for rest in compositions(total - first, parts - 1):
            yield (first, *rest)


@cache
def stirling2(n: int, k: int) -> int:
    if n == 0 or k == 0:
        return int(n == k)
    return k * stirling2(n - 1, k) + stirling2(n - 1, k - 1)
