"""The columns of each variable of a spec of equations, with a set's factors written out."""

import re
from collections.abc import Hashable, Iterator
from typing import Any

from ..frontend.spec import Spec
from ..graph.variables import Declared
from .frames import Frame, Indicator, shown
from .question import Question, for_variable, listed


def factor_in(column: Hashable) -> str | None:
    """The name in `factor(name)`."""
    match = re.fullmatch(r"\s*factor\((.+)\)\s*", column) if isinstance(column, str) else None
    return match[1].strip().strip("`") if match else None


def regressors_of(column: Hashable, frame: Frame, *, is_factor: bool) -> list[tuple[str, Hashable]]:
    """Returns the label and the column of each regressor that this one stands for."""
    if not is_factor and not frame.is_categorical(column):
        return [(str(column), column)]
    if len(levels := frame.levels(column)) < 2:
        raise ValueError(f"the regressor {shown(column)} has fewer than two values")
    return [(f"{column}[{key}]", Indicator(column, k, key)) for k, key in enumerate(levels) if k]


def columns_of_variables(
    spec: Spec, question: Question, frame: Frame
) -> Iterator[tuple[Declared, dict[str, Any]]]:
    """Each variable, as wide as it is given, and its columns by their labels."""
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
            pairs += regressors_of(factor or column, frame, is_factor=bool(factor))
        if len(dict(pairs)) < len(pairs):
            raise ValueError(f"the set {name} is given a column twice")
        yield Declared(name, len(pairs)), dict(pairs)
