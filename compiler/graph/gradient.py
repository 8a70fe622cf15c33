"""All first derivatives from one backward sweep, at a few times the cost of the value."""

from collections import defaultdict

from .functions import FUNCTIONS, call
from .node import ONE, ZERO, Node, Op, add, factors_of, hold, mul, power
from .symbols import Depends
from .walk import fold, postorder


def gradient(root: Node) -> dict[Node, Node]:
    """By each mean and central moment."""
    parts: defaultdict[Node, list[Node]] = defaultdict(list, {root: [ONE]})
    found = {}
    for node in reversed(list(postorder([root], lambda node: node.depends & Depends.MOMENT))):
        if node.depends & Depends.MOMENT:
            adjoint = add(parts.pop(node))
            if node.op is Op.SYMBOL:
                found[node] = adjoint
            for arg, local in zip(node.args, _local(node), strict=True):
                if arg.depends & Depends.MOMENT:
                    parts[arg].append(
                        hold(adjoint) * local if adjoint.op is Op.ADD else adjoint * local
                    )
    return found


def slope_of(root: Node, leaf: Node) -> Node:
    """Returns its derivative by any symbol. A kink has the slope of one side, and a step none."""

    def step(node: Node, slopes: list[Node]) -> Node:
        if node is leaf or all(slope is ZERO for slope in slopes):
            return ONE if node is leaf else ZERO
        first, *others = node.args
        if node.data in ("min", "max"):
            is_first = call("le", *(node.args if node.data == "min" else node.args[::-1]))
            return is_first * slopes[0] + (1 - is_first) * slopes[1]
        if node.data == "abs":
            return (call("lt", 0, first) - call("lt", first, 0)) * slopes[0]
        if node.data == "masked":
            return call("masked", slopes[0], *others)
        if node.op is Op.CALL and FUNCTIONS[node.data].operator:
            return ZERO
        return add(local * slope for local, slope in zip(_local(node), slopes, strict=True))

    return fold(root, step)


def _local(node: Node) -> list[Node]:
    """The node's derivative by each of its arguments."""
    if node.op is Op.ADD:
        return [weight * ONE for weight in node.data[1]]
    if node.op is Op.MUL:
        factors = factors_of(node)
        return [
            exponent * mul(power(base, p - (base is own)) for base, p in factors)
            for own, exponent in factors
        ]
    if node.op is not Op.CALL:
        return [ONE] * len(node.args)
    function, (u, *rest) = FUNCTIONS[node.data], node.args
    if node.data == "pow":
        return [rest[0] * node / u, node * call("log", u)]
    if function.logarithm_of:
        return [1 / function.logarithm_of(u)]
    assert function.derivative is not None
    return [function.derivative(u)]
