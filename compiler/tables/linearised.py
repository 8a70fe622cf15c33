"""Contrasts that no spec can be written for: of arms that share units, and of equations.

To first order, an arm's statistic is the weighted mean of its value plus its rows' influence. So
the contrast is one of two means, of those stand-ins.
"""

from dataclasses import replace

import numpy as np

from ..building.kernel import causes_of
from ..graph.expectations import RATES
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
        fit = fitted_in_arms(rows, output, arms)
        # The limits are the contrast's to find.
        results = fit.results(replace(rows.question, method=None), rows.cells.groups, 0.95)
        self.output, self.names, self.diagnostics = output, fit.names, fit.diagnostics
        self.fit, self.errors = fit, results["stderr"].T
        self.values = np.array([results["plugin"].T, results["estimate"].T])
        with causes_of(fit.module):
            self.scores = rows.scores(output, arms, len(self.names))


def fitted_in_arms(rows: Rows, output: Output, arms: list[int]) -> Fit:
    """They are independent samples, or else domains of one design."""
    if not rows.arms_share_units:
        return fitted(rows, output, arms)
    fit = Fit(output, arms, rows.module(output), [])
    with noting(fit.diagnostics, fit.module, output, arms):
        fit.holders = _domains(rows, output, arms)
    return fit


def _domains(rows: Rows, output: Output, arms: list[int]) -> Holders:
    """Each sample has every unit, but only its arm's rows have weight."""
    used, options = rows.usable, []
    for sample, arm in enumerate(arms):
        weights = used.of(rows.weights) * (used.of(rows.cells.arm) == arm)
        options.append(rows.design(used, sample) | {"weights": weights})
    holder = rows.holder(output, "weighted", [used] * len(arms), options)
    return [(holder, np.zeros(1, int) if holder.keys is None else holder.keys)]


def _is_rate(output: Output) -> bool:
    rates = output.rates
    is_bare = rates and rates.weights == (1,) and not rates.steps
    return bool(is_bare and (output.told.get(RATES) or not output.must_be_told))


class Contrast:
    """That of one result of its sides: the arm and the baseline, or an output that has both."""

    @np.errstate(all="ignore")
    def __init__(self, rows: Rows, asked: Output, sides: list[Linear], arm: int, k: int) -> None:
        cells, name, is_shared = rows.cells, sides[0].names[k], rows.arms_share_units
        self.sides, self.k, self.rule = sides, k, CONTRASTS[rows.question.contrast]
        self.is_of_rates = bool(sides[1:]) and _is_rate(sides[0].output)
        gaps = None if is_shared else rows.frame.gaps(asked.columns(0))
        weights = np.where(rows.unusable | (False if gaps is None else gaps), 0.0, rows.weights)
        cell = cells.cell if self.is_of_rates or not is_shared else cells.group
        per_weight, columns = np.bincount(cell, weights)[cell] / weights, dict[str, Array]()
        labels = [name, f"{name} at the baseline"][: len(sides)]
        for label, side in zip(labels, sides, strict=True):
            values, scores = side.values[0, k, cells.group], side.scores[k]
            if asked.has_totals and is_shared:
                columns[f"{label}, by weight"] = np.nan_to_num(scores / weights)
                values = values - np.bincount(cells.group, scores)[cells.group]
            else:
                values = values + np.nan_to_num(scores * per_weight)
            columns[label] = values if gaps is None else np.where(gaps, np.nan, values)
        means = ["mean(c1_1)", "mean(c1_2)" if is_shared else "mean(c2_1)"]
        if asked.has_totals and is_shared:
            means = ["(total(c1_1) + mean(c1_2))", "(total(c1_3) + mean(c1_4))"]
        elif self.is_of_rates:
            columns |= {"the arm": cells.arm == arm, "the baseline": cells.arm == cells.baseline}
            means = ["mean(c1_1 | c1_3)", "mean(c1_2 | c1_4 and not c1_3)"]
        self.rows = rows.standing_in(Frame.of(columns))
        samples = [(*columns,)] if is_shared else [(label,) for label in columns]
        formula = self.rule.formula.format(*means) if sides[1:] else means[0]
        # The stand-ins must not take a ratio of proportions below 0.
        keys = {} if asked.is_system else {"bounds": asked.analysed.output.bounds}
        output = Output(name, formula, (*samples,), {}, keys, told={RATES: float(self.is_of_rates)})
        self.fit = fitted(self.rows, output, [None] if is_shared else [arm, cells.baseline])

    @np.errstate(all="ignore")
    def amend(self, fields: dict[str, Array], level: float, nulls: list[float]) -> None:
        """Adds to the stand-ins' results what they cannot know of the arms."""
        plugins, estimates = np.swapaxes([s.values[:, self.k] for s in self.sides], 0, 1)
        value = self.rule.value if self.sides[1:] else np.positive
        bias = 0.0 if self.is_of_rates else (value(*plugins) - value(*estimates))[:, None]
        fields["estimate"] -= bias
        fields["bias"] += bias
        is_defined = ~np.isnan(plugins).any(axis=0)  # else the arm has given the cause
        diagnostics = self.fit.diagnostics
        diagnostics[:] = (d for d in diagnostics if is_defined[[*d.groups] or [0]].any())
