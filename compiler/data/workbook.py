"""A sheet of an xlsx workbook, row by row."""

import datetime
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import IO, Any

import numpy as np
import openpyxl
from openpyxl.worksheet._reader import DATA_TAG, FORMULA_TAG, ROW_TAG, WorkSheetParser
from openpyxl.xml.functions import iterparse

from .layout import HEAD_ROWS, Layout, adopt, filled_width, find_layout, is_blank, is_rule
from .rows import Skipped, refuse_total, text_chunk
from .spelling import folded
from .table import Cells, Chunk, Options, Row, Table, Wanted, listed, quoted

_CHUNK_ROWS = 4096


class _Stored(str):
    """A cell that the sheet holds as a number, so that no decimal mark is in doubt."""


@contextmanager
def open_sheet(
    name: str, options: Options, wanted: Wanted, file: IO[bytes], bar: Any
) -> Iterator[Table]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and the like
        with _reading(name):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            sheets = [
                _Sheet(name, options, wanted, sheet, bar) for sheet in _named(book, name, options)
            ]
            chosen = _chosen(sheets, name)
            adopt(chosen.layout, chosen)
            yield chosen


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise ValueError(
            f"{name}: this is damaged, or is an archive but no xlsx workbook ({error})"
        ) from None


def _named(book: Any, name: str, options: Options) -> list[Any]:
    sheets, wanted = list(book.worksheets), options.sheet
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    found = (
        [sheet for sheet in sheets if sheet.title == wanted]
        or [sheet for sheet in sheets if folded(sheet.title) == folded(wanted)]
        or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    )
    if not found:
        titles = listed([quoted(sheet.title) for sheet in sheets])
        raise ValueError(f"{name}: there is no sheet {quoted(wanted)}; --sheet takes {titles}")
    return found


def _chosen(sheets: list["_Sheet"], name: str) -> "_Sheet":
    if not sheets:
        raise ValueError(f"{name}: it has no sheet of cells")
    filled = [sheet for sheet in sheets if sheet.layout.width] or sheets[:1]
    numeric = [sheet for sheet in filled if sheet.layout.numeric] or filled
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
        self.sheet, self.bar, self.declared_rows = sheet, bar, sheet.max_row
        head = islice(self._rows(), HEAD_ROWS + (options.header or 0))
        rows = [row for row in head if not options.drops(row.line)]
        width = max((filled_width(row.cells) for row in rows), default=0)
        self.layout: Layout = find_layout([_padded(row, width) for row in rows], options, wanted)

    def _rows(self) -> Iterator[Row]:
        with _reading(self.name):
            previous = 0
            for line, values in _stored_rows(self.sheet):
                yield from (Row(gap, []) for gap in range(previous + 1, line))
                yield Row(line, [_text(value) for value in values])
                previous = line

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        self.bar.total = self.declared_rows
        data, last = self._data(), None
        while rows := list(islice(data, _CHUNK_ROWS)):
            last = rows[-1]
            lines, columns = text_chunk(rows, positions)
            for place, cells in columns.items():
                stored = np.array([isinstance(row.cells[place], _Stored) for row in rows])
                columns[place] = Cells(cells.values, stored)
            self.bar.update(len(rows))
            yield Chunk(lines, columns)
        refuse_total(last, self)

    def _data(self) -> Iterator[Row]:
        header, skipped = self.layout.header, Skipped(self)
        start = header.line + 1 if header else self.layout.data[0].line
        for row in self._rows():
            if self.options.drops(row.line):
                skipped.add("listed", row.line)
            elif row.line < start:
                continue
            elif is_blank(row.cells):
                skipped.add("blank", row.line)
            elif is_rule(row.cells):
                skipped.add("ruled", row.line)
            else:
                yield _padded(row, len(self.columns))
        skipped.report()


def _stored_rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    """In place of `iter_rows`, which keeps something of every row that it has passed.

    That also stops at the size that the sheet declares, which can be too small, and takes a formula
    that was never calculated for an empty cell.
    """
    book, parent = sheet.parent, None
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats
        )
        for event, element in iterparse(source, ("start", "end")):
            if element.tag == DATA_TAG:
                parent = element
            elif element.tag == ROW_TAG and event == "end" and parent is not None:
                line, cells = parser.parse_row(element)
                values: list[Any] = [None] * max((cell["column"] for cell in cells), default=0)
                for cell, written in zip(cells, element, strict=True):
                    value = cell["value"]
                    is_unsaved = value is None and written.get("t") != "str"
                    if is_unsaved and written.find(FORMULA_TAG) is not None:
                        value = "(a formula with no saved value)"
                    values[cell["column"] - 1] = value
                yield line, values
                parent.clear()
                parser.row_dimensions.clear()


def _padded(row: Row, width: int) -> Row:
    return Row(row.line, (row.cells + [""] * width)[:width])


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)
