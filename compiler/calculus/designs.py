"""The rules for units that are not rows: clusters, sampling units, and blocks of a series."""

from fractions import Fraction

from ..graph.functions import call
from ..graph.logic import all_of, any_of, less, where
from ..graph.node import Node, add, hold, sqrt, symbol
from ..graph.routine import BRACKETS, MOMENTS, Case, Routine, argument
from ..graph.symbols import Kind, Record, Size
from .contraction import Contracted

# The bits of a design's doubts, which are part of the C API.
DOUBTS = {
    "FEW_UNITS": "there are too few clusters or units for the interval to be trusted",
    "DOMINANT_UNIT": "one cluster or unit carries most of the weight, or nearly; analyse it apart",
    "SHORT_SERIES": "the series is too short for its autocorrelation time",
}

LEAST_FREEDOM = 5
_LEAST_EFFECTIVE_ROWS = 12
_MOST_CORRELATION = Fraction(7, 10)  # of the pieces of the longest blocks
MOST_WEIGHT = Fraction(2, 5)  # of one unit


def _is_short(rows: Node, effect: Node, correlation: Node) -> Node:
    return any_of(
        [less(_MOST_CORRELATION, correlation), less(rows, _LEAST_EFFECTIVE_ROWS * effect)]
    )


def short_series() -> Routine:
    given = [*map(argument, ("rows", "effect", "correlation"))]
    doc = "Whether a series is too short, given its design effect and its blocks' correlation."
    return Routine("is_short_series", doc, given, [Case(where(_is_short(*given), 1, 0))])


def diagnosis(s: Contracted) -> Routine:
    row_error, heaviest = argument("row_error"), argument("heaviest")
    is_series, correlation = argument("is_series", Kind.FLAG), argument("correlation")
    effect = hold(hold(s.reported_stderr / row_error) ** 2, "design_effect")
    # From fewer than two units there is no result to doubt.
    few = any_of(
        all_of([less(freedom, LEAST_FREEDOM), less(1, units), less(0, variance)])
        for freedom, units, variance in zip(s.freedoms, s.sizes, s.variances, strict=True)
    )
    dominant = less(MOST_WEIGHT, heaviest)
    rows = add(symbol(Size(sample)) for sample in s.samples) / len(s.samples)
    short = any_of([few, _is_short(rows, effect, correlation)])
    bit = {name: 1 << k for k, name in enumerate(DOUBTS)}
    of_clusters = where(few, bit["FEW_UNITS"], where(dominant, bit["DOMINANT_UNIT"], 0))
    doubts = where(is_series, where(short, bit["SHORT_SERIES"], 0), hold(of_clusters))
    results = {"design_effect": effect, "doubts": doubts}
    return Routine(
        "diagnosis_of",
        "Given the standard error of independent rows, and the most weight that any unit has.",
        [MOMENTS, BRACKETS, row_error, heaviest, is_series, correlation],
        [Case(results)],
        Record("diagnosis", tuple(results)),
        divides=True,
    )


def stratum_factors() -> Routine:
    size, population, units = map(argument, ("size", "population", "units"))
    unsampled, kept = hold(1 - size / population, "unsampled"), hold(1 - 1 / size, "kept")
    variance = hold(unsampled * size / call("larger", size - 1, 1)) * hold(units - 1) / units
    results = {
        "unsampled": unsampled,
        "scale": sqrt(hold(variance)),
        "share": unsampled * kept,
        "step": -1 / kept,
    }
    doc = (
        "For each unit of a stratum, less their mean. Times `scale`, its square times G/(G - 1) is "
        "its part of the variance. The jackknife leaves it out by a `step` along it, so that the "
        "others make up its weight, and `share` of that change is its part of the bias."
    )
    record = Record("stratum", tuple(results))
    signature = [size, population, units]
    return Routine("stratum_factors", doc, signature, [Case(results)], record, divides=True)
