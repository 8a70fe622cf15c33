"""The functional at the sample, and why it is undefined where it is."""

import math
from fractions import Fraction

from ..graph.functional import Functional
from ..graph.functions import call, function_of
from ..graph.logic import NAN, all_of, any_of, at_most, equal, is_finite, less, where
from ..graph.node import ZERO, Node, Op, factors_of, hold, symbol
from ..graph.routine import MOMENTS, PARAMETERS, QUERY, Routine, member
from ..graph.statuses import OK, status, worst
from ..graph.symbols import Central, Fault, Feature, Mean, Scale
from ..graph.walk import postorder, substitute, symbols_in
from .checks import CHECKED, Checked, has_fewer_rows, too_few
from .rounding import snapped
from .scaling import in_units

_ROUNDING = Fraction(1, 2**40)
_MOST_HINTS = 6


def rows_for_plugin(functional: Functional) -> tuple[int, ...]:
    return tuple(_rows(functional.output.root, sample) for sample in range(len(functional.samples)))


def _rows(root: Node, sample: int) -> int:
    """Two if the functional is undefined on one row, where every central moment is zero."""
    moments = [leaf for leaf in symbols_in([root], Central) if leaf.monomial[0].sample == sample]
    try:
        single = substitute(root, {symbol(leaf): ZERO for leaf in moments})
    except ZeroDivisionError:
        return 2
    return 2 if call("log", ZERO) in postorder([single]) else 1


def plugin_of(functional: Functional, root: Node) -> Routine:
    root = snapped(root)
    value = hold(_rounded_into(functional.output.bounds, root), "value")
    faults = [symbol(Fault(sample)) for sample in range(len(functional.samples))]
    of_rows = hold(worst(*faults, too_few(rows_for_plugin(functional))), "of_rows")
    of_value = hold(where(is_finite(value), OK, _why_undefined(functional, root)), "of_value")
    of_value = where(_is_singular(functional), status("SINGULAR"), of_value)
    found = hold(where(equal(of_rows, OK), of_value, of_rows), "status")
    result = Checked(where(equal(found, OK), value, NAN), found)
    doc = "The functional at the sample; or NaN, and why."
    return Routine("plugin_of", doc, [MOMENTS, PARAMETERS], [result.case()], CHECKED, divides=True)


def _is_singular(functional: Functional) -> Node:
    """Rounding leaves a redundant regressor a little variance of its own, of either sign."""
    pivots = (map(in_units, pivot) for pivot in functional.output.pivots)
    fractions = (hold(remaining / variance) for remaining, variance in pivots)
    constant = (equal(in_units(pivot.variance), 0) for pivot in functional.output.pivots)
    return hold(any_of([*constant, *(less(each, _ROUNDING) for each in fractions)]), "singular")


def _rounded_into(bounds: tuple[float, float], value: Node) -> Node:
    """Rounding can take a correlation past 1."""
    for direction, end in zip((-1, 1), bounds, strict=True):
        if end and math.isfinite(end):
            value, bound = hold(value, "unbounded"), Fraction(end)
            excess = hold(direction * (value - bound), "excess")
            value = where(
                all_of([less(0, excess), less(excess, _ROUNDING * abs(bound))]), bound, value
            )
    return value


def plugin_in_window(functional: Functional, plain: Routine) -> Routine:
    plugin = Checked.of(plain(MOMENTS, PARAMETERS, name="plugin"))
    least = [member(QUERY, "min_periods")] * len(functional.samples)
    short = hold(has_fewer_rows(least), "too_short")
    result = Checked(
        where(short, NAN, plugin.value), where(short, status("MISSING"), plugin.status)
    )
    doc = "A window with fewer than min_periods rows has no result, and is no cause for a warning."
    return Routine("plugin_in_window", doc, [QUERY, MOMENTS, PARAMETERS], [result.case()], CHECKED)


def _hazards(root: Node) -> tuple[list[Node], list[Node], list[Node]]:
    """Its denominators, and the arguments of its logs and of its roots."""
    denominators: list[Node] = []
    log_arguments: list[Node] = []
    root_arguments: list[Node] = []
    for node in postorder([root]):
        if node.op is Op.MUL:
            denominators += [base for base, power in factors_of(node) if power < 0]
            root_arguments += [base for base, power in factors_of(node) if power.denominator > 1]
        elif node.data == "pow":
            root_arguments.append(node.args[0])
        elif (function := function_of(node)) and function.must_be_positive:
            log_arguments.append(function.must_be_positive(node.args[0]))
    return denominators, log_arguments, root_arguments


def hints_of(functional: Functional) -> dict[str, str]:
    """By status: which features to look at, if there are several."""
    denominators, log_arguments, _ = _hazards(functional.output.root)
    spreads = symbols_in(denominators + log_arguments, Central)

    def among(what: str, features: set[Feature]) -> str:
        names = [feature.text for feature in sorted(features) if not feature.is_weight]
        is_useful = len(functional.features) > 1 and 0 < len(names) <= _MOST_HINTS
        return f": look for {what} in {' or '.join(names)}" if is_useful else ""

    def of_means(nodes: list[Node]) -> str:
        return among("no events, or a mean of 0,", {m.feature for m in symbols_in(nodes, Mean)})

    return {
        "CONSTANT": among("one value throughout", {f for each in spreads for f in each.monomial}),
        "ZERO_DENOMINATOR": of_means(denominators),
        "LOG_DOMAIN": of_means(log_arguments),
        "FLAT": "; or the denominator may be zero" * functional.output.core.is_ratio,
    }


def _why_undefined(functional: Functional, root: Node) -> Node:
    denominators, log_arguments, root_arguments = _hazards(root)
    spreads = [
        node
        for node in dict.fromkeys(denominators + log_arguments)
        if symbols_in([node], Central) and not symbols_in([node], Mean)
    ]
    some_constant = any_of(equal(symbol(Scale(feature)), 0) for feature in functional.features)
    other_spread = any_of(equal(node, 0) for node in spreads if not _is_variance(node))
    causes = {
        "NEGATIVE_ROOT": any_of(less(n, 0) for n in root_arguments if not n.nonnegative),
        "LOG_DOMAIN": any_of(at_most(node, 0) for node in log_arguments),
        "ZERO_DENOMINATOR": any_of(equal(n, 0) for n in denominators if not _is_variance(n)),
        "CONSTANT": any_of([
            *(equal(node, 0) for node in spreads if _is_variance(node)),
            all_of([some_constant, other_spread]),
        ]),
    }  # fmt: skip
    cause = status("OVERFLOW")
    for name, holds in causes.items():  # the later ones win
        cause = where(holds, status(name), cause)
    return cause


def _is_variance(node: Node) -> bool:
    """Or a scale: either is zero only for a constant feature."""
    central = isinstance(node.data, Central)
    return isinstance(node.data, Scale) or (
        central and node.data.monomial == node.data.monomial[:1] * 2
    )
