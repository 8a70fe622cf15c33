"""From rows, of whatever source, to their table."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..building.kernel import causes_of
from ..runtime.arrays.report import _portable
from ..runtime.outputs.joint import _MOST_CORRELATED, _Family
from ..runtime.shared.arguments import _unused_name
from .covariance import correlation_of, covariance_of
from .diagnostics import Diagnostic, worded
from .frames import Array, in_threads
from .linearised import Contrast, Linear
from .outputs import Output, by_output
from .question import CONTRASTS
from .results import Fit, fitted
from .rows import Rows
from .table import FIGURES, Table


class _Part(NamedTuple):
    """The lines of one fit: of its output and arm, in every group."""

    output: Output  # as it was given
    arm: int
    fit: Fit
    contrast: Contrast | None = None


def _parts(rows: Rows) -> Iterator[_Part]:
    outputs, cells = rows.outputs, rows.cells
    pairs = [*zip(outputs.given, outputs.asked, strict=True)]
    if rows.arms_share_units or (outputs.is_contrast and outputs.given[0].is_opaque):
        for given, asked in pairs:
            baseline = [Linear(rows, given, [cells.baseline])] if outputs.is_contrast else []
            for arm in cells.compared:
                sides = [
                    Linear(rows, given, [arm] if baseline else [arm, cells.baseline]),
                    *baseline,
                ]
                for k in range(len(sides[0].names)):
                    contrast = Contrast(rows, asked, sides, arm, k)
                    yield _Part(given, arm, contrast.fit, contrast)
        return

    def part(task: tuple[Output, Output, int]) -> _Part:
        given, asked, arm = task
        return _Part(given, arm, fitted(rows, asked, cells.arms_of(arm, len(asked.samples))))

    tasks = [(given, asked, arm) for given, asked in pairs for arm in cells.compared]
    # A wide functional reads the rows again, in one thread of its own.
    are_wide = rows.is_long and not any(hasattr(rows.module(o), "State") for o in outputs.asked)
    yield from in_threads(part, tasks) if are_wide and not rows.roles else map(part, tasks)


def _no_effect(rows: Rows, output: Output) -> float:
    """That of a spec of two samples is its value when they are the same."""
    if rows.outputs.is_contrast:
        return CONTRASTS[rows.question.contrast].no_effect
    values = fitted(rows, output, [None] * 2).results(rows.question, rows.cells.groups, 0.95)[
        "plugin"
    ]
    return float(np.round(np.median(values[~np.isnan(values)].tolist() or np.nan), 9))


def _correlation(rows: Rows, parts: list[_Part], count: int) -> Array:
    """Returns that of the lines, by part, then its own output, and then group."""

    def scores(part: _Part) -> Array:
        with causes_of(part.fit.module):  # each line gives its own
            source = part.contrast.rows if part.contrast else rows
            return source.scores(part.fit.output, part.fit.arms, len(part.fit.names))

    covariance = rows.covariance([(part.fit.output, part.fit.arms) for part in parts])
    if covariance is None:
        covariance = covariance_of((line for p in parts for line in scores(p)), count, rows)
    return correlation_of(covariance)


def _fields(rows: Rows, part: _Part, level: float, nulls: list[float]) -> dict[str, Array]:
    """Returns each by group, and then by the fit's own outputs."""
    cells, (output, arm, fit, contrast) = rows.cells, part
    fields = fit.results(rows.question, cells.groups, level, nulls)
    output = output if contrast else fit.output
    arms = cells.arms_of(arm, len(output.samples))
    samples = [(min(s, len(output.samples) - 1), own) for s, own in enumerate(arms)]
    if contrast:
        contrast.amend(fields)
    if contrast or {"cluster", "fweights"} <= {*rows.question.roles}:
        fields["n"] = np.array([rows.sizes(output, s)[:, own, None] for s, own in samples])
    lacking = [rows.omitted(output, s)[:, own] for s, own in samples]
    lacking += [rows.omitted(output, 0)[:, -1]] if len(cells.arms) else []
    fields["omitted"] = np.sum(lacking, axis=0)[:, None]
    return fields


