"""What `momentc.run` reads from a connection."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..tables.frames import Array, Frame, Indicator, Same, sources_of
from ..tables.outputs import Outputs
from ..tables.question import NUMERIC_ROLES, NeedsRows, Question, listed
from ..tables.written import Written
from .connections import Answer, DatabaseOptions, borrowed
from .finish import QueryRows, Result
from .guess import FIRST_ROWS, Centres, guessed, is_complete, served
from .plan import Block, Plan, aliases_of
from .query import Query
from .source import LiveColumns, Source, source_in

_LARGEST_SURVEY = 1_000_000  # rows that are fetched unasked, if each is a unit
_WORTH_SHARING = 4  # blocks of sums, for which it pays to ask whether the first rows have gaps


def read(
    given: Any,
    written: Written,
    question: Question,
    options: DatabaseOptions,
    asking: str = "fetch=True",
    *,
    only_sums: bool = False,
) -> QueryRows | Frame:
    """Returns the sums, or else the rows. `asking` is how the caller would have those fetched."""
    with borrowed(given, options.dialect) as connection:
        columns = LiveColumns(connection, source_in(connection, options.table, options.query))
        if options.fetch:
            return _fetched(columns, written, question)
        try:
            plan = Plan(written, question, columns)
        except NeedsRows as error:
            is_of_rows = question.part == "weighted" and "cluster" not in question.roles
            if is_of_rows and not only_sums and not _has_over(_LARGEST_SURVEY, columns):
                return _fetched(columns, written, question)
            raise NeedsRows(f"{error}; {asking} brings the columns into memory") from None
        return QueryRows(*_in_one_scan(plan, written, columns) or _in_two(plan, written, columns))


def _in_one_scan(plan: Plan, written: Written, columns: LiveColumns) -> tuple[Plan, Result] | None:
    connection, source = columns.connection, columns.source
    engine = connection.engine
    if not engine.stops_at_limit or not source.is_table or plan.has_units:
        return None
    first = source._replace(text=f"(SELECT * FROM {source.text} LIMIT {FIRST_ROWS})")
    if not _has_over(FIRST_ROWS, columns):
        return None
    totals = _summed(plan, columns, first).totals
    if not (centres := guessed(plan, totals)):
        return None
    plan = _shared(plan, written, columns) if is_complete(plan, totals) else plan
    result = _summed(plan, columns, centres=centres)
    is_right = not plan.together or is_complete(plan, result.totals)
    return (plan, result) if is_right and served(plan, result.totals, centres) else None


def _in_two(plan: Plan, written: Written, columns: LiveColumns) -> tuple[Plan, Result]:
    """Reads the table twice. The outputs share their sums, if no row proves to lack a value."""
    engine = columns.connection.engine
    names = dict.fromkeys(chain(*map(sources_of, plan.numbers)))
    if engine.stops_at_limit and len(plan.blocks) >= _WORTH_SHARING and not plan.has_units:
        tests = " AND ".join(f"t.{engine.quoted(name)} IS NOT NULL" for name in names)
        first = f"(SELECT * FROM {columns.source.text} AS t LIMIT {FIRST_ROWS}) AS t"
        ((count,),) = columns.connection.rows(f"SELECT COUNT(*) FROM {first} WHERE {tests}")
        if count == FIRST_ROWS and (joint := _shared(plan, written, columns)).together:
            result = _summed(joint, columns)
            if is_complete(joint, result.totals):
                return joint, result
    return plan, _summed(plan, columns)


def _shared(plan: Plan, written: Written, columns: LiveColumns) -> Plan:
    """Returns one in which the outputs share their sums, if they can. No row may lack a value."""
    if any(block.has_conditions for block in plan.blocks):
        return plan
    joint = Plan(written, plan.question, columns, together=True)
    return joint if joint.width(joint.blocks) <= columns.connection.engine.most_columns else plan


def _has_over(count: int, columns: LiveColumns) -> bool:
    rows = f"SELECT 1 AS one FROM {columns.source.text} AS t LIMIT {count + 1}"
    return bool(columns.connection.rows(f"SELECT COUNT(*) FROM ({rows}) AS r")[0][0] > count)


def _summed(
    plan: Plan, columns: LiveColumns, source: Source | None = None, centres: Centres | None = None
) -> Result:
    """Outputs that are too many for one query take several, whose rows follow one another."""
    connection, keys, parts = columns.connection, len(plan.keys), []

    def texts(blocks: list[Block]) -> list[str]:
        engine, half = connection.engine, len(blocks) // 2
        text = Query(plan, blocks, engine, source or columns.source, centres=centres).text()
        is_too_long = half and len(text.encode()) > engine.most_bytes
        return texts(blocks[:half]) + texts(blocks[half:]) if is_too_long else [text]

    for text in chain(*map(texts, _batches(plan, connection.engine.most_columns))):
        with connection.answer(text) as answer:
            names = [name.lower() for name in answer.names]
            values = _columns(answer, range(keys, len(names)))
        parts.append((values[:keys], dict(zip(names[keys:], values[keys:], strict=True))))
    totals = {
        name: np.concatenate([own.get(name, own["row_count"] * np.nan) for _, own in parts])
        for name in {name: None for _, own in parts for name in own}
    }
    labels = ([key for own, _ in parts for key in own[k]] for k in range(keys))
    return Result({k: columns.typed(k, v) for k, v in zip(plan.keys, labels, strict=True)}, totals)


def _batches(plan: Plan, most_columns: int) -> Iterator[list[Block]]:
    batch: list[Block] = []
    for block in plan.blocks:
        if batch and plan.width([*batch, block]) > most_columns:
            yield batch
            batch = []
        batch.append(block)
    yield batch


def _columns(answer: Answer, numeric: Collection[int]) -> list[Any]:
    """Arrays for those that are numbers, and lists for the others."""
    found: list[list[Any]] = [[] for _ in answer.names]
    for batch in answer.batches:
        for k, values in enumerate(zip(*batch, strict=True)):
            found[k] += [_numbers(values)] if k in numeric else values
    return [np.concatenate([[], *own]) if k in numeric else own for k, own in enumerate(found)]


def _numbers(values: Sequence[Any]) -> Array:
    """The empty text is a gap, as in a CSV file that SQLite has imported."""
    try:
        return np.array(values, float)
    except ValueError:
        return np.array([None if value == "" else value for value in values], float)


def _fetched(columns: LiveColumns, written: Written, question: Question) -> Frame:
    connection, source = columns.connection, columns.source
    read = dict.fromkeys(Outputs(written, question, columns).columns)
    keys = [*aliases_of(question)]
    read |= {name: None for role in NUMERIC_ROLES for name in listed(question.roles.get(role))}
    keys += (name for c in read if isinstance(c, Indicator | Same) for name in sources_of(c))
    names = [*dict.fromkeys([*keys, *(name for column in read for name in sources_of(column))])]
    for name in names:
        columns.require(name)
    engine = connection.engine
    chosen = ", ".join(f"{columns.as_key(name, engine)} AS {engine.quoted(name)}" for name in names)
    text = f"SELECT {chosen} FROM {source.text} AS t"
    if question.part == "timeseries":
        if not source.ordered:
            raise ValueError("a table's rows have no order; give a series as a query with ORDER BY")
        text = source.ordered  # as a subquery, it need not keep its order
    with connection.answer(text) as answer:
        numeric = {k for k, name in enumerate(answer.names) if name in read and name not in keys}
        try:
            values = _columns(answer, numeric)
        except (TypeError, ValueError) as error:
            raise ValueError(f"a column holds something other than numbers: {error}") from None
    typed: dict[Hashable, Any] = dict(zip(answer.names, values, strict=True))
    return Frame(columns.names, {k: columns.typed(k, v) for k, v in typed.items()}.__getitem__)
