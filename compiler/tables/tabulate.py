"""From rows, of whatever source, to their table."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..runtime.arrays.report import _portable
from ..runtime.outputs.joint import _MOST_CORRELATED
from ..runtime.shared.arguments import _unused_name
from .allocation import doubts_of_allocation
from .arithmetic import MOST_BIAS_OF_RATIO
from .checks import unmet
from .covariates import adjusted
from .curves import Curves, family_of, nodes_for
from .frames import Array
from .outputs import Output, by_output
from .parts import Part, correlation_of_parts, parts_of, parts_of_arms, warnings_of
from .question import CONTRASTS, MOST_LINES
from .results import fitted
from .rows import Rows
from .table import FIGURES, Table


class _Lines:
    """Those of some parts. They go by output, then group, then arm."""

    def __init__(self, rows: Rows, parts: list[Part], arms: Sequence[int]) -> None:
        self.rows, self.parts, self.arms = rows, parts, [*arms]
        self.results = [(p, k) for p, part in enumerate(parts) for k in range(len(part.fit.names))]
        by_arm = np.argsort([self.arms.index(parts[p].arm) for p, _ in self.results], kind="stable")
        order = by_arm.reshape(len(arms), -1)
        firsts = [self.results[place] for place in order[0]]
        self.names = [parts[p].fit.names[k] for p, k in firsts]
        self.outputs = [parts[p].output for p, _ in firsts]
        shape = len(self.names), rows.cells.groups, len(arms)
        self.output, self.group, self.arm = np.indices(shape).reshape(3, -1)
        self.result = order[self.arm, self.output]

    def by_line(self, by_part: Sequence[Array]) -> Array:
        """The last two axes of each part's values are those of the groups, and of its outputs."""
        values = [by_part[p][..., min(k, by_part[p].shape[-1] - 1)] for p, k in self.results]
        return np.asarray(np.moveaxis(np.array(values), -1, 1)[self.result, self.group])

    def correlation(self) -> Array:
        places = self.result * self.rows.cells.groups + self.group
        return np.asarray(correlation_of_parts(self.rows, self.parts)[np.ix_(places, places)])

    def curves(self) -> Curves:
        question = self.rows.question
        nodes = nodes_for(question.level, question.alternative)
        limits = [part.curves(self.rows, nodes) for part in self.parts]
        return Curves(nodes, self.by_line(limits), any(o.is_ranked for o in self.outputs))

    def table(self, nulls: Sequence[float], *, is_joint: bool, is_simultaneous: bool) -> Table:
        """`nulls` are by output. A table that `is_joint` keeps the lines' correlation."""
        rows, question, cells = self.rows, self.rows.question, self.rows.cells
        count, by_name = len(self.result), dict(zip(self.names, nulls, strict=True))
        is_correlated = is_joint or (is_simultaneous and 1 < count <= _MOST_CORRELATED)
        correlation = self.correlation() if is_correlated else None
        family = family_of(correlation, count, question.alternative) if is_simultaneous else None
        level = family.level_of_each(question.level) if family else question.level
        by_part = [
            p.fields(rows, level, [by_name[name] for name in p.fit.names]) for p in self.parts
        ]
        has_tests = not np.isnan(nulls).all() or (cells.is_compared and not self.parts[0].is_alone)
        listed = ("n", *FIGURES, *["pvalue"] * has_tests, "omitted")
        fields = {name: self.by_line([part[name] for part in by_part]) for name in listed}
        sizes, fields["n"] = fields["n"], fields["n"].sum(axis=1)
        is_ratio = question.contrast != "difference" and not self.parts[0].is_alone
        if is_ratio and question.estimator in (None, "guarded"):
            is_astray = np.abs(fields["bias"]) > MOST_BIAS_OF_RATIO * fields["stderr"]
            fields["estimate"] = np.where(is_astray, fields["plugin"], fields["estimate"])
            fields["bias"] = np.where(is_astray, 0.0, fields["bias"])
        if family and has_tests:
            fields["pvalue"] = np.array([*map(family.adjusted, fields["pvalue"])])
        keys = {name: labels[self.group] for name, labels in cells.keys.items()}
        if cells.is_compared:
            keys[question.compare] = cells.arms[self.arms][self.arm]
        columns: dict[str, Any] = {"output": np.array(self.names, object)[self.output].tolist()}
        for name, labels in keys.items():
            columns[_unused_name(str(name), columns | fields)] = _portable(labels)
        table = Table(columns | fields)
        table.warnings, table._sizes = warnings_of(rows, self.parts), sizes
        table._correlation, table._nulls = correlation, np.array(nulls)[self.output]
        table._level, table._alternative = question.level, question.alternative
        table._simultaneous = is_simultaneous
        return table


