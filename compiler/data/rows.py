"""Passing over the rows that are not data, and finding where the table ends."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .shape import is_blank, is_footnote, is_rule
from .spelling import is_value
from .table import Cells, Chunk, Row, Table, quoted


class Stored(str):
    """A cell that the file holds as a number, so that no decimal mark is in doubt."""


class Sieve:
    """A table ends where prose follows a gap. Notes may come below that, but no more numbers."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.gap = 0  # the first blank or ruled line since the last row of numbers
        self.prose: list[Row] = []  # the first and the latest row of it below the gap
        self.doubtful: Row | None = None

    def skip(self, kind: str, line: int) -> None:
        self.table.skip(kind, line)
        if kind in ("blank", "ruled") and line > self.table.sample[0].line:
            self.gap = self.gap or line

    def admits(self, row: Row) -> bool:
        shape, cells = self.table.shape, row.cells
        # Alone on a line, "" is how pandas writes a missing value.
        if is_blank(cells) and (shape.width > 1 or self.table.unit != "line"):
            self.skip("blank", row.line)
        elif is_rule(cells):
            self.skip("ruled", row.line)
        elif self.gap and (shape.is_prose(cells) or (self.prose and is_footnote(cells))):
            self.prose = [*self.prose[:1], row]
        else:
            if self.gap and any(map(is_value, cells)):
                if self.prose:
                    raise self._second_table()
                self.gap = 0
            if not self.doubtful and cells[0].startswith("#") and shape.is_marked(cells):
                self.doubtful = row
            return not self.prose
        return False

    def _second_table(self) -> ValueError:
        table, first, last = self.table, self.prose[0], self.prose[-1]
        between = f"{first.line}-{last.line}" if last.line > first.line else first.line
        words = table.shape.words(first.cells) if table.shape.fits(first.cells) else []
        fault = f"{quoted(words[0])} is not a number" if words else f"{first.shown} is no row"
        rest = table.dropping(f"{self.gap}-")
        return table.error(
            f"{fault}, and follows a gap. If a second table starts here, read the first alone with "
            f"{rest}; if the table goes on, give {table.dropping(between)}",
            first.line,
        )

    def report(self) -> None:
        table = self.table
        if self.prose:
            table.say(f"skipped the text below the table, from {table.place(self.prose[0])}")
        if row := self.doubtful:
            remedy = f"if such {table.unit}s are comments, give --comment '#'"
            table.say(f"{table.place(row)} is read as data; {remedy}")


def text_chunk(table: Table, rows: Sequence[Row], positions: Sequence[int]) -> Chunk:
    columns = {}
    for position in positions:
        cells = [row.cells[position] for row in rows]
        stored = np.array([isinstance(cell, Stored) for cell in cells], bool)
        columns[position] = Cells(pa.array(cells, pa.string()), stored if stored.any() else None)
    return Chunk(np.array([row.line for row in rows]), columns)
