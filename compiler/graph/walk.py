"""Traversals. They are iterative, since a derivation is deeper than Python's stack."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Protocol, Self, TypeVar

from .functions import call, function_of
from .node import ONE, Node, Op, applied, group, hold, linear, mul, power
from .symbols import Symbol

T = TypeVar("T")
S = TypeVar("S", bound=Symbol)


class _HasArguments(Protocol):
    @property
    def args(self) -> tuple[Self, ...]: ...


V = TypeVar("V", bound=_HasArguments)


def postorder(
    roots: Iterable[V], enter: Callable[[V], object] | None = None, seen: set[V] | None = None
) -> Iterator[V]:
    """Each node once, after its arguments; those are skipped where `enter` is false.

    Nodes in `seen` are passed over, and the others are added to it.
    """
    seen = set() if seen is None else seen
    path: list[V] = []
    waiting = [iter(list(roots))]
    while waiting:
        for node in waiting[-1]:
            if node not in seen:
                seen.add(node)
                if (enter is None or enter(node)) and node.args:
                    path.append(node)
                    waiting.append(iter(node.args))
                    break
                yield node
        else:
            waiting.pop()
            if path:
                yield path.pop()


def fold(
    root: Node, combine: Callable[[Node, list[T]], T], known: dict[Node, T] | None = None
) -> T:
    """Evaluate bottom-up: `combine` gets a node and the values of its arguments.

    `known` has the values of earlier calls, and gains this one's.
    """
    values = {} if known is None else known
    for node in postorder([root], seen=set(values)):
        values[node] = combine(node, [values[arg] for arg in node.args])
    return values[root]


def rebuild(node: Node, args: list[Node]) -> Node:
    """The same operation on other arguments."""
    if node.op is Op.ADD:
        return linear([(node.data[0], ONE), *zip(node.data[1], args, strict=True)])
    if node.op is Op.MUL:
        return mul(map(power, args, node.data))
    if node.op is Op.CALL:
        return call(node.data, *args) if function_of(node) else applied(node.data, tuple(args))
    if node.op is Op.GROUP:
        return group(args[0])
    if node.op is Op.HOLD:
        return hold(args[0], *node.data)
    return node


def substitute(root: Node, replacements: Mapping[Node, Node]) -> Node:
    return fold(root, lambda node, args: replacements.get(node) or rebuild(node, args))


def symbols_in(roots: Iterable[Node], kind: type[S]) -> list[S]:
    leaves = (node.data for node in postorder(roots) if node.op is Op.SYMBOL)
    return [leaf for leaf in leaves if isinstance(leaf, kind)]
