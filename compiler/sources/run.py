"""`momentc.run` and `momentc.power`."""

import sys
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from types import FrameType
from typing import Any

from ..sql.connections import DatabaseOptions
from ..tables.formula import ModelFormula
from ..tables.planning import Plan, planned
from ..tables.question import Bounds, Names, Question, covariates_by_output, listed, parameter
from ..tables.rows import Rows
from ..tables.table import Table
from ..tables.tabulate import tabulate
from ..tables.written import Written
from .planner import rows_of

Covariates = str | Sequence[str] | Mapping[str, str | Sequence[str]] | None


def run(
    spec: Any,
    data: Any,
    *,
    table: str | Sequence[str] | None = None,
    query: str | None = None,
    dialect: str | None = None,
    fetch: bool = False,
    columns: Mapping[str, Names] | None = None,
    params: Mapping[str, float] | None = None,
    by: Names | None = None,
    compare: Hashable | None = None,
    baseline: object = None,
    contrast: str = "difference",
    cluster: Names | None = None,
    cluster2: Names | None = None,
    weights: Hashable | None = None,
    fweights: Hashable | None = None,
    strata: Names | None = None,
    fpc: Hashable | None = None,
    chain: Names | None = None,
    timeseries: bool = False,
    level: float = 0.95,
    null: float | Mapping[str, float] | None = None,
    simultaneous: bool = False,
    method: str | None = None,
    alternative: str = "two-sided",
    estimator: str | None = None,
    order: int | None = None,
    bounds: Bounds | Mapping[str, Bounds] | None = None,
    covariates: Covariates = None,
    allocation: str | Mapping[Any, float] | None = None,
    covariance: bool = False,
    formula: str | None = None,
    absorb: Hashable | None = None,
) -> Table:
    """A table of statistics of a data frame, each with its standard error and interval.

        metrics = {"per view": "mean(revenue) / mean(views)", "depth": "mean(views)"}
        momentc.run(metrics, log, compare="arm", contrast="lift", cluster="user")

    spec        an expression, a dict of them by name, a catalogue name, a spec file or a compiled
                module. The names in an expression are columns; put any other text in backticks
    data        a pandas, polars or Dask frame, an Arrow table, a dict of columns, a path, or a
                database: a DB-API connection, a SQLAlchemy engine or a Spark session
    table, query  in a database, the name of a table or a SELECT statement. The rows stay there
    dialect     the database's SQL, such as "postgres", if the connection does not show it
    fetch       brings the database's columns into memory, for what needs the rows
    columns     the column of each variable, or a list of them for a set
    params      the values of parameters
    by          a line for each key of this column, or of these
    compare     a line for each value of this column against `baseline`, by default the first
    contrast    "difference", "ratio", or "lift", which is (T - T0) / abs(T0)
    cluster, cluster2, weights, fweights, strata, fpc, chain
                the columns of the design, for rows that are not independent draws
    timeseries  the rows are a series, in order
    null        adds a p-value; a number, or a dict by output. With `compare` it is no effect
    simultaneous  the intervals and p-values hold for all lines at once
    method, alternative  of the intervals and p-values, as in a module; for a series, "ewc" too
    estimator   a module's `estimate(method=)`, such as "jackknife"
    order       the highest for the estimate and the limits
    bounds      the range of the statistic, as (low, high), or a dict of them by output
    covariates  statistics that the treatment cannot have moved, for which each contrast is
                adjusted: an expression or a column, a list of them, or a dict of those by output
    allocation  "equal", or the planned shares by arm. It warns if the units do not follow them
    covariance  keeps that of the lines, for the table's `compare`, `combine` and `joint_pvalue`
    formula     of a model, such as "y ~ a * b + C(k)". It is Python code, and needs formulaic
    absorb      for linear_regression, a column whose groups each get a constant

    Each output leaves out the rows that lack one of its own values, and counts them. The result is
    a dict of columns, which prints as a table and has `plot()`.
    """
    given = {
        "fweights": fweights, "weights": weights, "cluster": cluster, "cluster2": cluster2,
        "strata": strata, "fpc": fpc, "chain": chain,
    }  # fmt: skip
    question = Question(
        columns=columns or {},
        params={name: parameter(name, value) for name, value in (params or {}).items()},
        by=listed(by),
        roles={role: names for role, names in given.items() if listed(names)},
        timeseries=timeseries,
        compare=compare,
        baseline=baseline,
        contrast=contrast,
        level=level,
        null=null,
        simultaneous=simultaneous,
        method=method,
        alternative=alternative,
        estimator=estimator,
        order=order,
        bounds=bounds,
        covariates=covariates_by_output(covariates),
        allocation=allocation,
        covariance=covariance,
        absorb=absorb,
        formula=None if formula is None else ModelFormula(formula, _names_of(sys._getframe(1))),
    )
    return _answered(spec, data, question, DatabaseOptions(table, query, dialect, fetch), tabulate)


def power(
    spec: Any,
    data: Any,
    *,
    effect: float | Sequence[float] | None = None,
    n: int | Sequence[int] | None = None,
    power: float | Sequence[float] = 0.8,
    share: float = 0.5,
    contrast: str = "difference",
    level: float = 0.95,
    alternative: str = "two-sided",
    covariates: Covariates = None,
    columns: Mapping[str, Names] | None = None,
    params: Mapping[str, float] | None = None,
    formula: str | None = None,
    absorb: Hashable | None = None,
    cluster: Names | None = None,
    cluster2: Names | None = None,
    weights: Hashable | None = None,
    fweights: Hashable | None = None,
    strata: Names | None = None,
    fpc: Hashable | None = None,
    chain: Names | None = None,
    timeseries: bool = False,
    table: str | Sequence[str] | None = None,
    query: str | None = None,
    dialect: str | None = None,
    fetch: bool = False,
) -> Table:
    """A table for planning an experiment of two arms, from past data like each arm's.

        momentc.power(metrics, last_month, effect=0.02, contrast="lift", cluster="user")

    Given `effect` it finds `n`, given `n` the effect, and given both the power. Lists give a line
    each. `n` counts the units of both arms, of which `share` are treated. `fpc` is passed over,
    since the arms differ by chance even in a census. The other arguments are those of `run`.
    """
    plan = Plan.of(effect, n, power, contrast, share)
    given = {
        "fweights": fweights, "weights": weights, "cluster": cluster, "cluster2": cluster2,
        "strata": strata, "chain": chain,
    }  # fmt: skip
    question = Question(
        columns=columns or {},
        params={name: parameter(name, value) for name, value in (params or {}).items()},
        roles={role: names for role, names in given.items() if listed(names)},
        timeseries=timeseries,
        level=level,
        alternative=alternative,
        covariates=covariates_by_output(covariates),
        absorb=absorb,
        formula=None if formula is None else ModelFormula(formula, _names_of(sys._getframe(1))),
    )
    where = DatabaseOptions(table, query, dialect, fetch)
    return _answered(spec, data, question, where, partial(planned, plan=plan))


def _names_of(caller: FrameType) -> Mapping[str, Any]:
    return {**caller.f_globals, **caller.f_locals}


def _answered(
    spec: Any,
    data: Any,
    question: Question,
    where: DatabaseOptions,
    table_of: Callable[[Rows], Table],
) -> Table:
    written, notes = Written.of(spec), list[str]()
    result = table_of(rows_of(data, written, written.asked(question), where, notes.append))
    doubts, result.warnings = result.warnings, [*notes, *result.warnings]
    for category, texts in ((UserWarning, notes), (RuntimeWarning, doubts)):
        for text in texts:
            warnings.warn(text, category, stacklevel=3)
    return result
