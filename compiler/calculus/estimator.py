"""The routines behind `estimate`: the plug-in, its corrections, and the jackknife's step."""

from collections.abc import Callable
from functools import cache, reduce

from ..graph.expand import expand_if_short
from ..graph.formulas import Routine
from ..graph.functional import Functional
from ..graph.node import ONE, ZERO, Node, Op, call, factors_of, hold, mul, symbol
from ..graph.symbols import Argument, Central, Mean, Monomial, Size
from ..graph.walk import postorder, substitute, symbols_in
from ..graph.zero import is_zero
from .bases import centred_at, monomials_in
from .bias import Weights, combination, factorial_weights, power_weights
from .chain import ChainRule
from .difference import reweighted
from .engine import MOST_PARTITIONED, Engine
from .multisets import compositions
from .naming import named, unless_constant
from .notation import Bracket
from .rounding import EPSILON, TOLERANCE, gross_correction

_MOST_EXPANDED_TERMS = 40
"""A bracket this short is cheaper, and easier to read, when it is multiplied out."""


def plugin(root: Node) -> Routine:
    return Routine("plugin", "The functional at the sample.", ({"plugin": root},), divides=True)


def domain(root: Node) -> Routine:
    found: dict[str, list[Node]] = {"denominator": [], "log_argument": [], "root_argument": []}
    for node in postorder([root]):
        if node.op is Op.MUL:
            found["denominator"] += [call("abs", b) for b, p in factors_of(node) if p < 0]
            found["root_argument"] += [b for b, p in factors_of(node) if p.denominator > 1]
        elif node.data == "pow":
            found["root_argument"].append(node.args[0])
        elif node.data in ("log", "log1p"):
            found["log_argument"].append(node.args[0] + int(node.data == "log1p"))
        elif node.data == "atanh":
            found["log_argument"].append(1 - call("abs", node.args[0]))
    found["spread"] = [
        node
        for node in found["denominator"] + found["log_argument"]
        if symbols_in([node], Central) and not symbols_in([node], Mean)
    ]
    least = {
        name: reduce(lambda a, b: call("fmin", a, b), dict.fromkeys(nodes or [ONE]))
        for name, nodes in found.items()
    }
    doc = (
        "Why a plug-in is undefined: the least denominator, argument of a log or root, and spread."
    )
    return Routine("domain", doc, (least,))


def correction(
    functional: Functional, root: Node, stderr: Node
) -> tuple[Routine, tuple[tuple[int, ...], ...]]:
    """Also returns the rows that each order needs: a correction that is zero needs none."""
    engine = Engine(root, scaled=True)
    engine.prepare_bias(functional.order)
    count = len(functional.samples)
    sizes = [symbol(Size(sample)) for sample in range(count)]

    @cache
    def bracket(which: Bracket) -> Node:
        value = expand_if_short(engine.bracket(which), _MOST_EXPANDED_TERMS)
        value = unless_constant(value, functional, (point.sample for point in which[0]))
        return named(value, which, samples=count > 1)

    def coefficient(name: str, weights: Callable[[int], Weights], orders: tuple[int, ...]) -> Node:
        value = combination(weights, orders, bracket)
        return ZERO if is_zero(value) else hold(value, "_".join([name, *map(str, orders)]))

    may_be_collinear = len(functional.features) > count
    allowed = hold(TOLERANCE * stderr + 2 * EPSILON * call("abs", root), "allowed_error")
    stages = []
    rows_needed = [tuple(_rows_for_plugin(functional.root, sample) for sample in range(count))]
    total = lost = ZERO
    for order in range(1, functional.order + 1):
        needed = rows_needed[-1]
        by_factorial = by_power = ZERO
        for orders in compositions(order, count):
            pairs = list(zip(sizes, orders, strict=True))
            if (s := coefficient("s", factorial_weights, orders)) is not ZERO:
                by_factorial += s / mul(n - k for n, i in pairs for k in range(1, i + 1))
                needed = tuple(max(rows, i + 1) for rows, i in zip(needed, orders, strict=True))
            by_power += coefficient("t", power_weights, orders) / mul(n**i for n, i in pairs)
        if by_power is not ZERO or by_factorial is not ZERO:
            step = call("where", symbol(Argument("factorial")), by_factorial, by_power)
            gross = gross_correction(functional, *_rule_for(engine, order), order)
            if may_be_collinear and gross is not ZERO:
                swamped = call("less", allowed, EPSILON * gross)
                lost = swamped if lost is ZERO else call("where", lost, 1, swamped)
                lost = hold(lost, "lost", "has rounding swamped this order?")
            total = hold(total + (step if lost is ZERO else call("where", lost, 0, step)), "total")
        stages.append({"total": total, "lost": lost})
        rows_needed.append(needed)
    doc = "What to add to the plug-in: the sum of s_i / (n-1)_i if factorial, else of t_i / n^i."
    nothing = ({"total": ZERO, "lost": ZERO},)
    return Routine("correction", doc, (*stages,) or nothing), tuple(rows_needed)


def _rule_for(engine: Engine, order: int) -> tuple[ChainRule, list[Monomial]]:
    """The one that has already taken the derivatives of this order, and its bases."""
    if 2 * order > MOST_PARTITIONED:
        return engine.linear, engine.linear_basis.monomials
    return engine.split, monomials_in(engine.root)


def _rows_for_plugin(root: Node, sample: int) -> int:
    """Two if the functional is undefined on one row, where every central moment is zero."""
    moments = [leaf for leaf in symbols_in([root], Central) if leaf.monomial[0].sample == sample]
    try:
        single = substitute(root, {symbol(leaf): ZERO for leaf in moments})
    except ZeroDivisionError:
        return 2
    return 2 if call("log", ZERO) in postorder([single]) else 1


def leave_out(root: Node, sample: int) -> Routine:
    share = hold(1 / (symbol(Size(sample)) - 1), "share")

    def shift(monomial: Monomial) -> Node:
        return hold(-share * centred_at(monomial, 0)) if monomial[0].sample == sample else ZERO

    doc = "How the plug-in changes when a row is left out, given the row's scaled deviations."
    return Routine("leave_out", doc, ({"change": reweighted(root, shift)},))
