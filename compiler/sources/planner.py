"""The choice of a route from some data to the rows of their table: as they are, or as sums."""

import math
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from ..sql.connections import DatabaseOptions, is_connection
from ..sql.files import dialect_of_file, opened
from ..tables.fits import Modules
from ..tables.frames import Frame, sources_of
from ..tables.models import for_reading, modelled
from ..tables.outputs import Outputs
from ..tables.question import NeedsRows, Question
from ..tables.rows import Rows
from ..tables.written import Written
from . import cluster_totals, products, strips
from .lazy import LazyFrame, is_dask, is_lazy
from .reduced import Reducer, Route

_LONG = 1 << 17  # rows; fewer are read again, which keeps the digits of collinear columns
_OF_A_SOLUTION = 30_000  # the values that NumPy gets through in the time that a small one takes


def rows_of(
    data: Any,
    written: Written,
    question: Question,
    where: DatabaseOptions,
    say: Callable[[str], None],
    route: Route = None,
) -> Rows:
    """`say` is given the notes on a file."""
    is_path, asked = isinstance(data, str | os.PathLike), (written, question)
    if is_path or is_connection(data):
        written, question = for_reading(written, question, None)
    with ExitStack() as stack:
        if is_path and (dialect := dialect_of_file(os.fspath(data))):
            data = stack.enter_context(opened(os.fspath(data), dialect))
        if is_connection(data):
            from ..sql import database

            where = where._replace(fetch=where.fetch or route == "rows")
            data = database.read(data, written, question, where, only_sums=route == "sums")
        elif where != DatabaseOptions():
            raise ValueError("table, query, dialect and fetch need a database for data")
        elif is_path:
            from ..data.table import Options
            from .files import Files

            data = Files([os.fspath(data)], Options(say=say), written, question).read(route)
    return planned(data, *asked, route)


def planned(data: Any, written: Written, question: Question, route: Route = None) -> Rows:
    """`data` is a frame of any kind, or what a source has made of a file or a database."""
    if isinstance(data, Rows):
        return data
    frame = (
        LazyFrame(data, *for_reading(written, question, None)) if is_lazy(data) else Frame.of(data)
    )
    written, question = modelled(written, question, frame)
    outputs = Outputs(written, question, frame)
    if isinstance(frame, LazyFrame) and is_dask(data) and route != "rows":
        with suppress(*[NeedsRows] * (route is None)):
            reducer = Reducer(outputs, math.inf)
            return reducer.rows(frame.reduced(reducer))
    length = len(frame.numbers(outputs.columns[0]))
    rows = Rows(frame, outputs, Modules(question, _work(outputs, length)), length, question)
    if outputs.given[0].equations:
        rows.modules = Modules(
            question, _work(outputs, length) + _OF_A_SOLUTION * rows.cells.groups
        )
    rows.is_long = length > _LONG
    if route == "rows" or not (route or rows.is_long):
        return rows
    if cluster_totals.suits(rows):
        return cluster_totals.ClusterTotals(rows)
    # Where each row is read only once, a module's own groups are as quick.
    if route or (outputs.is_contrast and question.part == "grouped"):
        with suppress(*[NeedsRows] * (route is None)):
            return _summed(rows)
    return rows


def _work(outputs: Outputs, length: int) -> float:
    """The indicators of a factor are mostly 0, and a wide statistic of them is slow to build."""
    columns = sum(len({*map(sources_of, output.columns(0))}) for output in outputs.of_an_arm)
    if outputs.given[0].equations:
        columns = len(outputs.given[0].columns(0))
    return length * columns * (1 + columns / 8 if outputs.given[0].equations else 1)


def _summed(rows: Rows) -> Rows:
    has_products = rows.question.needs_correlation and products.suits(rows)
    work = _work(rows.outputs, rows.length)
    reducer = Reducer(rows.outputs, work, keeps_rows=True, has_products=has_products)
    is_plain = not rows.roles and not any(sample for _, sample in reducer.samples)
    rows.modules = reducer.modules
    in_strips = is_plain and strips.suits(rows)
    summed = reducer.rows(
        strips.reduced(reducer, rows) if in_strips else reducer.reduced(rows.frame)
    )
    summed.doubts += rows.doubts
    summed.plain, summed.products = rows, products.Products(rows) if has_products else None
    return summed
