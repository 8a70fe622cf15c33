"""One interned node type, and the constructors that simplify it.

Equal expressions are the same object, so the DAG is its own common-subexpression table. Operands
are ordered by a digest of their structure: the order depends neither on `PYTHONHASHSEED` nor on
what the process built before.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache
from hashlib import blake2b
from operator import attrgetter
from threading import Lock
from typing import Any, NamedTuple
from weakref import ref

from .budget import TooLarge, spend
from .symbols import Symbol

Rational = int | Fraction
MAX_CONSTANT_BITS = 4096
_UNIT = 1


class Op(Enum):
    CONST = "const"  # data: a Rational
    SYMBOL = "symbol"  # data: a Symbol
    ADD = "add"  # data: (constant, one coefficient per argument)
    MUL = "mul"  # data: one exponent per argument
    CALL = "call"  # data: a function's name, a Partial, a Routine or a Member
    GROUP = "group"  # kept whole for sharing; expansion looks inside
    HOLD = "hold"  # evaluated as written; data: a Label


# Reading a member from its enum costs more than the tests that the constructors make with it.
_CONST, _SYMBOL, _ADD, _MUL = Op.CONST, Op.SYMBOL, Op.ADD, Op.MUL
_SCALED = (_CONST, _ADD)


class Partial(NamedTuple):
    """A derivative of an unspecified function: how often by each argument."""

    name: str
    orders: tuple[int, ...]


class Fence(Enum):
    """What the optimiser may do with a held value."""

    FIXED = auto()  # nothing
    KEPT = auto()  # take out factors that have no units; a sum is never multiplied out
    RATIO = auto()  # it has no units, and is held for its range: each term may be held by itself


class Label(NamedTuple):
    """The name and comment that a held value gets in generated code."""

    name: str = ""
    note: str = ""
    fence: Fence = Fence.FIXED

    def __repr__(self) -> str:
        """It orders a functional's factors, and so bears on the steps that a derivation takes."""
        fence = "" if self.fence is Fence.FIXED else self.fence.name
        return f"Label(name={self.name!r}, note={self.note!r}){fence}"


class Node:
    __slots__ = ("__weakref__", "args", "data", "depends", "key", "nonnegative", "op")

    op: Op
    args: tuple[Node, ...]
    data: Any
    key: bytes
    depends: int
    nonnegative: bool

    def __add__(self, other: Operand) -> Node:
        return add([self, as_node(other)])

    def __sub__(self, other: Operand) -> Node:
        return linear([(1, self), (-1, as_node(other))])

    def __rsub__(self, other: Operand) -> Node:
        return as_node(other) - self

    def __mul__(self, other: Operand) -> Node:
        return mul([self, as_node(other)])

    def __truediv__(self, other: Operand) -> Node:
        return self * power(as_node(other), -1)

    def __rtruediv__(self, other: Operand) -> Node:
        return as_node(other) / self

    def __pow__(self, exponent: Rational) -> Node:
        return power(self, exponent)

    def __neg__(self) -> Node:
        return linear([(-1, self)])

    __radd__ = __add__
    __rmul__ = __mul__


Operand = Node | Rational
Terms = list[tuple[Rational, Node]]

_by_key, _is_nonnegative = attrgetter("key"), attrgetter("nonnegative")


class _Table:
    """The live nodes. Dead entries are swept in bulk, which is far cheaper than one by one."""

    def __init__(self) -> None:
        self.nodes: dict[bytes, ref[Node]] = {}
        self.lock = Lock()
        self.room = 0

    def sweep(self) -> None:
        self.nodes = {key: entry for key, entry in self.nodes.items() if entry()}
        self.room = 2 * len(self.nodes) + 2**16


_table = _Table()


def _intern(op: Op, args: tuple[Node, ...], data: Any, nonnegative: bool, text: str = "") -> Node:
    """`text` is `repr(data)`, if that is at hand."""
    spend(len(args) + 1)
    head = (op._value_ + (text or repr(data))).encode()
    key = blake2b(head + b"".join(map(_by_key, args)), digest_size=16).digest()
    with _table.lock:
        entry = _table.nodes.get(key)
        node = entry() if entry else None
        if node is None:
            node = Node()
            node.op, node.args, node.data, node.key = op, args, data, key
            node.nonnegative = nonnegative
            depends = int(data.depends) if op is _SYMBOL else 0
            for arg in args:
                depends |= arg.depends
            node.depends = depends
            _table.nodes[key] = ref(node)
            if len(_table.nodes) > _table.room:
                _table.sweep()
    return node


