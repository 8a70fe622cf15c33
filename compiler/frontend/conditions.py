"""Conditions on rows, and the moments of the rows that meet one."""

from functools import reduce

from ..graph.functions import call, function_of
from ..graph.node import ONE, ZERO, Node, Op, add, factors_of, mul, power, terms_of
from ..graph.symbols import Depends
from ..graph.walk import postorder, rebuild, substitute
from .expectation import Expectations
from .means import OfMeans

_MOST_ATOMS = 8


def truth_table(*nodes: Node) -> list[tuple[Node, ...]] | None:
    """Returns their values for each way in which their comparisons and columns may be 0 or 1."""

    def is_opened(node: Node) -> bool:
        return node.op in (Op.ADD, Op.MUL) or node.data in ("min", "max", "masked")

    parts = [*postorder(nodes, is_opened)]
    atoms = [node for node in parts if node.op is not Op.CONST and not is_opened(node)]
    if len(atoms) > _MOST_ATOMS or not all(is_comparison(a) or _is_column(a) for a in atoms):
        return None
    rows = []
    for case in range(2 ** len(atoms)):
        values = {atom: ONE if case >> k & 1 else ZERO for k, atom in enumerate(atoms)}
        try:
            for node in (node for node in parts if node not in values):
                values[node] = _folded(node, [values[arg] for arg in node.args])
        except ZeroDivisionError:
            return None
        rows.append((*(values[node] for node in nodes),))
    return rows if {value for row in rows for value in row} <= {ZERO, ONE} else None


def _folded(node: Node, args: list[Node]) -> Node:
    if node.data in ("min", "max") and all(arg.op is Op.CONST for arg in args):
        return (min if node.data == "min" else max)(args, key=lambda arg: arg.data)
    return mul(args) if node.data == "masked" else rebuild(node, args)


def is_comparison(node: Node) -> bool:
    return bool((function := function_of(node)) and function.image == (0.0, 1.0) and node.args[1:])


def _is_column(node: Node) -> bool:
    return node.op is Op.SYMBOL and node.depends == Depends.ROW


def reads_bare_columns(*nodes: Node) -> bool:
    return any(map(_is_column, postorder(nodes, lambda node: not is_comparison(node))))


def truth(node: Node) -> Node:
    """Returns it as 1 or 0. As in Python, any number but 0 is true."""
    is_condition = not reads_bare_columns(node) and truth_table(node)
    return node if is_condition else call("ne", node, 0)


def connected(word: str, terms: list[Node]) -> Node:
    terms = [*dict.fromkeys(map(truth, terms))]
    if word == "not":
        return 1 - terms[0]
    return mul(terms) if word == "and" else reduce(lambda a, b: call("max", a, b), terms)


class Conditional(OfMeans):
    """Moments among the rows that meet a condition, in those of all rows."""

    def __init__(self, base: Expectations, condition: Node) -> None:
        self.base, self.condition = base, condition

    def mean(self, node: Node) -> Node:
        if not node.depends & Depends.ROW:
            return node
        return self.base.raw(self.masked(node)) / self.base.raw(self.condition)

    def masked(self, node: Node) -> Node:
        """Returns its product with the condition, which is as polynomial in moments as it was."""
        if not node.depends & Depends.ROW:
            return node * self.condition
        if node.depends == Depends.ROW:
            return call("masked", node, self.condition)
        if node.op is Op.ADD:
            return add(weight * self.masked(term) for weight, term in terms_of(node))
        of_rows = [(base, p) for base, p in factors_of(node) if base.depends & Depends.ROW]
        if node.op is Op.MUL and all(p.denominator == 1 and p > 0 for _, p in of_rows):
            return node * mul(power(self.masked(base) / base, p) for base, p in of_rows)
        parts = postorder([node], lambda part: part.depends != Depends.ROW)
        data = {part: self.masked(part) for part in parts if part.depends == Depends.ROW}
        return self.condition * substitute(node, data)
