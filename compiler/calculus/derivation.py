"""The middle layer's entry: every routine that generated code needs."""

from ..errors import SpecError
from ..graph.budget import TooLarge, budget
from ..graph.formulas import Formulas, Routine
from ..graph.functional import Functional
from ..graph.node import Node
from . import estimator, limits, nested
from .engine import Engine
from .notation import Point
from .rounding import snapped
from .scaling import in_units
from .standardised import Standardised

DERIVATION_STEPS = 2_000_000


def derive_formulas(functional: Functional, origin: str) -> Formulas:
    try:
        with budget(DERIVATION_STEPS):
            return _formulas(functional)
    except TooLarge:
        raise SpecError(
            f"{origin}: order: the derivation at order {functional.order} is over the limit of "
            f"{DERIVATION_STEPS:,} steps; lower the order, the number of variables, or the "
            "number and order of the moments"
        ) from None


def _formulas(functional: Functional) -> Formulas:
    root = in_units(functional.root)
    standardised = Standardised(functional, root)
    correction, rows_needed = estimator.correction(functional, root, standardised.stderr)
    routines = [
        estimator.plugin(snapped(root)),
        estimator.domain(snapped(root)),
        correction,
        limits.expansion(standardised),
        limits.series_limit(),
        nested.nested_limit(functional.bounds),
        limits.abc_limit(standardised, root),
        nested.strain(functional.bounds),
    ]
    samples = range(len(functional.samples))
    return Formulas(
        functional=functional,
        routines={routine.name: routine for routine in routines},
        row_routines={
            "features": [_features(functional, sample) for sample in samples],
            "influence": [_influence(root, sample) for sample in samples],
            "leave_out": [estimator.leave_out(root, sample) for sample in samples],
        },
        rows_needed=rows_needed,
    )


def _features(functional: Functional, sample: int) -> Routine:
    results = {f.text: functional.features[f] for f in functional.features_of(sample)}
    return Routine("features", "The quantities whose moments are taken.", (results,), divides=True)


def _influence(root: Node, sample: int) -> Routine:
    value = Engine(root, scaled=True).derivative((Point(0, sample),))
    doc = "The influence function, given a row's scaled deviations."
    return Routine("influence", doc, ({"influence": value},))
