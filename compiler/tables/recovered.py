"""Contrasts of ranks and quantiles, whose limits are recovered from each arm's own (MOVER)."""

import re

import numpy as np

from .arithmetic import Formula, curves_of
from .covariance import correlation_of, covariance_of
from .curves import Curves, nodes_for
from .diagnostics import Diagnostic
from .frames import Array
from .linearised import Contrast, Linear
from .outputs import Output
from .question import CONTRASTS, MOST_LINES
from .rows import Rows
from .table import FIGURES


class Recovered(Contrast):
    """The stand-ins give only its bias, and its correlation with other lines."""

    def __init__(self, rows: Rows, asked: Output, sides: list[Linear], arm: int, k: int) -> None:
        super().__init__(rows, asked, sides, arm, k)
        self.question, groups = rows.question, rows.cells.groups
        self.lines, self.among = np.arange(2 * groups).reshape(2, -1).T, np.zeros(groups)
        if rows.arms_share_units and 2 * groups > MOST_LINES:
            raise ValueError(f"ranks in arms that share units may have {MOST_LINES // 2} groups")
        if rows.arms_share_units:
            products = covariance_of(np.array([side.scores[k] for side in sides]), rows)
            self.among = correlation_of(products)[*self.lines.T]

    def curves(self, nodes: Array, contrast: str = "") -> Curves:
        groups, rule = len(self.lines), CONTRASTS[contrast or self.question.contrast]
        sides = [side.fit.curves(self.question, groups, nodes[nodes > 0]) for side in self.sides]
        limits = np.concatenate([values[..., self.k].T for values in sides])
        formula = Formula("contrast", rule.formula.format("a", "b"), ["a", "b"], "names")
        lines = self.lines[:, ["ab".index(name) for name in formula.names]]
        among = np.array([[1 + 0 * self.among, self.among], [self.among, 1 + 0 * self.among]])
        return curves_of(formula, Curves(nodes, limits, are_rough=True), lines, among)

    @np.errstate(all="ignore")
    def amend(self, fields: dict[str, Array], level: float, nulls: list[float]) -> None:
        super().amend(fields, level, nulls)
        question, rule = self.question, self.rule
        self.fit.diagnostics.clear()  # each arm has given its own
        plugins, estimates = np.swapaxes([side.values[:, self.k] for side in self.sides], 0, 1)
        formula = Formula("contrast", rule.formula.format("a", "b"), ["a", "b"], "names")
        order = ["ab".index(name) for name in formula.names]
        plugin, slopes = formula(plugins[order])
        errors = np.array([side.errors[self.k] for side in self.sides])[order]
        first, second = slopes * errors
        if "cluster2" in question.roles and not re.search(
            "quantile|median", self.sides[0].output.functional
        ):
            # The two-way rule has its own variance for the contrast.
            excess = fields["stderr"][:, 0] ** 2 - first**2 - second**2
            self.among = np.clip(np.nan_to_num(excess / (2 * first * second)), -1, 1)
        stderr = np.sqrt(np.maximum(first**2 + second**2 + 2 * self.among * first * second, 0))
        among = errors[:, None] * errors * np.where(np.eye(2)[..., None], 1, self.among)
        is_corrected = (plugins != estimates).any(axis=0) & (question.order != 0)
        bias = np.einsum("ijl,ijl->l", formula.curvature(plugins[order]), among) / 2
        estimate = rule.value(*estimates) - np.where(is_corrected & (abs(bias) < stderr), bias, 0)
        nodes, null = nodes_for(level, question.alternative), np.full(len(plugin), nulls[0])
        curves = self.curves(nodes)
        low, high = curves.interval(level, question.alternative)
        if nulls[0] == rule.no_effect and (question.contrast == "lift" or (plugins[1] >= 0).all()):
            curves, null = self.curves(nodes, "difference"), 0 * null  # one test of no effect
        pvalue, is_finite = curves.pvalues(null, question.alternative), np.isfinite(plugin)
        figures = plugin, estimate, plugin - estimate, stderr, low, high, pvalue
        for name, values in zip((*FIGURES, "pvalue"), figures, strict=True):
            fields[name] = np.where(is_finite, values, np.nan)[:, None]
        is_open = (~is_finite | (np.isinf(low) & np.isinf(high))) & (
            question.contrast != "difference"
        )
        if len(groups := np.flatnonzero(is_open & ~np.isnan(plugins).any(axis=0))):
            cause = "the baseline's value may be zero"
            self.fit.diagnostics.append(Diagnostic(cause, self.fit.output, [None], [*groups]))
