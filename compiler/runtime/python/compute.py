"""From a call's data to its result."""

from __future__ import annotations

from collections.abc import Sequence

from ..printed.queries import _Query
from ..shared.causes import _causes
from ..shared.types import _Answer, _Options, _Parameters
from .brackets import _from_rows
from .rows import _moments
from .rowwise import _jackknife, _jackknife_t
from .tables import _Table


def _of_tables(
    query: _Query, tables: list[_Table], shape: tuple[int, ...], p: _Parameters, options: _Options
) -> _Answer:
    m = [_moments(query.stat, table, p, query.degree) for table in tables]
    if query.stat.has_jackknife_t and query.method == "jackknife":
        return _answered(query, _jackknife_t(query, tables, m, p))
    if "jackknife" in query.stat.parts and query.estimator == "jackknife":
        return _answered(query, _jackknife(query.stat, tables, m, p))
    if query.stat.reads_rows_again:
        return _answered(query, _from_rows(query, tables, m, p))
    else:
        return _answered(query, query.stat.rules[query.question](query, m, p))


def _answered(query: _Query, results: Sequence[float]) -> _Answer:
    statuses = sum({1 << int(status) for status in results[query.width :]})
    return results[: query.width], _causes(query.stat, statuses, query.rows)
