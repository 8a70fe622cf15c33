"""From outputs and a frame to their table."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..building.kernel import Kernel
from ..runtime.arrays.report import _portable
from ..runtime.outputs.joint import _MOST_CORRELATED, _Family
from ..runtime.shared.arguments import _unused_name
from . import cluster_totals, simultaneous, sums
from .equations import solved_table
from .fits import Fit, Modules, fitted, no_effect
from .frames import Array, Frame, Indicator, LazyFrame, in_threads, offer, shown
from .linearised import of_shared_units, scores
from .naming import with_groups_named
from .outputs import Output, outputs_of
from .question import CONTRASTS, Question, listed
from .rows import Cells, Rows
from .table import Table
from .variables import factor_in
from .written import Written

_LONG = 1 << 17  # rows; fewer are read again, which keeps the digits of collinear columns
_FIELDS = ("n", "plugin", "estimate", "bias", "stderr", "low", "high", "pvalue", "omitted")


class _Line(NamedTuple):
    """One output and arm, in every group."""

    output: Output
    arm: int
    fit: Fit
    null: float | None
    omitted: Array


class _Run:
    def __init__(self, outputs: list[Output], question: Question) -> None:
        self.outputs, self.question, self.doubts = outputs, question, dict[str, None]()
        self.is_of_one_sample = len(outputs[0].samples) == 1
        self.is_contrast = question.compare is not None and self.is_of_one_sample
        self.asked = [o.contrasted(question.contrast) if self.is_contrast else o for o in outputs]
        if question.compare is not None and not self.is_contrast:
            if len(outputs[0].samples) > 2:
                raise ValueError("compare needs a spec of one sample, or of two")
            if question.contrast != "difference":
                raise ValueError("a spec of two samples is its own contrast; leave contrast out")
        names = [output.name for output in outputs]
        for name in question.null.keys() - names if isinstance(question.null, Mapping) else ():
            raise ValueError(
                f"null: there is no output {shown(name)}; {offer(name, names, 'outputs')}"
            )

    @contextmanager
    def blaming(
        self, output: Output, cells: Cells, arm: int, groups: Array | None = None
    ) -> Iterator[None]:
        """Keeps the warnings of these calls, in the table's own names."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
        label = shown(output.name)
        if len(cells.arms):
            label += f", {shown(cells.arms[arm])} against {shown(cells.arms[cells.baseline])}"
        for each in caught:
            text = str(each.message)
            if each.category is RuntimeWarning and ": " in text and "back end" not in text:
                text = output.in_own_names(_of_arms(text, cells, arm).split(": ", 1)[1])
                own = None if groups is None or len(groups) > 1 else int(groups[0])
                text = f"{label}: {with_groups_named(text, cells.name_of, own)}"
            self.doubts[text] = None

    def null_for(self, output: Output) -> float | None:
        null = self.question.null
        null = null.get(output.name, np.nan) if isinstance(null, Mapping) else null
        if self.is_contrast and (null is None or np.isnan(null)):
            return CONTRASTS[self.question.contrast].no_effect
        return null

    def can_sum(self, modules: Modules) -> bool:
        is_plain = self.is_of_one_sample and self.question.part == "grouped"
        return is_plain and all(Kernel.suits(modules.of(output)) for output in self.asked)

    def of_sums(self, modules: Modules, found: Sequence[sums.Sums], cells: Cells) -> list[_Line]:
        lines = []
        for output, own in zip(self.asked, found, strict=True):
            for arm in cells.compared:
                omitted = _of_both(own.omitted, cells, arm)
                fit = own.fit(modules.of(output), cells, arm)
                lines.append(_Line(output, arm, fit, self.null_for(output), omitted))
        return lines

    def of_cluster_totals(self, modules: Modules, rows: Rows) -> dict[int, list[_Line]]:
        """By the place of each output that can be found so."""
        suits = self.is_of_one_sample and cluster_totals.suits(rows)
        if not suits or any(o.module for o in self.asked):
            return {}
        each = ((modules.of(output, *cluster_totals.PARTS), output) for output in self.asked)
        work = {k: own for k, own in enumerate(each) if cluster_totals.is_of_means(own[0])}
        cells, found = rows.cells, cluster_totals.fits_of([*work.values()], rows) if work else []
        return {
            k: [
                _Line(output, arm, fit, self.null_for(output), _of_both(omitted, cells, arm))
                for arm, fit in zip(cells.compared, fits, strict=True)
            ]
            for (k, (_, output)), (fits, omitted) in zip(work.items(), found, strict=True)
        }

    def of_rows(self, modules: Modules, rows: Rows) -> Iterator[_Line]:
        cells, is_long = rows.cells, rows.length > _LONG
        known = self.of_cluster_totals(modules, rows) if is_long else {}
        ahead = self.in_threads(modules, rows) if is_long and not rows.roles else {}
        for k, (given, output) in enumerate(zip(self.outputs, self.asked, strict=True)):
            if k in known:
                yield from known[k]
                continue
            null = self.null_for(output)
            lacking = [rows.omitted(output, s) for s in range(len(output.samples))]
            if null is None and len(cells.arms):
                null = no_effect(modules.of(output), output, rows)
            for arm in cells.compared:
                with self.blaming(output, cells, arm):
                    if rows.arms_share_units:
                        fit = of_shared_units(modules, given, rows, arm)
                    else:
                        chosen = rows.of_samples(output, arm)
                        fit = ahead.get((k, arm)) or fitted(
                            modules.of(output), output, rows, chosen
                        )
                arms = [arm, cells.baseline] if len(cells.arms) else [0] * len(lacking)
                omitted = np.sum([own[:, k] for own, k in zip(lacking, arms, strict=True)], axis=0)
                yield _Line(output, arm, fit, null, omitted)

    def in_threads(self, modules: Modules, rows: Rows) -> dict[tuple[int, int], Fit]:
        """By output and arm. A wide functional reads the rows again, in one thread of its own."""
        if self.question.part != "grouped":
            return {}
        work = {
            (k, arm): (module, output, rows, rows.of_samples(output, arm))
            for k, output in enumerate(self.asked)
            if not hasattr(module := modules.of(output), "State")
            for arm in rows.cells.compared
        }
        return dict(zip(work, in_threads(lambda own: fitted(*own), [*work.values()]), strict=True))

    def family(
        self, lines: list[_Line], cells: Cells, modules: Modules, rows: Rows | None
    ) -> _Family:
        count = len(lines) * cells.groups
        if rows is None or not 1 < count <= _MOST_CORRELATED:
            return _Family(count)
        with warnings.catch_warnings():  # each line gives its own
            warnings.simplefilter("ignore", RuntimeWarning)
            each = (
                scores(
                    modules.of(line.output),
                    line.output,
                    rows,
                    rows.of_samples(line.output, line.arm),
                )
                for line in lines
            )
            return _Family(simultaneous.correlation(each, count, rows).tolist())

    def fields(self, line: _Line, cells: Cells, level: float) -> dict[str, Array]:
        found = {name: np.full(cells.groups, np.nan) for name in _FIELDS}
        found |= {"n": np.zeros(cells.groups, np.int64), "omitted": line.omitted}
        for holder, groups in line.fit.holders:
            with self.blaming(line.output, cells, line.arm, groups):
                own = holder.summary(level=level)._asdict()
            own["n"] = sum(own["n"]) if isinstance(own["n"], tuple) else own["n"]
            if line.null is not None and not np.isnan(line.null):
                with warnings.catch_warnings():  # its doubts are those of the limits
                    warnings.simplefilter("ignore", RuntimeWarning)
                    own["pvalue"] = holder.pvalue(null=line.null)
            for name, values in own.items():
                found[name][groups] = values
        found["n"][:] = found["n"] if line.fit.sizes is None else line.fit.sizes
        found["estimate"] -= line.fit.bias
        found["bias"] += line.fit.bias
        return found

    def measure(self, cells: Cells) -> str:
        if not len(cells.arms):
            return "estimate"
        words = {"difference": "difference from", "ratio": "ratio to", "lift": "lift over"}
        relation = words[self.question.contrast] if self.is_contrast else "against"
        return f"{relation} {cells.arms[cells.baseline]}"

    def table(self, lines: list[_Line], cells: Cells, modules: Modules, rows: Rows | None) -> Table:
        question, level, family = self.question, self.question.level, None
        if question.simultaneous:
            family = self.family(lines, cells, modules, rows)
            level = family.level_of_each(level)
        each = [self.fields(line, cells, level) for line in lines]
        # By output, then group, then arm.
        shape = len(self.outputs), len(cells.compared), cells.groups
        output, arm, group = np.indices(shape).transpose(0, 1, 3, 2).reshape(3, -1)
        fields = {
            name: np.reshape([own[name] for own in each], shape)[output, arm, group]
            for name in _FIELDS
            if name != "pvalue" or any(line.null is not None for line in lines)
        }
        if family and "pvalue" in fields:
            fields["pvalue"] = np.array([*map(family.adjusted, fields["pvalue"])])
        keys = {name: labels[group] for name, labels in cells.keys.items()}
        if question.compare is not None:
            keys[question.compare] = cells.arms[cells.compared][arm]
        columns: dict[str, Any] = {"output": [self.outputs[k].name for k in output]}
        for name, labels in keys.items():
            columns[_unused_name(str(name), columns | fields)] = _portable(labels)
        nulls = {line.null for line in lines if line.null is None or not np.isnan(line.null)}
        table = Table(columns | fields)
        table._describe(question, nulls.pop() if len(nulls) == 1 else None, self.measure(cells))
        return table


