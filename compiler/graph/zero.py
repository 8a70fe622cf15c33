"""Whether an expression is identically zero, without multiplying it out.

It is evaluated modulo a large prime at a fixed pseudo-random point (the Schwartz-Zippel test).
Functions and roots count as unrelated unknowns, so an identity between them may be missed, but a
wrong "yes" has a chance of about 2^-100.
"""

from functools import lru_cache
from hashlib import blake2b
from math import floor

from .node import Node, Op, Rational
from .walk import fold

_PRIME = 2**127 - 1


def is_zero(root: Node, residues: dict[Node, int] | None = None) -> bool:
    """`residues` keeps the work for later calls."""
    try:
        return fold(root, _residue, residues) == 0
    except ValueError:  # a denominator is itself zero
        return False


def _unknown(*description: object) -> int:
    return int.from_bytes(blake2b(repr(description).encode(), digest_size=15).digest())


@lru_cache(maxsize=4096)
def _power(base: int, exponent: int) -> int:
    return pow(base, exponent, _PRIME)


def _rational(value: Rational) -> int:
    return value.numerator * _power(value.denominator, -1)


def _residue(node: Node, args: list[int]) -> int:
    if node.op is Op.CONST:
        return _rational(node.data) % _PRIME
    if node.op is Op.ADD:
        constant, weights = node.data
        total = sum(_rational(weight) * arg for weight, arg in zip(weights, args, strict=True))
        return (total + _rational(constant)) % _PRIME
    if node.op is Op.MUL:
        product = 1
        for base, exponent in zip(args, node.data, strict=True):
            product = product * _power(base, floor(exponent)) % _PRIME
            if exponent.denominator > 1:
                product = product * _unknown(base, exponent % 1) % _PRIME
        return product
    if node.op in (Op.GROUP, Op.HOLD):
        return args[0]
    return _unknown(node.data, args)
