"""A model's formula, through formulaic: its columns, and how each variable moves them."""

import ast
import builtins
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from inspect import ismodule
from typing import Any

import numpy as np

from ..extras import optional
from ..frontend import limits
from .frames import Array, Frame, keys_of, shown

_MINDS_GAPS = re.compile(r"\b(fillna|(is|not)(na|null|nan|finite)|nan_to_num)\(")
_QUOTED = re.compile(r"""`([^`]+)`|\bQ\((["'])(.+?)\2\)""")  # a column's name
_STEP = 1e-5  # of a central difference, in the variable's spread
_MOST_STEPS = 50  # values of a number that a formula takes for a factor

Change = list[Mapping[str, Array]]  # as in `frontend/effects.py`, by the columns' names


@dataclass(frozen=True)
class ModelFormula:
    text: str
    context: Mapping[str, Any] = field(default_factory=dict)  # the caller's names

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise TypeError(f"formula must be text, such as 'y ~ x', not {self.text!r:.60}")
        if not hasattr(self.parsed, "lhs") or not hasattr(self.parsed.rhs, "differentiate"):
            raise ValueError("formula must have one outcome and one list of terms, as in y ~ a + b")
        if any(str(term).startswith("offset(") for term in self.parsed.rhs):
            raise ValueError("formula has no offset; for counts in an exposure, use poisson_rates")
        if "1" not in map(str, self.parsed.rhs):
            raise ValueError("the model has its own intercept, so formula cannot take it out")

    @property
    def parsed(self) -> Any:
        formulaic = optional("formulaic", "formula")
        try:
            return formulaic.Formula(self.text)
        except (formulaic.errors.FormulaicError, SyntaxError) as error:
            raise ValueError(f"formula: {str(error).splitlines()[0]}") from None

    def variables(self, frame: Frame | None) -> list[str]:
        """Returns the columns that it reads. Only a frame shows which names are the caller's."""
        factors = (f for side in self.parsed for term in side for f in term.factors)
        names = [*dict.fromkeys(name for factor in factors for name in _names_in(factor))]
        functions = {*optional("formulaic.transforms", "formula").TRANSFORMS, *vars(builtins)}
        if frame is None:
            functions |= {k for k, v in self.context.items() if callable(v) or ismodule(v)}
            is_bare = {f.expr for side in self.parsed for term in side for f in term.factors}
            return [name for name in names if name in is_bare or name not in functions]
        return [k for k in names if k in frame.names or not (k in functions or k in self.context)]


def _names_in(factor: Any) -> list[str]:
    """formulaic's own list lacks the arguments of transforms that keep a state, such as splines."""
    if factor.eval_method.value != "python":
        return [factor.expr] * (factor.eval_method.value == "lookup")
    tree = ast.parse(_QUOTED.sub("0", factor.expr.strip()), mode="eval")
    names = (node.id for node in ast.walk(tree) if isinstance(node, ast.Name))
    return [*names, *(match[1] or match[3] for match in _QUOTED.finditer(factor.expr))]


