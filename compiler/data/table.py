"""What every reader is told, and what it gives back."""

import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..frontend.diagnostics import printable
from .shape import Shape

Array = NDArray[Any]


@dataclass(frozen=True)
class Options:
    """How to read a file. None leaves the matter to be detected."""

    say: Callable[[str], None]
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # its line, or 0 if there is none
    sheet: str | None = None
    comments: Sequence[str] = ()
    drop: Sequence[tuple[str, range]] = ()  # the file, or "" for every one, and its lines
    missing: Sequence[str] = ()
    quotes: bool = True
    pad_rows: bool = False
    keep_total: bool = False
    progress: bool = False
    has_sums: bool = False  # that a database took, and no data
    file: str = ""  # the one being read
    is_one_of_several: bool = False

    @cached_property
    def dropped(self) -> list[range]:
        return [lines for file, lines in self.drop if file in ("", self.file)]

    def drops(self, line: int) -> bool:
        return any(line in lines for lines in self.dropped)

    def reason_to_skip(self, line: int, text: str) -> str | None:
        """Whether a line that starts with this text is blank, or is left out by a flag."""
        if self.drop and self.drops(line):
            return "listed"
        if self.comments and any(m and text.lstrip().startswith(m) for m in self.comments):
            return "comment"
        return "blank" if text.endswith("\n") and text.isspace() else None

    def lines_before_table(self) -> int:
        """As far as the flags tell. Lines that are dropped to the end do not count."""
        above = self.header or 0
        for lines in sorted(self.dropped, key=lambda lines: lines.start):
            if lines.start <= above + 100 and lines.stop < sys.maxsize:
                above = max(above, lines.stop)
        return above


class Wanted(NamedTuple):
    """What the caller will look for, which helps to tell a header from a title."""

    names: Sequence[str]
    least_columns: int


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def shown(self) -> str:
        return quoted(" ".join(filter(None, self.cells)).strip())


class Cells(NamedTuple):
    """Part of a column."""

    values: Any  # an Arrow array
    stored_as_number: Array | None = None  # in a sheet, where a column can mix the two
    keys: Any = None  # the array as keys, where they differ from the values
    doubles: Array | None = None  # text as plain numbers, if the reader has parsed it


class Chunk(NamedTuple):
    lines: Array  # each row's number, as the user's editor or sheet shows it
    columns: dict[int, Cells]


class Doubt(NamedTuple):
    """Rows that may not be data."""

    lines: list[int]
    claim: str  # of the first of them
    is_sure: bool = False
    position: int | None = None  # of the column that labels them


@dataclass
class Table:
    """An open table. Readers fill in the fields and implement `chunks`."""

    name: str
    options: Options
    unit: str = "line"
    columns: list[str] = field(default_factory=list)  # "" where one has no name
    unused: frozenset[int] = frozenset()  # the columns that are only padding or an index
    sample: Sequence[Row] = ()  # the first rows of data, if they are text
    preamble: Sequence[Row] = ()  # what stands above them, but for the header
    shape: Shape = field(default_factory=Shape)  # of no width, unless the rows are text
    delimiter: str = ""  # of a text file
    legacy_encoding: bool = False  # some bytes were taken for Windows-1252
    skipped: dict[str, tuple[int, int]] = field(default_factory=dict)  # by kind: count, first line
    types: dict[int, Any] = field(default_factory=dict)  # Arrow's, of the columns that have one
    orders: dict[int, list[list[Any]]] = field(default_factory=dict)  # of categories, by chunk

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        raise NotImplementedError

    def first_rows(self) -> Sequence[Sequence[str]]:
        return [row.cells for row in self.sample if len(row.cells) >= self.shape.least_width]

    def skip(self, kind: str, line: int) -> None:
        count, first = self.skipped.get(kind, (0, line))
        self.skipped[kind] = count + 1, first

    def report_skipped(self) -> None:
        for kind, (count, first) in self.skipped.items():
            place = f"{'first at ' if count > 1 else ''}{self.unit} {first}"
            self.say(f"skipped {counted(count, f'{kind} {self.unit}')} ({place})")

    def say(self, message: str) -> None:
        self.options.say(f"{self.name}: {message}")

    def error(self, message: str, line: int | None = None) -> ValueError:
        place = "" if line is None else f", {self.unit} {line}"
        return ValueError(f"{self.name}{place}: {message}")

    def unsaved(self, position: int, line: int) -> ValueError:
        remedy = "open the workbook in a spreadsheet program, have it recalculate, and save it"
        return self.error(f"a formula in {self.label(position)} has no saved value; {remedy}", line)

    def dropping(self, *lines: int | str) -> str:
        """The flag that leaves these lines out, of this file alone."""
        file = f"{self.options.file}:" if self.options.is_one_of_several else ""
        return f"--drop-lines {printable(shlex.quote(file + ','.join(map(str, lines))))}"

    def leaving_out(self, line: int) -> str:
        """Advice on a line that is not data. Dropping a heading alone would join two tables."""
        advice = f"leave the {self.unit} out with {self.dropping(line)}"
        if self.sample and line > self.sample[0].line:
            advice += f" (or {self.dropping(f'{line}-')} if a second table starts there)"
        return advice

    def place(self, row: Row) -> str:
        return f"{self.unit} {row.line} ({row.shown})"

    def label(self, position: int) -> str:
        name = self.columns[position]
        return f"column {quoted(name) if name else position + 1}"


def quoted(text: str) -> str:
    return f"'{printable(text if len(text) <= 50 else text[:47] + '...')}'"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 30) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