def magnitude(value: Rational) -> Rational:
    return -value if value < 0 else value


def _bits(value: Rational) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _tidy(value: Rational) -> Rational:
    """Whole numbers are ints: they are faster, and each number then has one spelling."""
    top, bottom = value.as_integer_ratio()
    if top.bit_length() > MAX_CONSTANT_BITS or bottom.bit_length() > MAX_CONSTANT_BITS:
        raise TooLarge
    return top if bottom == 1 else value


def _times(a: Rational, b: Rational) -> Rational:
    """Most coefficients are 1, and a Fraction is slow to find that out."""
    return b if a is _UNIT else a if b is _UNIT else a * b


def _plus(a: Rational, b: Rational) -> Rational:
    if type(a) is int and type(b) is int:
        return a + b
    return _sum_of_ratios(a.as_integer_ratio(), b.as_integer_ratio())


@lru_cache(maxsize=4096)
def _sum_of_ratios(a: tuple[int, int], b: tuple[int, int]) -> Rational:
    """Exponents are few, and Fractions slow."""
    return _tidy(Fraction(*a) + Fraction(*b))


def const(value: Rational) -> Node:
    return _intern(_CONST, (), _tidy(value), value >= 0)


ZERO, ONE = const(0), const(1)


def as_node(value: Operand) -> Node:
    return value if isinstance(value, Node) else const(value)


@lru_cache(maxsize=4096)
def _described(leaf: Symbol) -> tuple[bool, str]:
    return leaf.nonnegative, repr(leaf)


def symbol(leaf: Symbol) -> Node:
    return _intern(_SYMBOL, (), leaf, *_described(leaf))


def terms_of(node: Node) -> Terms:
    """The node as a sum of (coefficient, term), with ONE as the term of a constant."""
    if node.op is _CONST:
        return [(node.data, ONE)] if node.data else []
    if node.op is not _ADD:
        return [(1, node)]
    constant, coefficients = node.data
    terms = list(zip(coefficients, node.args, strict=True))
    return [*terms, (constant, ONE)] if constant else terms


def factors_of(node: Node) -> list[tuple[Node, Rational]]:
    """A node without a coefficient, as a product of (base, exponent)."""
    if node.op is _MUL:
        return list(zip(node.args, node.data, strict=True))
    return [] if node is ONE else [(node, 1)]


def split_coefficient(node: Node) -> tuple[Rational, Node]:
    if node.op is _CONST:
        return node.data, ONE
    if node.op is _ADD and len(node.args) == 1 and not node.data[0]:
        return node.data[1][0], node.args[0]
    return 1, node


def linear(terms: Iterable[tuple[Rational, Node]]) -> Node:
    """The sum of coefficient times node, flattened, with like terms collected."""
    collected: dict[Node, Rational] = {}
    for weight, node in terms:
        if node.op is not _ADD and node.op is not _CONST:
            collected[node] = collected[node] + weight if node in collected else weight
            continue
        for coefficient, term in terms_of(node):
            product = _times(weight, coefficient)
            collected[term] = collected[term] + product if term in collected else product
    constant = _tidy(collected.pop(ONE, 0))
    args = tuple(sorted([term for term, weight in collected.items() if weight], key=_by_key))
    if not args:
        return const(constant)
    weights = tuple(map(_tidy, map(collected.__getitem__, args)))
    if not constant and weights == (1,):
        return args[0]
    nonnegative = all(map(_is_nonnegative, args)) and constant >= 0 and min(weights) > 0
    return _intern(_ADD, args, (constant, weights), nonnegative)


def add(nodes: Iterable[Node]) -> Node:
    return linear((1, node) for node in nodes)


def mul(nodes: Iterable[Node]) -> Node:
    """The product, with like bases collected. Sums are not multiplied out."""
    return product_of(*_factors(nodes))


def as_term(nodes: Iterable[Node]) -> tuple[Rational, Node]:
    """The product, for `linear`. It counts the steps of `mul`, but makes no node of a multiple."""
    coefficient, exponents = _factors(nodes)
    if coefficient is _UNIT or not coefficient or not any(exponents.values()):
        return 1, product_of(coefficient, exponents)
    product = product_of(1, exponents)
    if coefficient != 1:
        spend(len(product.args) + 1 if product.op is _ADD else 2)
    return coefficient, product