def _no_effect(rows: Rows, output: Output) -> float:
    """That of a spec of two samples is its value when they are the same."""
    if rows.outputs.is_contrast:
        return CONTRASTS[rows.question.contrast].no_effect
    fit = fitted(rows, output, [None] * 2)
    values = fit.results(rows.question, rows.cells.groups, 0.95)["plugin"]
    return float(np.round(np.median(values[~np.isnan(values)].tolist() or np.nan), 9))


def of_arms(rows: Rows, outputs: Sequence[Output], *, is_joint: bool) -> Table:
    """Returns the table of each arm's own statistics."""
    lines = _Lines(rows, parts_of_arms(rows, outputs), range(max(len(rows.cells.arms), 1)))
    _check_size(rows, len(lines.names) * len(lines.arms) * is_joint)
    return lines.table([np.nan] * len(lines.names), is_joint=is_joint, is_simultaneous=False)


def _check_size(rows: Rows, in_a_group: int) -> None:
    if (count := in_a_group * rows.cells.groups) > MOST_LINES:
        option = "covariates" if rows.question.covariates else "covariance=True"
        raise ValueError(
            f"{option} would need the covariance of {count} lines, and the limit is {MOST_LINES}; "
            "ask for fewer outputs or groups at once"
        )


def tabulate(rows: Rows) -> Table:
    question, cells, outputs = rows.question, rows.cells, rows.outputs
    if question.covariates and not cells.is_compared:
        raise ValueError("covariates need compare: the column of the arms")
    _check_size(rows, len(outputs.of_an_arm) * len(cells.compared) * question.needs_covariance)
    doubts = doubts_of_allocation(rows)
    rows.look_for_rates()
    lines = _Lines(rows, [*parts_of(rows)], cells.compared)
    _check_size(rows, len(lines.names) * len(lines.arms) * question.needs_covariance)
    nulls = by_output("null", question.null, lines.names, np.nan)
    for k in (k for k, null in enumerate(nulls) if cells.is_compared and np.isnan(null)):
        nulls[k] = _no_effect(rows, lines.outputs[k])
    is_plain = not question.covariates
    table = lines.table(
        nulls,
        is_joint=question.covariance and is_plain,
        is_simultaneous=question.simultaneous and is_plain,
    )
    if question.needs_covariance:
        table._curves, table._freedom = lines.curves(), float(rows.units[rows.units > 0].min() - 1)
    if cells.is_compared:
        (baseline,) = _portable(cells.arms[cells.baseline :][:1])
        table.baseline = baseline.item() if cells.arms.dtype.kind in "biufU" else baseline
        relation = CONTRASTS[question.contrast].words if outputs.is_contrast else "against"
        table._measure = f"{relation} {cells.arms[cells.baseline]}"
    if outputs.is_contrast:
        table._arms = partial(of_arms, rows.for_arms(), outputs.given, is_joint=False)
    if question.covariates:
        table = adjusted(table, of_arms(rows, outputs.of_an_arm, is_joint=True), rows)
    *failures, count = rows.failures()
    doubts = [*rows.doubts, *doubts, *unmet(outputs.checks, failures, count)]
    table.warnings = [*dict.fromkeys([*doubts, *table.warnings])]
    return table
