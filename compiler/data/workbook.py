"""A sheet of an xlsx workbook, row by row."""

import datetime
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import IO, Any

import openpyxl
import pyarrow as pa
from openpyxl.utils.cell import range_boundaries
from openpyxl.worksheet._reader import DATA_TAG, FORMULA_TAG, ROW_TAG, WorkSheetParser
from openpyxl.xml.functions import iterparse

from .layout import HEAD_ROWS, Layout, adopt, find_layout
from .rows import Sieve, Stored, text_chunk
from .shape import filled_width
from .spelling import UNSAVED, clock, folded
from .table import Chunk, Options, Row, Table, Wanted, listed, quoted

_CHUNK_ROWS = 4096
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)["']""")


class _Covered(str):
    """An empty cell of a merged range. It has the first one's key, but not its value."""

    key: str


@contextmanager
def open_sheet(
    name: str, options: Options, wanted: Wanted, file: IO[bytes], bar: Any
) -> Iterator[Table]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and the like
        with _reading(name):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            # XlsxWriter sets this, and saves 0 for each formula. openpyxl assumes it if absent.
            parts = [each for each in book._archive.namelist() if each.endswith("workbook.xml")]
            book.is_uncalculated = any(_UNCALCULATED.search(book._archive.read(p)) for p in parts)
        with closing(book):
            named = _named(book, name, options)
            chosen = _chosen([_Sheet(name, options, wanted, each, bar) for each in named], name)
            adopt(chosen.layout, chosen)
            yield chosen


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise ValueError(f"{name}: this is damaged, or is no xlsx workbook ({error})") from None


def _named(book: Any, name: str, options: Options) -> list[Any]:
    sheets, wanted = list(book.worksheets), options.sheet
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    found = [sheet for sheet in sheets if sheet.title == wanted]
    found = found or [sheet for sheet in sheets if folded(sheet.title) == folded(wanted)]
    found = found or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if not found:
        titles = listed([quoted(sheet.title) for sheet in sheets])
        raise ValueError(f"{name}: there is no sheet {quoted(wanted)}; --sheet takes {titles}")
    return found


def _chosen(sheets: list["_Sheet"], name: str) -> "_Sheet":
    if not sheets:
        raise ValueError(f"{name}: it has no sheet of cells")
    filled = [sheet for sheet in sheets if sheet.layout.shape.width] or sheets[:1]
    numeric = [sheet for sheet in filled if sheet.layout.shape.numeric] or filled
    most = max(sheet.layout.matches for sheet in numeric)
    chosen, *rivals = [sheet for sheet in numeric if sheet.layout.matches == most]
    if rivals:
        titles = listed([quoted(each.sheet.title) for each in (chosen, *rivals)])
        raise ValueError(f"{name}: several sheets hold data ({titles}); choose one with --sheet")
    if others := [quoted(each.sheet.title) for each in filled if each is not chosen]:
        chosen.say(f"this sheet is read, and not {listed(others)}; --sheet chooses another")
    return chosen


class _Sheet(Table):
    def __init__(self, name: str, options: Options, wanted: Wanted, sheet: Any, bar: Any) -> None:
        super().__init__(f"{name}, sheet {quoted(sheet.title)}", options, unit="row")
        self.sheet, self.bar = sheet, bar
        head = islice(_rows(sheet, self.name), HEAD_ROWS + options.lines_before_table())
        rows = [row for row in head if not options.reason_to_skip(row.line, "".join(row.cells[:1]))]
        width = max((filled_width(row.cells) for row in rows), default=0)
        self.layout: Layout = find_layout([_padded(row, width) for row in rows], options, wanted)

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        self.bar.total = self.sheet.max_row
        data = self._data()
        while rows := list(islice(data, _CHUNK_ROWS)):
            chunk = text_chunk(self, rows, positions)
            for place, cells in chunk.columns.items():
                keys = [getattr(row.cells[place], "key", row.cells[place]) for row in rows]
                chunk.columns[place] = cells._replace(keys=pa.array(keys, pa.string()))
            self.bar.update(len(rows))
            yield chunk

    def _data(self) -> Iterator[Row]:
        header, sieve = [self.layout.header, *self.layout.subheader][-1], Sieve(self)
        start = header.line + 1 if header else self.layout.data[0].line
        for row in islice(self._unmerged(), start - 1, None):
            if reason := self.options.reason_to_skip(row.line, row.cells[0]):
                self.skip(reason, row.line)
            elif self.shape.is_comment(row.cells):
                self.skip("comment", row.line)
            elif sieve.admits(row):
                yield row
        sieve.report()

    def _unmerged(self) -> Iterator[Row]:
        ranges = _merged_ranges(self.sheet, self.name)
        covering: dict[int, tuple[int, _Covered]] = {}  # by column, with the bottom row
        for row in _rows(self.sheet, self.name):
            row = _padded(row, len(self.columns))
            for left, right, bottom in ranges.get(row.line, ()):
                cover = _Covered()
                cover.key = "".join(row.cells[left : left + 1])
                covering |= dict.fromkeys(range(left, min(right, len(row.cells))), (bottom, cover))
            for place, (bottom, cell) in covering.items():
                if row.line <= bottom and not row.cells[place]:
                    row.cells[place] = cell
            yield row


def _merged_ranges(sheet: Any, name: str) -> dict[int, list[tuple[int, int, int]]]:
    """By top row, the columns and bottom row of each. They are listed after all the cells."""
    found, text = set[bytes](), b""
    with _reading(name), sheet._get_source() as source:
        while block := source.read(1 << 20):
            text = text[-100:] + block
            found.update(_MERGED.findall(text) if b"mergeCell" in text else ())
    ranges: dict[int, list[tuple[int, int, int]]] = {}
    for left, top, right, bottom in (range_boundaries(each.decode()) for each in found):
        ranges.setdefault(top, []).append((left - 1, right, bottom))
    return ranges


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    """`iter_rows` keeps something of each row, trusts the declared size, and hides formulas."""
    book, parent, previous = sheet.parent, None, 0
    bottoms: dict[int, int] = {}  # by column, the last row that an uncalculated formula fills
    with _reading(name), sheet._get_source() as source:
        formats = book.epoch, book._date_formats, book._timedelta_formats
        parser = WorkSheetParser(source, sheet._shared_strings, True, *formats)
        for event, element in iterparse(source, ("start", "end")):
            if element.tag == DATA_TAG:
                parent = element
            elif element.tag == ROW_TAG and event == "end" and parent is not None:
                line, cells = parser.parse_row(element)
                texts = [""] * max((cell["column"] for cell in cells), default=0)
                for cell, written in zip(cells, element, strict=True):
                    value, column = cell["value"], cell["column"]
                    is_void = value is None and written.get("t") != "str"
                    is_void |= book.is_uncalculated and not value
                    if is_void and (formula := written.find(FORMULA_TAG)) is not None:
                        area = formula.get("ref") if formula.get("t") == "array" else None
                        left, _, right, end = range_boundaries(area) if area else (column, line) * 2
                        bottoms |= dict.fromkeys(range(left, right + 1), end)
                    is_unsaved = is_void and line <= bottoms.get(column, 0)
                    texts[column - 1] = UNSAVED if is_unsaved else _text(value)
                yield from (Row(gap, []) for gap in range(previous + 1, line))
                yield Row(previous := line, texts)
                parent.clear()
                parser.row_dimensions.clear()


def _padded(row: Row, width: int) -> Row:
    return Row(row.line, (row.cells + [""] * width)[:width])


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, datetime.timedelta):
        return clock(value // datetime.timedelta(microseconds=1), 6)
    return "" if value is None else str(value)
