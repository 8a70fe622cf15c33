"""The query's columns, as the sums of each output's samples."""

from collections.abc import Mapping

import numpy as np

from ..tables.frames import Array, shown
from ..tables.outputs import Output
from ..tables.summed_rows import degree_for
from ..tables.sums import Summed, astray
from .plan import PARTS_OF_CENTRE, Block, Plan

Totals = Mapping[str, Array]  # the query's columns of numbers, with NaN for NULL


def is_sound(block: Block, totals: Totals) -> Array:
    """Which of the query's rows have summed some rows, and met no fault."""
    return np.asarray((totals[f"{block.name}_rows"] > 0) & (totals[f"{block.name}_fault"] == 0))


def summed(plan: Plan, totals: Totals, output: Output, sample: int) -> Summed:
    block, features, monomials = plan.reading(output, sample)
    title, used = shown(next(iter(block.outputs))), is_sound(block, totals)

    def read(names: list[str]) -> Array:
        values = np.where(used, np.array([totals[name] for name in names]), 0.0)
        if not np.isfinite(values).all():
            raise astray(title)
        return values

    rows, omitted, fault = (totals[f"{block.name}_{name}"] for name in ("rows", "omitted", "fault"))
    weight = np.where(rows > 0, totals[block.size], 0.0)
    whole, fraction, spread = (
        read([f"{block.of_feature(k)}_{part}" for k in features]) for part in PARTS_OF_CENTRE
    )
    sums = np.vstack([weight * used, read([*map(block.of_sum, monomials[1:])])])
    kernel, _ = plan.modules.kernel(output)
    counts = np.nan_to_num(rows), np.nan_to_num(omitted), weight, np.fmax(fault, 0)
    powers = whole, fraction, spread, sums
    return Summed(
        kernel, degree_for(plan.question, kernel), *counts, *powers, title, ~np.isnan(rows)
    )
