"""Sums of products of atoms, with exact coefficients: what the rewrites work on."""

from collections.abc import Iterable
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from ..graph.node import Node, Rational

Powers = tuple[tuple[Node, int], ...]
"""A product of atoms, in the order of their keys. Exponents are counted in halves."""

WHOLE = 2


class Term(NamedTuple):
    coefficient: Rational
    powers: Powers


class Sum(NamedTuple):
    """`unit` times whole coefficients, which are much faster than fractions."""

    terms: dict[Powers, int]
    unit: Rational


def atom(node: Node) -> Term:
    return Term(1, ((node, WHOLE),))


def ratio(top: Rational, bottom: Rational) -> Rational:
    if type(top) is int and type(bottom) is int and not top % bottom:
        return top // bottom
    exact = Fraction(top, bottom)
    return exact.numerator if exact.denominator == 1 else exact


def is_moderate(coefficient: Rational) -> bool:
    """Whether it can be moved, and raised to powers, without taking a value out of range."""
    return abs(coefficient.numerator.bit_length() - coefficient.denominator.bit_length()) < 40


def joined(factors: Iterable[tuple[Node, int]]) -> Powers:
    exponents: dict[Node, int] = {}
    for base, exponent in factors:
        exponents[base] = exponents.get(base, 0) + exponent
    return tuple(sorted([pair for pair in exponents.items() if pair[1]], key=_by_atom))


def _by_atom(factor: tuple[Node, int]) -> bytes:
    return factor[0].key


def common_factor(products: Iterable[Powers]) -> Powers:
    """Only what each product holds: a power that none had could overflow."""
    remaining = iter(products)
    common = next(remaining)
    for powers in remaining:
        if not common:
            break
        own = dict(powers)
        common = tuple(
            (base, min(exponent, own[base], key=abs))
            for base, exponent in common
            if own.get(base, 0) * exponent > 0
        )
    return common


def without(powers: Powers, factor: Powers) -> Powers:
    taken = dict(factor)
    return tuple([(b, left) for b, exponent in powers if (left := exponent - taken.get(b, 0))])


def collected(terms: list[Term]) -> Sum:
    denominator = lcm(*(coefficient.denominator for coefficient, _ in terms))
    totals: dict[Powers, int] = {}
    for coefficient, powers in terms:
        whole = coefficient.numerator * (denominator // coefficient.denominator)
        totals[powers] = totals.get(powers, 0) + whole
    return Sum({powers: c for powers, c in totals.items() if c}, ratio(1, denominator))
