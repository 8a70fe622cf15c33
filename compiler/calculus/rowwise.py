"""The routines of one row: its derived features, its influence, and its part in the jackknife."""

from fractions import Fraction

from ..graph.functional import Functional, moment
from ..graph.functions import call
from ..graph.logic import NAN, any_of, equal, is_finite, less, where
from ..graph.node import ZERO, Node, add, hold, symbol
from ..graph.routine import MOMENTS, PARAMETERS, ROW, Case, Routine, argument, member
from ..graph.statuses import OK, status
from ..graph.symbols import (
    Deviation,
    Feature,
    Kind,
    Mean,
    Monomial,
    Observed,
    Record,
    Scale,
    Size,
    Tail,
)
from ..graph.walk import substitute, symbols_in
from .bases import centred_at
from .checks import CHECKED, Checked, checked, is_constant, too_few
from .difference import reweighted
from .doubts import doubted
from .plugin import rows_for_plugin

_DOMINANT = Fraction(3, 4)  # of a variance, past which one row has most of it


def derived_features(functional: Functional, sample: int) -> Routine:
    results = functional.derived(sample)
    return Routine(
        "derived_features",
        "The quantities whose moments are taken, other than the variables themselves.",
        [PARAMETERS, ROW],
        [Case(results)],
        Record("features", tuple(results)),
        divides=True,
    )


def _deviation(feature: Feature, functional: Functional) -> Node:
    suffix = functional.suffix_of(feature)
    gap = hold(hold(symbol(Observed(feature)) - symbol(Mean(feature))) - symbol(Tail(feature)))
    return hold(gap * call("inverse", symbol(Scale(feature))), "h" + suffix)


def at_row(value: Node, functional: Functional) -> Node:
    leaves = symbols_in([value], Deviation)
    return substitute(
        value, {symbol(leaf): _deviation(leaf.feature, functional) for leaf in leaves}
    )


def influence(functional: Functional, derivative: Node, plugin_of: Routine, sample: int) -> Routine:
    value = at_row(derivative, functional)
    plugin = Checked.of(plugin_of(MOMENTS, PARAMETERS, name="plugin"))
    value = hold(where(is_constant(functional, [sample]), 0, value), "value")
    doc = "The influence function. h is a feature's deviation, in units of its scale."
    result = checked(value, plugin.status)
    return Routine("influence", doc, [MOMENTS, PARAMETERS, ROW], [result.case()], CHECKED)


def leave_out(functional: Functional, root: Node, sample: int) -> Routine:
    others = symbol(Size(sample)) - 1
    weight = hold(1 / others, "weight")

    def shift(monomial: Monomial) -> Node:
        return hold(-weight * centred_at(monomial, 0)) if monomial[0].sample == sample else ZERO

    change = at_row(reweighted(root, shift), functional)
    change = where(is_constant(functional, [sample]), 0, change)
    dominant = any_of(
        less(_DOMINANT * others * moment((feature, feature)), _deviation(feature, functional) ** 2)
        for feature in functional.features_of(sample)
    )
    results = {"change": hold(change, "change"), "dominant": where(dominant, 1, 0)}
    doc = (
        "How the plug-in changes without a row, and whether the row has most of some variance. "
        "If so the change is mostly rounding error, and must be found from the other rows."
    )
    record = Record("left_out", tuple(results))
    return Routine("leave_out", doc, [MOMENTS, PARAMETERS, ROW], [Case(results)], record)


def less_bias(plugin_of: Routine) -> Routine:
    plugin, bias = Checked.of(plugin_of(MOMENTS, PARAMETERS, name="plugin")), argument("bias")
    value = hold(plugin.value - bias, "value")
    of_value = where(is_finite(value), OK, status("LEAVE_OUT"))
    found = hold(where(equal(plugin.status, OK), of_value, plugin.status), "status")
    result = Checked(where(equal(found, OK), value, NAN), found)
    doc = "The jackknife, given the bias that it finds by leaving out rows or units."
    return Routine("less_bias", doc, [MOMENTS, PARAMETERS, bias], [result.case()], CHECKED)


def jackknife_of(functional: Functional, plugin_of: Routine, is_rounding: Node) -> Routine:
    changes = argument("changes", Kind.REALS)
    sizes = [symbol(Size(sample)) for sample in range(len(functional.samples))]
    bias = add(hold((n - 1) / n) * member(changes, f"[{s}]") for s, n in enumerate(sizes))
    found = Checked.of(less_bias(plugin_of)(MOMENTS, PARAMETERS, hold(bias, "bias"), name="found"))
    rows = [n + 1 for n in rows_for_plugin(functional)]
    result = checked(found.value, found.status, too_few(rows))
    return Routine(
        "jackknife_of",
        "The jackknife, given the sum over each sample's rows of the change without the row.",
        [MOMENTS, PARAMETERS, changes],
        [Checked(result.value, doubted(result.status, is_rounding)).case()],
        CHECKED,
        divides=True,
    )
