"""The stage's entry: the same formulas, shorter."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache

from ..graph.formulas import Formulas
from ..graph.node import Fence, Node, Op, applied, fence_of
from ..graph.routine import Routine
from ..graph.walk import postorder, rebuild
from .rewrite import shortened


def optimise(formulas: Formulas) -> Formulas:
    """The layout stays that of the long formulas, since saved states depend on it."""

    @cache
    def optimised(routine: Routine) -> Routine:
        nodes = list(postorder(routine.nodes))
        if any(map(_is_derived, nodes)):
            with suppress(ZeroDivisionError):  # the functional is a constant in disguise
                new = shortened(routine, formulas.functional)
                routine = _with(routine, new, {}) if new else routine
        calls = [node for node in nodes if type(node.data) is Routine]
        callees = {c.data: short for c in calls if (short := optimised(c.data)) is not c.data}
        return _with(routine, {}, callees) if callees else routine

    return replace(formulas, routines=list(map(optimised, formulas.routines)))


def _is_derived(node: Node) -> bool:
    """By the chain rule. A routine with no such node is written by hand, as it should be run."""
    return node.op is Op.GROUP or fence_of(node) in (Fence.KEPT, Fence.RATIO)


def _with(routine: Routine, new: dict[Node, Node], callees: Mapping[Routine, Routine]) -> Routine:
    """With these nodes and these callees replaced."""
    for node in postorder(routine.nodes, lambda node: node not in new):
        if node not in new:
            args = tuple(new[arg] for arg in node.args)
            if type(node.data) is Routine and node.data in callees:
                new[node] = applied(callees[node.data], args)
            else:
                new[node] = node if args == node.args else rebuild(node, list(args))
    return routine.mapped(new.__getitem__)
