"""Rows that may not be data. None is left out: each doubt is a note, or a refusal if it is sure."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pyarrow.compute as pc

from .coincidences import coincidence
from .numbers import NumberColumn
from .spelling import is_missing, is_value
from .table import Array, Cells, Chunk, Doubt, Table, quoted
from .totals import LABEL, MOST_LABELS, Totals

_Places = Collection[int]
_MOST_LISTED = 200
_MOST_ODD = 3  # rows of a column; more are a habit of it
_SHORT = 100  # rows; in a longer table, it would be slow to look at every column


class Doubts:
    """The columns at `positions` may label a row. One that lacks any of `roles` does no harm."""

    def __init__(
        self, table: Table, read: Mapping[int, NumberColumn], positions: _Places, roles: _Places
    ) -> None:
        self.table, self.read, self.positions = table, read, sorted({*positions} - {*read})
        self.label = min({*self.positions} - {*table.unused, *roles}, default=None)
        self.totals, self.count = Totals([column.held for column in read.values()]), 0
        self.odd: dict[tuple[int, bool], list[tuple[int, str]]] = defaultdict(list)

    @staticmethod
    def positions_of(table: Table, read: _Places, keys: _Places) -> set[int]:
        """Rows that a column of `keys` sets apart do no harm, so those are not among them."""
        texts = [place for place in range(table.shape.width) if place not in table.shape.numeric]
        likely = {*range(50 if len(table.sample) < _SHORT else 2), min(read) - 1, *texts[:6]}
        return likely.intersection(range(table.shape.width)) - {*keys}

    @np.errstate(all="ignore")
    def update(self, chunk: Chunk, numbers: Mapping[int, Array]) -> None:
        values, labels = np.array([*numbers.values()]), dict[int, tuple[str, int]]()
        self.count += len(chunk.lines)
        for position in self.positions:
            cells, is_numeric = chunk.columns[position], position in self.table.shape.numeric
            if len(self.totals.rows) < MOST_LABELS:
                found = _matching(cells, LABEL, MOST_LABELS)
                labels = {row: (text, position) for row, text in found} | labels
            patterns = [r"^\s*\pL"] * is_numeric + [r"^\s*$"] * (position == self.label)
            for row, text in _matching(cells, "|".join(patterns), _MOST_LISTED) if patterns else ():
                odd = self.odd[position, bool(text)]
                is_usual = text and (is_value(text) or is_missing(text, self.table.shape.missing))
                if len(odd) <= _MOST_ODD and not (is_usual or np.isnan(values[:, row]).all()):
                    odd.append((chunk.lines[row], text))
        self.totals.update(chunk.lines, values, labels)

    def _found(self) -> Iterator[Doubt | None]:
        table = self.table
        if not table.options.keep_total:
            yield from self.totals.doubts()
            yield from (coincidence(column.held, column.label) for column in self.read.values())
        for (position, is_text), rows in self.odd.items():
            if 0 < len(rows) <= min(_MOST_ODD, self.count / 4):
                has = f"{quoted(rows[0][1])} among the numbers of" if is_text else "nothing in"
                yield Doubt([line for line, _ in rows], f"has {has} {table.label(position)}")

    @np.errstate(all="ignore")
    def report(self) -> None:
        table, named = self.table, set[int]()
        for lines, claim, is_sure, position in filter(None, self._found()):
            advice = f"leave {'them' if lines[1:] else 'it'} out with "
            advice += table.dropping(*lines[:_MOST_LISTED])
            if len(lines) > _MOST_LISTED and position is not None:
                advice = f"set them apart with --by '#{position + 1}'"
            elif len(lines) > _MOST_LISTED:
                advice += ", and the further ones"
            if is_sure:
                raise table.error(f"it {claim}; {advice}, or keep all with --keep-total", lines[0])
            if named.isdisjoint(lines):
                such = f"it and {len(lines) - 1} more are" if lines[1:] else "it is"
                table.say(f"{table.unit} {lines[0]} {claim}; if {such} not data, {advice}")
            named.update(lines)


def _matching(cells: Cells, pattern: str, most: int) -> list[tuple[int, str]]:
    """The first rows whose text matches, each with its text."""
    if cells.doubles is not None:
        return []
    values = cells.values if cells.keys is None else cells.keys
    distinct = getattr(values, "dictionary", values)
    found = pc.match_substring_regex(distinct, pattern, ignore_case=True)
    if not found.true_count:
        return []
    rows = pc.indices_nonzero(found if distinct is values else found.take(values.indices))[:most]
    return list(zip(rows.to_pylist(), map(str.strip, values.take(rows).to_pylist()), strict=True))