def _of_both(counts: Array, cells: Cells, arm: int) -> Array:
    return np.asarray(counts[:, sorted({arm, cells.baseline})].sum(axis=1))


def _of_arms(text: str, cells: Cells, arm: int) -> str:
    """A warning calls a sample by its variables, which are the same columns in each arm."""
    if len(cells.arms):
        for sample, own in ((1, arm), (2, cells.baseline)):
            name = shown(cells.arms[own])
            text = re.sub(
                rf"(?<=of )c{sample}_\d+(, c{sample}_\d+)*", name.replace("\\", r"\\"), text
            )
    return text


def tabulate(written: Written, data: Any, question: Question) -> tuple[Table, list[str]]:
    """And its warnings."""
    return with_every_warning(lambda: _tabulated(written, data, question))


def with_every_warning(work: Callable[[], tuple[Table, list[str]]]) -> tuple[Table, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table, doubts = work()
    of_columns = {str(each.message): None for each in caught}
    return table, [*of_columns, *doubts]


def _frame_of(data: Any, written: Written, question: Question) -> Frame:
    if not LazyFrame.suits(data):
        return data if isinstance(data, Frame) else Frame.of(data)
    named = (*question.columns.values(), *question.roles.values())
    wanted = {"x", *question.keys, *(name for names in named for name in listed(names))}
    wanted |= {name for name, _ in written.names()} | {v.name for s in written.declared for v in s}
    with_dates = question.part == "timeseries" and question.compare is not None
    return LazyFrame(data, wanted | {*map(factor_in, wanted)}, with_dates=with_dates)


def _tabulated(written: Written, data: Any, question: Question) -> tuple[Table, list[str]]:
    frame = _frame_of(data, written, question)
    for name in (*question.keys, *(n for names in question.roles.values() for n in listed(names))):
        frame.require(name)
    if written.spec and written.spec.unknowns:
        return solved_table(written, frame, question)
    run = _Run(outputs_of(written, question, frame), question)
    if hasattr(type(data), "to_delayed"):
        modules, read = Modules(question, np.inf), (c for o in run.outputs for c in o.columns(0))
        if not any(isinstance(column, Indicator) for column in read) and run.can_sum(modules):
            keys, cells = sums.cells_of_dask(data, question)
            work = [(modules.of(output), output) for output in run.asked]
            lines = run.of_sums(modules, sums.sums_of_dask(data, keys, question, work), cells)
            return run.table(lines, cells, modules, None), [*run.doubts]
    rows = Rows(frame, question, run.outputs)
    if not rows.length:
        raise ValueError("there are no rows of data")
    columns = sum(len(output.columns(0)) for output in run.outputs)
    modules = Modules(question, rows.length * columns)
    if run.is_contrast and rows.length > _LONG and run.can_sum(modules):
        found = sums.Sums.of_each([(modules.of(output), output) for output in run.asked], rows)
        lines = run.of_sums(modules, found, rows.cells)
    else:
        lines = list(run.of_rows(modules, rows))
    return run.table(lines, rows.cells, modules, rows), [*run.doubts]
