"""Data files as a source. Their rows are held while they are few, and past that become sums.

Rows keep the digits of collinear columns. Where no sums are enough, they are held to the end.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..data.doubts import Doubts
from ..data.numbers import NumberColumn
from ..data.series import looks_like_series
from ..data.source import open_table
from ..data.table import Chunk, Options, Table
from ..tables.frames import Array, Frame, Keys, keys_of
from ..tables.outputs import Outputs
from ..tables.question import FILE, NeedsRows, Question
from ..tables.rows import Rows
from ..tables.written import Written
from .file_columns import FileColumns
from .file_keys import TextKeys, TypedKeys
from .reduced import Reduced, Reducer, Route
from .serial import Serial
from .splitting import Split

_MOST_HELD = 1 << 20  # values


class _Batch(NamedTuple):
    length: int
    numbers: dict[Hashable, Array]
    codes: dict[Hashable, Array]


@dataclass
class Files:
    """They are pooled, unless the question splits them by `FILE` into its samples."""

    paths: Sequence[str]
    options: Options
    written: Written
    question: Question
    # What only the command asks for:
    guesses: bool = False  # a variable's column, and whether the rows are a series
    as_written: bool = False  # keys stay text, in natural order, and no text is a regressor
    samples: Sequence[str] = ()  # the values of the column that splits the rows

    def __post_init__(self) -> None:
        question, self.headings = self.question, list[Hashable]()
        columns = self.columns = FileColumns(self.written, question, guesses=self.guesses)
        self.stores: dict[Hashable, Any] = {}
        self.split = Split(columns.variables, self.samples)
        if question.split not in (None, FILE):
            self.stores[question.split] = self.split
        if self.as_written:
            columns.numbers |= columns.regressors
            columns.regressors = set()
        by_sample = [{v: columns.columns[v] for v in sample} for sample in columns.variables]
        is_watched = self.guesses and question.part == "grouped"
        self.serial = Serial(by_sample * is_watched, [k for k in question.keys if k != FILE])

    def read(self, route: Route = None) -> Frame | Rows:
        held, sums, reducer = list[_Batch](), list[Reduced](), None
        is_open, size = route != "rows", 0
        for batch in self._batches():
            held.append(batch)
            size += batch.length * len(batch.numbers)
            if is_open and (route or size > _MOST_HELD):
                reducer = reducer or self._reducer(held, route)
                if is_open := reducer is not None:
                    assert reducer
                    sums.append(reducer.reduced(self._frame(held, is_final=False)))
                    held, size = [], 0
                    # Joining waits for as many new rows of sums as there were, so it is linear.
                    if 2 * len(sums[0].counts) <= sum(len(part.counts) for part in sums):
                        sums = [reducer.joined(*sums)]
        result: Frame | Rows
        if reducer:
            sums += [reducer.reduced(self._frame(held, is_final=False))] if held else []
            whole = reducer.joined(*sums)
            for name in {*whole.keys} & {*self.stores}:
                coded = whole.keys[name]
                whole.keys[name] = self.stores[name].finished(coded.labels[coded.codes])
            result = reducer.rows(whole)
        else:
            result = self._frame(held, is_final=True)
        if self.serial.is_series and (text := self.serial.warning(self.stores)):
            result.doubts.append(text)
        return result

    def _reducer(self, held: list[_Batch], route: Route) -> Reducer | None:
        with suppress(*[NeedsRows] * (route is None)):
            if self.columns.labelled:
                raise NeedsRows("a factor's values are not known until all rows are read")
            outputs = Outputs(self.written, self.question, self._frame(held, is_final=False))
            return Reducer(outputs, math.inf if route is None else 0)
        return None

    def _frame(self, held: list[_Batch], *, is_final: bool) -> Frame:
        if not held:
            raise ValueError("there are no rows of data")
        numbers: dict[Hashable, Any] = {}
        for name in [name for name in self.headings if name in self.columns.numbers]:
            # A file of one sample lacks the columns of the others.
            parts = (b.numbers.get(name, np.broadcast_to(np.nan, b.length)) for b in held)
            numbers[name] = np.concatenate([*parts])
        keys: dict[Hashable, Keys] = {}
        for name in held[0].codes:
            codes = np.concatenate([batch.codes[name] for batch in held])
            keys[name] = (self.stores[name].finished if is_final and name != FILE else keys_of)(
                codes
            )
        return Frame(self.headings, (keys | numbers).__getitem__, keys)

    def _batches(self) -> Iterator[_Batch]:
        options = replace(self.options, is_one_of_several=len(self.paths) > 1)
        columns, every = self.columns, range(len(self.columns.variables))
        for index, path in enumerate(self.paths):
            samples = [index] if self.question.split == FILE else every
            wanted = columns.chooser.wanted(samples, [*map(str, columns.flags)])
            with open_table(path, options, wanted) as table:
                of_variables, others = columns.positions(table, samples)
                if not index:
                    named = [*columns.columns.values()] if self.guesses else of_variables
                    self.headings = [
                        *dict.fromkeys([*named, *others, *filter(None, table.columns)])
                    ]
                    self.headings += [FILE] * (FILE in self.question.keys_with_units)
                    self.first = {*of_variables, *others}
                    if self.first < {*columns.flags, *of_variables} or not of_variables:
                        Outputs(self.written, self.question, Frame(self.headings, lambda _: []))
                elif self.question.split != FILE:
                    for name in self.first - {*of_variables, *others}:
                        raise table.error(f"it lacks the column {name!r}, which the first file has")
                for batch in self._of_table(table, of_variables, others):
                    batch.codes.update(
                        {FILE: np.full(batch.length, index)} if FILE in self.headings else {}
                    )
                    yield batch
                if self.question.split in self.stores and index == len(self.paths) - 1:
                    self.split.check(table, others[self.question.split])

    def _of_table(
        self, table: Table, of_variables: dict[Hashable, int], others: dict[Hashable, int]
    ) -> Iterator[_Batch]:
        columns, parsers, doubts = self.columns, dict[int, NumberColumn](), None
        keyed = {others[name] for name in self.question.keys if name in others}
        read = {*of_variables.values(), *others.values()}
        labels = Doubts.positions_of(table, of_variables.values(), keyed)
        for chunk in (c for c in table.chunks(sorted({*read, *labels})) if len(c.lines)):
            columns.settle(table, chunk, others | of_variables)
            places = {k: p for k, p in (others | of_variables).items() if k in columns.numbers}
            parsers |= {p: NumberColumn(table, p) for p in places.values() if p not in parsers}
            values = {position: parser.read(chunk) for position, parser in parsers.items()}
            if measured := {p: parsers[p] for p in of_variables.values() if p in parsers}:
                doubts = doubts or Doubts(table, measured, labels, {*read} - {*measured})
                doubts.update(chunk, {position: values[position] for position in measured})
            numbers = {name: values[position] for name, position in places.items()}
            read_as_keys = {*columns.keys, *columns.labelled}
            coded = {k: p for k, p in (of_variables | others).items() if k in read_as_keys}
            codes = {
                k: self._store(k, table, chunk, p).read(table, chunk, p) for k, p in coded.items()
            }
            if self.serial.samples:
                self.serial.update(numbers, codes)
            yield _Batch(len(chunk.lines), numbers, codes)
        if doubts and self.serial.samples and self.serial.warning(self.stores):
            self.serial.is_series |= looks_like_series(table, doubts.read, keyed)
        for parser in parsers.values():
            parser.codes.report(parser.held)
        if doubts:
            doubts.report()

    def _store(self, name: Hashable, table: Table, chunk: Chunk, position: int) -> Any:
        if name not in self.stores:
            is_typed = position in table.types and chunk.columns[position].keys is None
            is_typed &= len({Path(path).suffix for path in self.paths}) == 1
            are_units = name not in self.question.keys
            self.stores[name] = (
                TypedKeys()
                if is_typed and not (self.as_written or self.options.missing)
                else TextKeys(are_units=are_units, as_written=self.as_written and not are_units)
            )
        return self.stores[name]
