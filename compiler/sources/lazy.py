"""Frames whose rows are yet to be computed: polars' LazyFrame, and Dask's."""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import Any

from ..tables.frames import Array, Frame, is_of_dates, sources_of, type_of
from ..tables.question import Question, listed
from ..tables.variables import factor_in
from ..tables.written import Written, covariates_of
from .reduced import Reduced, Reducer

_FAN_IN = 8


def is_dask(data: Any) -> bool:
    return hasattr(type(data), "to_delayed") and hasattr(type(data), "columns")


def is_lazy(data: Any) -> bool:
    return is_dask(data) or (
        hasattr(type(data), "collect_schema") and hasattr(type(data), "collect")
    )


class LazyFrame(Frame):
    """All the columns that a question may want are collected at once.

    After a join or a group-by, each evaluation may give the rows in another order.
    """

    def __init__(self, data: Any, written: Written, question: Question) -> None:
        wanted = {"x", *question.keys, *question.design_columns, *written.variables}
        wanted |= {*covariates_of(question).variables}
        wanted |= {name for names in question.columns.values() for name in listed(names)}
        wanted |= {*map(factor_in, wanted)}
        if is_dask(data) and data.index.name not in (None, *data.columns):
            data = data.reset_index()
        self.data, self._empty = (
            data,
            data._meta if is_dask(data) else data.collect_schema().to_frame(),
        )
        names, has_dates = (
            [*self._empty.columns],
            question.part == "timeseries" and question.compare is not None,
        )
        chosen = [n for n in names if n in wanted or (has_dates and is_of_dates(self._empty[n]))]

        @cache
        def collected() -> dict[Hashable, Any]:
            rows = data[chosen].compute() if is_dask(data) else data.select(chosen).collect()
            return {name: rows[name] for name in chosen}

        super().__init__(names, lambda name: collected()[name])
        self._distinct = cache(lambda name: data[name].drop_duplicates().compute())

    def is_categorical(self, name: Hashable) -> bool:
        """Dask's rows are not collected for this, since they may yet be reduced in partitions."""
        self.require(name)
        if type_of(self._empty[name]).startswith(("int", "uint", "float", "bool")):
            return False
        if is_dask(self.data):
            return Frame.of({name: self._distinct(name)}).is_categorical(name)
        return super().is_categorical(name)

    def levels(self, name: Hashable) -> Array:
        self.require(name)
        if is_dask(self.data):
            return Frame.of({name: self._distinct(name)}).levels(name)
        return super().levels(name)

    def levels_in_use(
        self, name: Hashable, names: Sequence[Hashable], weights: Sequence[Hashable]
    ) -> Array:
        if not is_dask(self.data):
            return super().levels_in_use(name, names, weights)
        rows = self.data[[*dict.fromkeys([name, *names])]].dropna()
        for column in weights:
            rows = rows[rows[column] > 0]
        return Frame.of({name: rows[name].drop_duplicates().compute()}).levels(name)

    def reduced(self, reducer: Reducer) -> Reduced:
        """Reduces each of Dask's partitions where it is."""
        from dask.delayed import delayed

        question, given = reducer.outputs.question, delayed([reducer], traverse=False)
        read = (name for column in reducer.outputs.columns for name in sources_of(column))
        names = [*dict.fromkeys([*question.keys, *question.design_columns, *read])]
        tasks = [delayed(_of_partition)(given, part) for part in self.data[names].to_delayed()]
        while len(tasks) > 1:
            batches = (tasks[k : k + _FAN_IN] for k in range(0, len(tasks), _FAN_IN))
            tasks = [delayed(_joined)(given, *batch) for batch in batches]
        return Reduced(*tasks[0].compute())


def _of_partition(given: list[Reducer], part: Any) -> Reduced:
    return given[0].reduced(Frame.of(part))


def _joined(given: list[Reducer], *parts: Reduced) -> Reduced:
    return given[0].joined(*parts)
