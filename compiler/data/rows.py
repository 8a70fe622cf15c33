"""What text files and sheets share: rows that are not data, and a total below the last one."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .table import Cells, Chunk, Row, Table, counted, quoted

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|mean|average)\s*:?"
    r"|итого|合计|合計|합계",
    re.IGNORECASE,
)


class Skipped:
    """Counts of the rows that were passed over, by kind, and where the first of each was."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.counts: Counter[str] = Counter()
        self.firsts: dict[str, int] = {}

    def add(self, kind: str, line: int) -> None:
        self.counts[kind] += 1
        self.firsts.setdefault(kind, line)

    def report(self) -> None:
        unit = self.table.unit
        for kind, count in self.counts.items():
            place = f"{'first at ' if count > 1 else ''}{unit} {self.firsts[kind]}"
            self.table.say(f"skipped {counted(count, f'{kind} {unit}')} ({place})")


def refuse_total(last: Row | None, table: Table) -> None:
    """A label that earlier rows also have is a category like any other."""
    if last is None or table.options.keep_total:
        return
    earlier = {cell.strip() for row in table.sample if row.line < last.line for cell in row.cells}
    for label in (cell.strip() for cell in last.cells):
        if _TOTAL.fullmatch(label) and label not in earlier:
            raise table.error(
                f"the last {table.unit} is labelled {quoted(label)}, so it may sum up the others; "
                f"leave it out with --drop-lines {last.line}, or keep it with --keep-total",
                last.line,
            )


class UnlabelledTotal:
    """Notices a last value that is the sum of those above it: a total without a label."""

    def __init__(self) -> None:
        self.count, self.sum, self.size, self.last, self.line = 0, 0.0, 0.0, 0.0, 0

    def update(self, numbers: NDArray[Any], lines: NDArray[Any]) -> None:
        present = ~np.isnan(numbers)
        if len(values := numbers[present]):
            with np.errstate(all="ignore"):
                self.sum += float(values.sum())
            self.count += len(values)
            self.size = max(self.size, float(np.abs(values[:-1]).max(initial=abs(self.last))))
            self.last, self.line = float(values[-1]), int(lines[present][-1])

    def warn(self, table: Table, position: int) -> None:
        stands_out = self.count > 4 and self.size < abs(self.last) < math.inf
        if stands_out and math.isclose(self.sum, 2 * self.last) and not table.options.keep_total:
            table.say(
                f"{table.unit} {self.line} of {table.label(position)} is the sum of those above; "
                f"if it is a total, leave it out with --drop-lines {self.line}"
            )


def text_chunk(rows: Sequence[Row], positions: Sequence[int]) -> Chunk:
    return Chunk(
        np.array([row.line for row in rows]),
        {p: Cells(pa.array([row.cells[p] for row in rows], pa.string())) for p in positions},
    )
