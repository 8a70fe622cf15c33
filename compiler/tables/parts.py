"""The fits that make up a table: one for each output and arm, in all the groups."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..building.kernel import causes_of
from .covariance import correlation_of, covariance_of
from .diagnostics import Diagnostic, worded
from .frames import Array, in_threads, shown
from .linearised import Contrast, Linear, fitted_in_arms
from .outputs import COVARIATE, Output
from .recovered import Recovered
from .results import Fit, fitted
from .rows import Rows


class Part(NamedTuple):
    output: Output  # as it was given
    arm: int
    fit: Fit
    contrast: Contrast | None = None
    is_alone: bool = False  # the arm is compared with none

    def fields(self, rows: Rows, level: float, nulls: list[float]) -> dict[str, Array]:
        """Returns each by group, and then by the fit's own outputs."""
        cells, output = rows.cells, self.output if self.contrast else self.fit.output
        fields = self.fit.results(rows.question, cells.groups, level, nulls)
        arms = [self.arm] if self.is_alone else cells.arms_of(self.arm, len(output.samples))
        samples = [(min(s, len(output.samples) - 1), arm) for s, arm in enumerate(arms)]
        if self.contrast:
            self.contrast.amend(fields, level, nulls)
        is_domain = self.is_alone and rows.arms_share_units
        if self.contrast or is_domain or {"cluster", "fweights"} <= {*rows.question.roles}:
            fields["n"] = np.array([rows.sizes(output, s)[:, arm, None] for s, arm in samples])
        lacking = [rows.omitted(output, s)[:, arm] for s, arm in samples]
        lacking += [rows.omitted(output, 0)[:, -1]] if len(cells.arms) and not self.is_alone else []
        fields["omitted"] = np.sum(lacking, axis=0)[:, None]
        return fields

    def curves(self, rows: Rows, nodes: Array) -> Array:
        if isinstance(self.contrast, Recovered):
            return self.contrast.curves(nodes).limits.T[..., None]
        return self.fit.curves(rows.question, rows.cells.groups, nodes[nodes > 0])


def _linearised_parts(rows: Rows, given: Output, asked: Output) -> Iterator[Part]:
    cells, kind = rows.cells, Recovered if given.is_ranked else Contrast
    baseline = [Linear(rows, given, [cells.baseline])] if rows.outputs.is_contrast else []
    for arm in cells.compared:
        sides = [Linear(rows, given, [arm] if baseline else [arm, cells.baseline]), *baseline]
        for k in range(len(sides[0].names)):
            contrast = kind(rows, asked, sides, arm, k)
            yield Part(given, arm, contrast.fit, contrast)


def parts_of(rows: Rows) -> Iterator[Part]:
    outputs, cells = rows.outputs, rows.cells
    pairs = [*zip(outputs.given, outputs.asked, strict=True)]

    def part(task: tuple[Output, Output, int]) -> Part:
        given, asked, arm = task
        return Part(given, arm, fitted(rows, asked, cells.arms_of(arm, len(asked.samples))))

    if rows.arms_share_units or (outputs.is_contrast and any(o.is_system for o in outputs.given)):
        for given, asked in pairs:
            if rows.arms_share_units or given.is_system:
                yield from _linearised_parts(rows, given, asked)
            else:
                yield from (part((given, asked, arm)) for arm in cells.compared)
        return
    tasks = [(given, asked, arm) for given, asked in pairs for arm in cells.compared]
    # A wide functional reads the rows again, in one thread of its own.
    are_wide = rows.is_long and not any(hasattr(rows.module(o), "State") for o in outputs.asked)
    yield from in_threads(part, tasks) if are_wide and not rows.roles else map(part, tasks)


def parts_of_arms(rows: Rows, outputs: Sequence[Output]) -> list[Part]:
    arms = range(max(len(rows.cells.arms), 1))
    return [Part(o, k, fitted_in_arms(rows, o, [k]), None, True) for o in outputs for k in arms]


def correlation_of_parts(rows: Rows, parts: list[Part]) -> Array:
    """Returns that of the lines, by part, then its own output, and then group."""
    covariance = rows.covariance([(part.fit.output, part.fit.arms) for part in parts])
    if covariance is None:
        ends = np.cumsum([0, *(len(part.fit.names) for part in parts)])
        scores = np.empty((ends[-1], rows.length))
        for start, end, (_, _, fit, contrast, _) in zip(ends, ends[1:], parts, strict=False):
            with causes_of(fit.module):  # each line gives its own
                source = contrast.rows if contrast else rows
                scores[start:end] = source.scores(fit.output, fit.arms, end - start)
        covariance = covariance_of(scores, rows)
    return correlation_of(covariance)


def warnings_of(rows: Rows, parts: list[Part]) -> list[str]:
    cells, by_title = rows.cells, dict[str, list[Diagnostic]]()
    for output, arm, fit, contrast, is_alone in parts:
        if output.name.startswith(COVARIATE):  # which only adjusts less, if it is in doubt
            continue
        title = output.title + f", {shown(cells.arms[arm])}" if cells.is_compared else output.title
        if cells.is_compared and not is_alone:
            title += f" against {shown(cells.arms[cells.baseline])}"
        of_sides = [d for side in contrast.sides for d in side.diagnostics] if contrast else []
        by_title.setdefault(title, []).extend(of_sides + fit.diagnostics)
    return [text for title, noted in by_title.items() for text in worded(noted, title, cells)]
