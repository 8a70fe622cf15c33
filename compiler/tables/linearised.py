"""Contrasts that no spec can be written for: of arms that share units, and of equations.

To first order, an arm's statistic is the weighted mean of its value plus its rows' influence. So
the contrast is one of two means, of those stand-ins.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..building.kernel import causes_of
from ..frontend.analyse import analyse
from ..frontend.files import load
from .diagnostics import noting
from .fits import Holders
from .frames import Array, Frame
from .outputs import Output
from .question import CONTRASTS
from .results import Fit, fitted
from .rows import Rows


class Linear:
    """An output in one arm, or of two samples in two, and each row's part in its error."""

    def __init__(self, rows: Rows, output: Output, arms: list[int]) -> None:
        if rows.arms_share_units:
            fit = Fit(output, arms, rows.module(output), [])
            with noting(fit.diagnostics, fit.module, output, arms):
                fit.holders = _domains(rows, output, arms)
        else:
            fit = fitted(rows, output, arms)
        # The limits are the contrast's to find.
        results = fit.results(replace(rows.question, method=None), rows.cells.groups, 0.95)
        self.names, self.diagnostics = fit.names, fit.diagnostics
        self.values = np.array([results["plugin"].T, results["estimate"].T])
        with causes_of(fit.module):
            self.scores = rows.scores(output, arms, len(self.names))


def _domains(rows: Rows, output: Output, arms: list[int]) -> Holders:
    """Each sample has every unit, but only its arm's rows have weight."""
    used, options = rows.usable, []
    for sample, arm in enumerate(arms):
        weights = used.of(rows.weights) * (used.of(rows.cells.arm) == arm)
        options.append(rows.design(used, sample) | {"weights": weights})
    holder = rows.holder(output, "weighted", [used] * len(arms), options)
    return [(holder, np.zeros(1, int) if holder.keys is None else holder.keys)]


def _bounds(output: Output) -> dict[str, Any]:
    """The stand-ins must not take a ratio of proportions below 0."""
    return {"bounds": analyse(load(f"({output.functional})", **output.spec_keys)).output.bounds}


class Contrast:
    """That of one result of its sides: the arm and the baseline, or an output that has both."""

    @np.errstate(all="ignore")
    def __init__(self, rows: Rows, asked: Output, sides: list[Linear], arm: int, k: int) -> None:
        cells, name, is_shared = rows.cells, sides[0].names[k], rows.arms_share_units
        self.sides, self.k, self.rule = sides, k, CONTRASTS[rows.question.contrast]
        gaps = None if is_shared else rows.frame.gaps(asked.columns(0))
        weights = np.where(rows.unusable | (False if gaps is None else gaps), 0.0, rows.weights)
        cell, columns = cells.group if is_shared else cells.cell, dict[str, Array]()
        per_weight = np.bincount(cell, weights)[cell] / weights
        for label, side in zip((name, f"{name} at the baseline"), sides, strict=False):
            values = side.values[0, k, cells.group] + np.nan_to_num(side.scores[k] * per_weight)
            columns[label] = values if gaps is None else np.where(gaps, np.nan, values)
        self.rows = rows.standing_in(Frame.of(columns))
        samples = [(*columns,)] if is_shared else [(label,) for label in columns]
        means = ("mean(c1_1)", "mean(c1_2)" if is_shared else "mean(c2_1)")
        formula = self.rule.formula.format(*means) if sides[1:] else means[0]
        output = Output(name, formula, (*samples,), {}, {} if asked.is_opaque else _bounds(asked))
        self.fit = fitted(self.rows, output, [None] if is_shared else [arm, cells.baseline])

    @np.errstate(all="ignore")
    def amend(self, fields: dict[str, Array]) -> None:
        """Adds to the stand-ins' results what they cannot know of the arms."""
        plugins, estimates = np.swapaxes([s.values[:, self.k] for s in self.sides], 0, 1)
        value = self.rule.value if self.sides[1:] else np.positive
        bias = (value(*plugins) - value(*estimates))[:, None]
        fields["estimate"] -= bias
        fields["bias"] += bias
        is_defined = ~np.isnan(plugins).any(axis=0)  # else the arm has given the cause
        diagnostics = self.fit.diagnostics
        diagnostics[:] = (d for d in diagnostics if is_defined[[*d.groups] or [0]].any())
