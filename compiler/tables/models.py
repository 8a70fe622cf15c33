"""A model's columns that are not the data's own: a formula's, and those less a group's mean."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..frontend.files import load
from ..graph.variables import Declared
from .cells import Cells
from .formula import ModelMatrix
from .frames import Array, Frame, in_threads, joint, keys_of, shown
from .question import Question, listed
from .variables import columns_of_variables
from .written import Written


def for_reading(
    written: Written, question: Question, frame: Frame | None
) -> tuple[Written, Question]:
    """Returns what makes a source read a formula's variables, each as numbers or as labels."""
    if not question.formula:
        return written, question
    widths = {variable.name: variable.width for sample in written.declared for variable in sample}
    if not (written.spec and written.spec.unknowns and "y" in widths and widths.get("x")):
        raise ValueError("formula needs a model: a spec of equations, with y and the set x")
    if {"y", "x"} & {*question.columns}:
        raise ValueError("formula fills y and x, so columns cannot")
    sample = (*(text for text in written.spec.samples[0] if text != "y"),)
    columns = {**question.columns, "x": question.formula.variables(frame)}
    spec = replace(written.spec, samples=(sample,), functional="")
    return written._replace(spec=spec), replace(question, columns=columns, formula=None)


def modelled(written: Written, question: Question, frame: Frame) -> tuple[Written, Question]:
    """Adds the model's columns to the frame, and returns the question that reads them."""
    if question.formula:
        reading, asked = for_reading(written, question, frame)
        others = (v.name for v in reading.declared[0] if v.name != "x")
        read = [c for name in others for c in listed(question.columns.get(name, name))]
        for name in listed(asked.columns["x"]):
            frame.require(name, " for the formula")
        length = len(frame.column(listed(asked.columns["x"])[0]))
        is_usable = frame.has_values(*question.needed(read)) & np.ones(length, bool)
        matrix = ModelMatrix(question.formula, frame, is_usable)
        if not matrix.regressors:
            raise ValueError("formula has no regressor")
        y, *x = (frame.add(k, matrix.columns[k]) for k in (matrix.outcome, *matrix.regressors))
        columns = {**question.columns, "y": y, "x": x}
        question = replace(question, columns=columns, formula=None, matrix=matrix)
    return (written, question) if question.absorb is None else _absorbed(written, question, frame)


def _absorbed(written: Written, question: Question, frame: Frame) -> tuple[Written, Question]:
    """Least squares on the deviations has the slopes and the residuals of the whole model."""
    spec, linear, name = written.spec, load("linear_regression"), shown(question.absorb)
    if not spec or spec.minimize != linear.minimize or spec.functional or spec.outputs:
        raise ValueError("absorb is for linear_regression; give the groups as a factor instead")
    bound: dict[Declared, dict[str, Hashable]] = dict(columns_of_variables(spec, question, frame))
    (outcome,), regressors = ([*columns.items()] for columns in bound.values())
    columns = [column for _, column in (outcome, *regressors)]
    is_used = frame.has_values(*question.needed(columns))
    length, keys = len(frame.numbers(outcome[1])), frame.keys(question.absorb, in_order=False)
    rows = np.s_[:] if np.all(is_used) else np.flatnonzero(is_used)
    cells = Cells(frame, question, length)
    group = keys_of((keys.codes * np.int64(cells.groups * cells.width) + cells.cell)[rows]).codes
    member = np.zeros(group.max(initial=0) + 1, int)
    member[group] = np.arange(len(group))
    for role in (role for role in ("cluster", "strata") if role in question.roles):
        unit = joint([frame.keys(k, in_order=False) for k in listed(question.roles[role])])[1][rows]
        if (unit != unit[member][group]).any():
            raise ValueError(
                f"each group of {name} must lie within one of {role}'s, and some do not"
            )
    weights = None
    for column in question.needed([])[1]:
        weights = frame.numbers(column)[rows].astype(float)
    sizes = np.bincount(group, weights)

    @np.errstate(all="ignore")
    def deviations(column: Hashable) -> Array:
        """Taking a member's value off first leaves exact zeros where a group is constant."""
        values = frame.numbers(column)[rows].astype(float)
        values -= values[member].take(group)
        values -= (np.bincount(group, values if weights is None else values * weights) / sizes)[
            group
        ]
        if isinstance(rows, slice):
            return values
        in_place = np.full(length, np.nan)
        in_place[rows] = np.where(np.isnan(values), np.inf, values)  # which is no missing value
        return in_place

    y, *x = in_threads(deviations, columns)
    varying = {
        label: v for (label, _), v in zip(regressors, x, strict=True) if np.nanmax(abs(v)) != 0
    }
    constant = ", ".join(shown(label) for label, _ in regressors if label not in varying)
    if not varying:
        raise ValueError(f"no regressor varies within a group of {name}: {constant}")
    if constant:
        frame.doubts.append(f"left out {constant}, which never varies within a group of {name}")
    given = {"y": frame.add(outcome[0], y), "x": [*map(frame.add, varying, varying.values())]}
    written = written._replace(spec=replace(spec, outputs={"slope": "slope"}))
    return written, replace(question, columns=given, absorb=None)
