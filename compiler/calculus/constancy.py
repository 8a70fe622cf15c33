"""Which samples are constant. Such a sample shows no uncertainty, though its law may have some."""

from collections.abc import Sequence

from ..graph.functional import Functional
from ..graph.functions import call
from ..graph.logic import all_of, any_of, equal, less, where
from ..graph.node import Node, hold, symbol
from ..graph.statuses import CONSTANT_SAMPLE, OK, status
from ..graph.symbols import Mean, Scale
from .checks import is_constant


def has_constant_feature(functional: Functional, sample: int | None = None) -> Node:
    chosen = (f for f in functional.features if sample in (None, f.sample) and not f.is_weight)
    return any_of(equal(symbol(Scale(f)), 0) for f in chosen)


def status_of_constants(functional: Functional, variances: Sequence[Node]) -> Node:
    """For several samples, given each one's part of the variance.

    A sample counts too if a constant feature leaves it no part, as in a rate with no events.
    """
    found = OK
    for sample, variance in enumerate(variances):
        if not any(f.sample == sample for f in functional.features):
            continue
        flag = is_constant(functional, [sample])
        if sum(f.sample == sample for f in functional.features) > 1:
            idle = [has_constant_feature(functional, sample), equal(variance, 0)]
            others = any_of(less(0, other) for other in variances if other is not variance)
            has_no_events = any_of(
                all_of([equal(symbol(Scale(f)), 0), equal(symbol(Mean(f)), 0)])
                for f in functional.features_of(sample)
            )
            is_lost = any_of([equal(variance, 0), call("is_nan", variance)])
            flag = any_of([flag, all_of([*idle, others]), all_of([has_no_events, is_lost])])
        several = status("CONSTANT_SAMPLES")
        alone = symbol(CONSTANT_SAMPLE[sample]) if sample < len(CONSTANT_SAMPLE) else several
        code = alone if found is OK else where(equal(found, OK), alone, several)
        found = hold(where(flag, code, found), "of_constants")
    return found