class ModelMatrix:
    """The columns of a formula. They have NaN in each row that the fit does not use."""

    def __init__(self, formula: ModelFormula, frame: Frame, is_usable: Array) -> None:
        pandas, self.context = optional("pandas", "formula"), formula.context
        columns = {name: _series(pandas, frame, name) for name in formula.variables(frame)}
        self.rows, self.length = pandas.DataFrame(columns), len(is_usable)
        if not _MINDS_GAPS.search(formula.text):  # x > 0 would be false there, and center(x) NaN
            is_usable = is_usable & self.rows.notna().all(axis=1).to_numpy()
        self._keep(np.flatnonzero(is_usable))
        outcome, terms = self._evaluated(formula.parsed)
        if len(terms) < len(self.rows):  # a level may have gone with the rows
            self._keep(terms.index)
            anew = (m.model_spec.update(encoder_state={}, structure=None) for m in (outcome, terms))
            outcome, terms = map(self._evaluated, anew)
        if outcome.shape[1] != 1:
            raise ValueError(
                f"formula: the outcome must be one number, and is {', '.join(outcome.columns):.200}"
                "; for a label, write I(y == 'yes')"
            )
        self.terms, self.outcome = terms, str(outcome.columns[0])
        self.regressors = [str(name) for name in terms.columns if name != "Intercept"]
        self.columns = {name: self._in_place(terms[name]) for name in self.regressors}
        self.columns[self.outcome] = self._in_place(outcome.iloc[:, 0])

    def _keep(self, rows: Any) -> None:
        if not len(rows):
            raise ValueError("no row has all the values that the formula and the design need")
        self.rows = self.rows.loc[rows] if len(rows) < len(self.rows) else self.rows
        for name in self.rows.select_dtypes("category"):
            self.rows = self.rows.assign(**{name: self.rows[name].cat.remove_unused_categories()})

    def _evaluated(self, formula: Any, rows: Any = None) -> Any:
        try:
            with np.errstate(all="ignore"):
                given = self.rows if rows is None else rows
                return formula.get_model_matrix(given, context=self.context)
        except optional("formulaic.errors", "formula").FormulaicError as error:
            raise ValueError(f"formula: {error}") from None

    def _in_place(self, values: Any) -> Array:
        if len(values) == self.length:
            return np.asarray(values, float)
        column = np.full(self.length, np.nan)
        column[self.rows.index] = values
        return column

    def _at(self, name: str, values: Any) -> Array:
        """Returns the regressors as they would be, were these the variable's values."""
        rows, spec = self.rows.copy(deep=False), self.terms.model_spec.update(na_action="ignore")
        rows[name] = optional("pandas", "formula").Series(values, rows.index)
        return np.asarray(self._evaluated(spec, rows)[self.regressors], float).T

    def changes(self) -> Iterator[tuple[str, Change]]:
        """Yields each effect's name, and what it does to the regressors."""
        spec = self.terms.model_spec
        self._check_that_rows_stand_alone(spec)
        read = [(f, name) for term in spec.terms for f in term.factors for name in _names_in(f)]
        coded = {name for factor, name in read if factor in spec.factor_contrasts}
        for name in dict.fromkeys(name for _, name in read if name in self.rows):
            column = self.rows[name]
            is_indicator = column.dtype.kind in "biuf" and column.isin([0, 1]).all()
            if name not in coded and not is_indicator and column.dtype != "category":
                yield name, [self._derivatives(name, column.to_numpy(float))]
                continue
            levels = column.drop_duplicates().sort_values()
            if len(levels) > _MOST_STEPS:
                raise ValueError(f"the formula cuts {shown(name)} into steps, so it has no effect")
            first, *others = (
                self._at(name, levels.array.take([k] * len(column))) for k in range(len(levels))
            )
            for level, moved in zip(levels.iloc[1:], others, strict=True):
                if (moved == first).all():  # the formula does not tell this value from the first
                    continue
                differs = (moved != first).any(axis=1) | (first != self._held).any(axis=1)
                label = name if is_indicator else f"{name}[{level}]"
                yield label, [self._named(values, differs) for values in (moved, first)]

    def _check_that_rows_stand_alone(self, spec: Any) -> None:
        """A term such as I(x - x.mean()) would move with all the rows, when one is moved."""
        inner = self.rows.rank(numeric_only=True, pct=True).lt(0.9).all(axis=1).to_numpy()
        for rows in (np.arange(len(inner)) % 3 == 1, inner, ~inner):
            if not rows.any():
                continue
            terms = self._evaluated(spec, self.rows[rows])[self.regressors]
            if not np.allclose(np.asarray(terms, float).T, self._held[:, rows], 1e-9, 0):
                remedy = "use center(x) or scale(x), or make the column beforehand"
                raise ValueError(f"an effect needs terms that each read only their row; {remedy}")

    @property
    def _held(self) -> Array:
        return np.asarray(self.terms[self.regressors], float).T

    def _named(self, matrix: Array, chosen: Any) -> dict[str, Array]:
        return {self.regressors[k]: self._in_place(matrix[k]) for k in np.flatnonzero(chosen)}

    def _derivatives(self, name: str, values: Array) -> dict[str, Array]:
        """A spline ends with the data, and a log at 0, so the steps stay within both."""
        room = np.abs(values) if values.min() > 0 else np.inf

        def slopes(share: float) -> Array:
            step = share * np.minimum(room, values.std())
            low, high = (np.clip(values + s, values.min(), values.max()) for s in (-step, step))
            return np.asarray((self._at(name, high) - self._at(name, low)) / (high - low))

        fine, coarse = slopes(_STEP), slopes(2 * _STEP)
        sizes = np.abs(fine).max(axis=1)
        if not sizes.any() or not (np.abs(fine - coarse).max(axis=1) <= 0.1 * sizes).all():
            raise ValueError(f"the formula is not smooth in {shown(name)}, so it has no derivative")
        return self._named(fine, sizes)


def _series(pandas: Any, frame: Frame, name: str) -> Any:
    """Returns a column of any source as pandas has it."""
    is_factor, column = frame.is_categorical(name), frame.column(name)
    if is_factor and len(frame.levels(name)) > limits.COLUMNS:
        count = len(frame.levels(name))
        raise ValueError(
            f"the factor {shown(name)} has {count} values, and may have {limits.COLUMNS}"
        )
    if isinstance(column, pandas.Series) and (
        column.dtype == "category" or column.dtype.kind == "M"
    ):
        return column.reset_index(drop=True)
    if is_factor:
        keys = keys_of(frame.keys(name))
        codes = np.where(keys.codes < keys.present, keys.codes, -1)
        return pandas.Categorical.from_codes(codes, [*keys.labels[: keys.present]])
    values = frame.numbers(name)
    # A file's whole numbers come as floats, which would name a level 1980.0.
    is_whole = not isinstance(column, pandas.Series) and (np.abs(values) < 2**31).all()
    return (
        values.astype(int)
        if is_whole and values.dtype.kind == "f" and not (values % 1).any()
        else values
    )
