"""What every reader is told, and what it gives back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..frontend.diagnostics import printable


@dataclass(frozen=True)
class Options:
    """How to read a file. None leaves the matter to be detected."""

    say: Callable[[str], None]
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # its line, or 0 if there is none
    sheet: str | None = None
    comment: str | None = None
    drop: Sequence[range] = ()
    missing: Sequence[str] = ()
    quotes: bool = True
    pad_rows: bool = False
    keep_total: bool = False
    progress: bool = False

    def drops(self, line: int) -> bool:
        return any(line in lines for lines in self.drop)


class Wanted(NamedTuple):
    """What the caller will look for, which helps to tell a header from a title."""

    names: Sequence[str]
    least_columns: int


class Row(NamedTuple):
    line: int
    cells: list[str]


class Cells(NamedTuple):
    """Part of a column."""

    values: Any  # an Arrow array
    stored_as_number: NDArray[Any] | None = None  # in a sheet, where a column can mix the two


class Chunk(NamedTuple):
    lines: NDArray[Any]  # each row's number, as the user's editor or sheet shows it
    columns: dict[int, Cells]


@dataclass
class Table:
    """An open table. Readers fill in the fields and implement `chunks`."""

    name: str
    options: Options
    unit: str = "line"
    columns: list[str] = field(default_factory=list)  # "" where one has no name
    unused: frozenset[int] = frozenset()  # the columns that are only padding or an index
    sample: Sequence[Row] = ()  # the first rows of data, if they are text
    delimiter: str | None = None
    legacy_encoding: bool = False  # some bytes were taken for Windows-1252

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        raise NotImplementedError

    def say(self, message: str) -> None:
        self.options.say(f"{self.name}: {message}")

    def error(self, message: str, line: int | None = None) -> ValueError:
        place = "" if line is None else f", {self.unit} {line}"
        return ValueError(f"{self.name}{place}: {message}")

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
