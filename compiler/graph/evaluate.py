"""The value of a node in NumPy, with no code generated."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .functions import FUNCTIONS, function_of
from .node import Node, Op
from .symbols import Pi
from .walk import fold, rebuild

_OF_RULES: dict[str, Callable[..., Any]] = {
    "where": np.where, "is_nan": np.isnan, "nan": lambda: np.nan, "at_most": operator.le,
    "unequal": operator.ne, "both": np.logical_and, "either": np.logical_or,
}  # fmt: skip


def at_rows(root: Node, values: Mapping[Any, Any]) -> NDArray[Any]:
    """`values` has each symbol's, by its name, or by the symbol if it has none."""

    def step(node: Node, args: list[Any]) -> Any:
        if node.op is Op.CONST:
            return np.float64(node.data)
        if node.op is Op.SYMBOL:
            leaf = node.data
            value = np.pi if isinstance(leaf, Pi) else values[getattr(leaf, "name", leaf)]
            return np.asarray(value, float)
        if node.op is Op.ADD:
            return sum(map(np.multiply, map(float, node.data[1]), args)) + float(node.data[0])
        if node.op is Op.MUL:
            return reduce(np.multiply, map(np.power, args, map(float, node.data)))
        if node.op is Op.CALL:
            name = FUNCTIONS[node.data].ufunc or node.data
            return (_OF_RULES.get(name) or getattr(np, name))(*args)
        return args[0]

    with np.errstate(all="ignore"):
        return np.asarray(fold(defined(root, lambda function: True), step))


def defined(root: Node, is_replaced: Callable[[Any], bool]) -> Node:
    """Returns it with the definitions of some functions in their places."""

    def step(node: Node, args: list[Node]) -> Node:
        function = function_of(node)
        if function and function.definition and is_replaced(function):
            return function.definition(*args)
        return node if args == [*node.args] else rebuild(node, args)

    return fold(root, step)
