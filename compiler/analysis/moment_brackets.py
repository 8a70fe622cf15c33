"""`momentc.moment_bracket`: the expectation of a product of derivatives of central moments."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import combinations_with_replacement, permutations, product

from ..calculus.bases import MomentBasis
from ..calculus.multisets import integer_partitions, splits
from ..calculus.notation import Point
from ..graph.budget import afford
from ..graph.expand import expand
from ..graph.node import ZERO, Node
from ..graph.symbols import Central, Feature, Symbol
from .requests import limited, text, whole
from .symbolic import Expr, Writer

_Factor = tuple[int, tuple[int, ...]]
"""The order of a moment, and the labels at which it is differentiated."""

LARGEST_TABLE = 10
"""Each table is over three times as long as the one before."""

_X = Feature(0, 0, "x")
_FACTOR = re.compile(r"([1-9]+)_([1-9][0-9]{0,2})(?:\^([1-9][0-9]?))?")


def moment_bracket(entry: str | int) -> Expr:
    """An entry of Withers and Nadarajah's Appendix B, of any order, in `mu2`, `mu3`, ...

    "1_2 11_3" is E mu2(X1) mu3(X1, X1): each factor is the labels of a derivative, then the order
    of the moment, where 1 is the mean. "1_1^2" is a square.

    An integer N gives a dict of every entry whose moments' orders add up to N, but for those that
    are products of others, or that vanish because a label occurs only once.
    """
    if isinstance(entry, str) or not hasattr(entry, "__index__"):
        factors = _parsed(text("an entry", entry, "1_2 11_3"))
        with limited(f"the entry {entry!r}"):
            afford(sum(order for order, _ in factors) ** 2)  # its moments are that long
            return _values([factors])[0]
    total = whole("N", entry, 2, LARGEST_TABLE)
    entries = list(_entries(total))
    return dict(zip(map(_written, entries), _values(entries), strict=True))


def _parsed(entry: str) -> tuple[_Factor, ...]:
    words = re.sub(r"[{}]", "", entry).strip().removeprefix("(").removesuffix(")")
    matches = [_FACTOR.fullmatch(word) for word in words.replace(",", " ").split()]
    if not matches or None in matches:
        raise ValueError(
            f"{entry!r} is not an entry: write factors with spaces between them, each of labels "
            "1 to 9, '_' and the order of a moment, as in '1_1^2 11_3'"
        )
    return tuple(
        (int(match[2]), tuple(sorted(map(int, match[1]))))
        for match in filter(None, matches)
        for _ in range(int(match[3] or 1))
    )


def _written(factors: tuple[_Factor, ...]) -> str:
    return " ".join(
        f"{''.join(map(str, labels))}_{order}" + (f"^{times}" if times > 1 else "")
        for (order, labels), times in Counter(factors).items()
    )


def _values(entries: list[tuple[_Factor, ...]]) -> list[Expr]:
    orders = sorted({order for factors in entries for order, _ in factors})
    basis = MomentBasis((_X,) * order for order in orders)
    writer = Writer(_name, ZERO)

    def value(factors: tuple[_Factor, ...]) -> Node:
        blocks = tuple((orders.index(r), tuple(map(Point, labels))) for r, labels in factors)
        return expand(basis.mixed(blocks))

    return [writer.collected(value(factors)) for factors in entries]


def _name(leaf: Symbol) -> str:
    assert isinstance(leaf, Central)
    return f"mu{len(leaf.monomial)}"


def _entries(total: int) -> Iterator[tuple[_Factor, ...]]:
    """By the orders of the moments, and then of the derivatives."""
    for orders in sorted(parts[::-1] for parts in integer_partitions(total)):
        found = set()
        choices = [
            combinations_with_replacement(range(1, order + 1), times)
            for order, times in Counter(orders).items()
        ]
        for choice in product(*choices):
            lengths = [length for chosen in choice for length in chosen]
            slots = tuple(factor for factor, length in enumerate(lengths) for _ in range(length))
            most_labels = 1 + sum(length - 1 for length in lengths)  # else it falls apart
            for labels in _labellings(slots, most_labels):
                if _connected(labels):
                    found.add(_canonical(orders, labels))
        yield from sorted(found, key=lambda entry: [(len(labels), labels) for _, labels in entry])


def _labellings(slots: tuple[int, ...], most: int) -> Iterator[tuple[tuple[int, ...], ...]]:
    """The ways to share the factors' arguments among labels, two or more to each."""
    if not slots:
        yield ()
    elif most == 1:
        yield from [(slots,)] * (len(slots) > 1)
    else:
        for _, taken, left in splits(slots[1:]):
            if taken:
                yield from (((slots[0], *taken), *rest) for rest in _labellings(left, most - 1))


def _connected(labels: tuple[tuple[int, ...], ...]) -> bool:
    reached = set(labels[0])
    for _ in labels:
        reached.update(*(label for label in labels if not reached.isdisjoint(label)))
    return all(reached.issuperset(label) for label in labels)


def _canonical(orders: tuple[int, ...], labels: tuple[tuple[int, ...], ...]) -> tuple[_Factor, ...]:
    spellings = []
    for arranged in permutations(labels):
        blocks = [
            tuple(name for name, label in enumerate(arranged, 1) for f in label if f == factor)
            for factor in range(len(orders))
        ]
        spellings.append(sorted(zip(orders, map(len, blocks), blocks, strict=True)))
    return tuple((order, block) for order, _, block in min(spellings))
