"""The columns of each variable of a spec of equations, with a set's factors written out."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..frontend import limits
from ..frontend.spec import Spec
from ..graph.variables import Declared
from .frames import Frame, Indicator, Made, shown
from .question import Question, for_variable, listed


def factor_in(column: Hashable) -> str | None:
    """The name in `factor(name)`."""
    match = re.fullmatch(r"\s*factor\((.+)\)\s*", column) if isinstance(column, str) else None
    return match[1].strip().strip("`") if match else None


def regressors_of(
    column: Hashable,
    frame: Frame,
    needed: tuple[Sequence[Hashable], Sequence[Hashable]],
    most: int,
    *,
    is_factor: bool,
) -> list[tuple[str, Hashable]]:
    """Returns the label and the column of each regressor that this one stands for.

    A factor has the values of the rows that have all that is `needed`.
    """
    if isinstance(column, Made) or (not is_factor and not frame.is_categorical(column)):
        return [(str(column), column)]
    for name in needed[0]:
        frame.require(name)
    if len(levels := frame.levels_in_use(column, *needed)) < 2:
        raise ValueError(f"the regressor {shown(column)} has fewer than two values")
    if len(levels) > most:
        raise ValueError(
            f"the regressor {shown(column)} has {len(levels)} values, and may have {most}; "
            "linear_regression can absorb it"
        )
    return [(f"{column}[{key}]", Indicator(column, k, key)) for k, key in enumerate(levels) if k]


def columns_of_variables(
    spec: Spec, question: Question, frame: Frame
) -> Iterator[tuple[Declared, dict[str, Any]]]:
    """Each variable, as wide as it is given, and its columns by their labels."""
    named = (c for name in spec.variables for c in listed(question.columns.get(name, name)))
    read = [c if c in frame.names else factor_in(c) or c for c in named]
    needed = question.needed([c for c in read if c in frame.names or isinstance(c, Made)])
    for variable in map(Declared.of, spec.samples[0]):
        name, given = variable.name, listed(question.columns.get(variable.name, variable.name))
        if (variable.width and name not in (*question.columns, *frame.names)) or not given:
            raise ValueError(
                f"{name} is a set; list its columns, as in columns={{{name!r}: [...]}}"
            )
        if not variable.width:
            if given[1:]:
                raise ValueError(f"the variable {name} takes one column, and not {len(given)}")
            frame.require(given[0], for_variable(name))
            yield variable, {str(given[0]): given[0]}
            continue
        pairs = []
        for column in given:
            factor = None if column in frame.names else factor_in(column)
            most, is_factor = limits.COLUMNS - 1, bool(factor)
            pairs += regressors_of(factor or column, frame, needed, most, is_factor=is_factor)
        if len(dict(pairs)) < len(pairs):
            raise ValueError(f"the set {name} is given a column twice")
        yield Declared(name, len(pairs)), dict(pairs)


def changes_of(
    regressors: Mapping[str, Hashable], question: Question, frame: Frame
) -> Iterator[tuple[str, Sequence[Mapping[str, Any]]]]:
    """Yields the name of each marginal effect, and what it does to the regressors, by label."""
    if question.matrix:
        yield from question.matrix.changes()
        return
    for label, column in regressors.items():
        if isinstance(column, Indicator):
            kin = [
                k for k, c in regressors.items() if isinstance(c, Indicator) and c[0] == column[0]
            ]
            yield label, [{k: k == label for k in kin}, dict.fromkeys(kin, 0)]
            continue
        is_indicator = False
        with suppress(KeyError):  # a database's rows are yet to be fetched
            values = frame.numbers(column)
            is_indicator = bool(((values == 0) | (values == 1) | (values != values)).all())
        yield label, [{label: 1}, {label: 0}] if is_indicator else [{label: 1}]