def _warnings(rows: Rows, parts: list[_Part]) -> list[str]:
    by_line: dict[tuple[str, int], list[Diagnostic]] = {}
    for output, arm, fit, contrast in parts:
        of_sides = [d for side in contrast.sides for d in side.diagnostics] if contrast else []
        by_line.setdefault((output.title, arm), []).extend(of_sides + fit.diagnostics)
    texts = (text for line, noted in by_line.items() for text in worded(noted, *line, rows.cells))
    return [*dict.fromkeys([*rows.doubts, *texts])]


def tabulate(rows: Rows) -> Table:
    question, cells, parts = rows.question, rows.cells, list(_parts(rows))
    # Each result of each part, in the order of the outputs and then of the arms.
    results = [
        (p, k, name) for p, part in enumerate(parts) for k, name in enumerate(part.fit.names)
    ]
    arms = np.array([cells.compared.index(parts[p].arm) for p, _, _ in results])
    order = np.argsort(arms, kind="stable").reshape(len(cells.compared), -1)
    names = [results[k][2] for k in order[0]]
    nulls = dict(zip(names, by_output("null", question.null, names, np.nan), strict=True))
    for p, _, name in (results[k] for k in order[0] if cells.is_compared):
        nulls[name] = _no_effect(rows, parts[p].output) if np.isnan(nulls[name]) else nulls[name]
    # The lines go by output, then group, then arm.
    output, group, arm = np.indices((len(names), cells.groups, len(order))).reshape(3, -1)
    family, correlation, lines = None, None, order[arm, output] * cells.groups + group
    if question.simultaneous:
        if 1 < len(lines) <= _MOST_CORRELATED:
            correlation = _correlation(rows, parts, len(lines))[np.ix_(lines, lines)]
        sides = 1 if question.alternative in ("less", "greater") else 2
        family = _Family(len(lines) if correlation is None else correlation.tolist(), sides)
    level = family.level_of_each(question.level) if family else question.level
    by_part = [_fields(rows, p, level, [nulls[name] for name in p.fit.names]) for p in parts]

    def by_line(name: str) -> Array:
        values = [
            by_part[p][name][..., min(k, by_part[p][name].shape[-1] - 1)] for p, k, _ in results
        ]
        return np.asarray(np.moveaxis(np.array(values), -1, 1)[order[arm, output], group])

    sizes, has_tests = by_line("n"), question.null is not None or cells.is_compared
    fields = {"n": sizes.sum(axis=1)}
    fields |= {name: by_line(name) for name in (*FIGURES, *["pvalue"] * has_tests, "omitted")}
    if family and has_tests:
        fields["pvalue"] = np.array([*map(family.adjusted, fields["pvalue"])])
    keys = {name: labels[group] for name, labels in cells.keys.items()}
    if cells.is_compared:
        keys[question.compare] = cells.arms[cells.compared][arm]
    columns: dict[str, Any] = {"output": np.array(names, object)[output].tolist()}
    for name, labels in keys.items():
        columns[_unused_name(str(name), columns | fields)] = _portable(labels)

    table, distinct = Table(columns | fields), {null for null in nulls.values() if null == null}
    table.warnings, table._sizes = _warnings(rows, parts), sizes
    table._correlation = correlation
    table._level, table._simultaneous = question.level, question.simultaneous
    table._null = distinct.pop() if len(distinct) == 1 else None
    if cells.is_compared:
        (baseline,) = _portable(cells.arms[cells.baseline :][:1])
        table.baseline = baseline.item() if cells.arms.dtype.kind in "biufU" else baseline
        words = {"difference": "difference from", "ratio": "ratio to", "lift": "lift over"}
        relation = words[question.contrast] if rows.outputs.is_contrast else "against"
        table._measure = f"{relation} {cells.arms[cells.baseline]}"
    return table