def _factors(nodes: Iterable[Node]) -> tuple[Rational, dict[Node, Rational]]:
    coefficient: Rational = 1
    exponents: dict[Node, Rational] = {}
    for node in nodes:
        if node.op is _ADD or node.op is _CONST:
            weight, node = split_coefficient(node)
            coefficient = _times(coefficient, weight)
        if node.op is not _MUL:
            if node is not ONE:
                exponents[node] = exponents.get(node, 0) + 1
        elif exponents:
            for base, exponent in zip(node.args, node.data, strict=True):
                exponents[base] = (
                    _plus(exponents[base], exponent) if base in exponents else exponent
                )
        else:
            exponents = dict(zip(node.args, node.data, strict=True))
    return coefficient, exponents


def product_of(coefficient: Rational, exponents: Mapping[Node, Rational]) -> Node:
    """The coefficient times each base to its exponent."""
    if not coefficient:
        return ZERO
    bases, powers, nonnegative = [], [], True
    for base in sorted(exponents, key=_by_key):
        exponent = exponents[base]
        if type(exponent) is not int or exponent.bit_length() > MAX_CONSTANT_BITS:
            exponent = _tidy(exponent)
        if type(exponent) is int:
            if not exponent:
                continue
            if base.op is _MUL or (base.op in _SCALED and split_coefficient(base)[1] is not base):
                # Roots have joined into a whole power, as in sqrt(2) sqrt(2), and it can be opened.
                opened = (power(b, p) for b, p in exponents.items() if p)
                return mul([const(coefficient), *opened])
            if exponent & 1 and not base.nonnegative:
                nonnegative = False
        bases.append(base)
        powers.append(exponent)
    if not bases:
        return const(coefficient)
    product = bases[0] if powers == [1] else _intern(_MUL, (*bases,), (*powers,), nonnegative)
    if coefficient is _UNIT or (coefficient := _tidy(coefficient)) == 1:
        return product
    if product.op is _ADD:
        return linear([(coefficient, product)])
    return _intern(_ADD, (product,), (0, (coefficient,)), product.nonnegative and coefficient > 0)


def power(node: Node, exponent: Rational) -> Node:
    """Raises ZeroDivisionError for a negative power of zero."""
    if exponent == 1:
        return node
    if exponent == 0:
        return ONE
    coefficient, rest = split_coefficient(node)
    if not coefficient:
        if exponent < 0:
            raise ZeroDivisionError
        return ZERO
    if (_bits(coefficient) - 1) * magnitude(exponent) > MAX_CONSTANT_BITS:
        raise TooLarge
    factors = factors_of(rest)
    if exponent.denominator == 1:
        raised = {base: _times(inner, exponent) for base, inner in factors}
        scale = 1 if coefficient == 1 else Fraction(coefficient) ** exponent.numerator
        return product_of(scale, raised)
    # A root goes inside only past factors that cannot be negative: sqrt(m^2) is not m.
    raised = {base: inner * exponent for base, inner in factors if base.nonnegative}
    signed = {base: inner for base, inner in factors if not base.nonnegative}
    for base in (const(magnitude(coefficient)), product_of(1 if coefficient > 0 else -1, signed)):
        if base is not ONE:
            raised[base] = raised.get(base, 0) + exponent
    return product_of(1, raised)


def sqrt(node: Node) -> Node:
    return power(node, Fraction(1, 2))


def applied(callee: object, args: tuple[Node, ...], *, nonnegative: bool = False) -> Node:
    """A call, unchecked: see `functions.call` and `Routine`."""
    return _intern(Op.CALL, args, callee, nonnegative)


def is_sum(node: Node) -> bool:
    return node.op is _ADD and split_coefficient(node)[1] is node


def group(node: Node) -> Node:
    """Keep a sum whole, so that those who use it share it and do not copy its terms."""
    return _intern(Op.GROUP, (node,), None, node.nonnegative) if is_sum(node) else node


def hold(node: Node, name: str = "", note: str = "", fence: Fence = Fence.FIXED) -> Node:
    """Fence a value off from simplification, where the order of evaluation matters."""
    if not name and node.op in (_CONST, _SYMBOL, Op.HOLD):
        return node
    if node is ZERO:
        return node
    return _intern(Op.HOLD, (node,), Label(name, note, fence), node.nonnegative)


def fence_of(node: Node) -> Fence | None:
    return node.data.fence if node.op is Op.HOLD else None
