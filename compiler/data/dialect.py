"""Splitting lines into fields, and finding what separates them."""

import csv
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from .header import counts_rows
from .layout import Layout, find_layout
from .spelling import UNIT, is_missing, marks_of
from .table import Row, Table, Wanted, quoted

WHITESPACE = " "
NONE = "\x1f"  # one column: a separator that text does not contain
_CANDIDATES = ("\t", ";", "|", ",", WHITESPACE)  # of two that fit as well, the earlier wins
_PADDED = re.compile(",[0-9]*0$")
_YEAR_OR_UNIT = re.compile(f",(19|20)[0-9][0-9]$|{UNIT}")
_LONGEST_FIELD = 1 << 24


def reader(lines: Iterable[str], delimiter: str, quotes: bool) -> Any:
    csv.field_size_limit(_LONGEST_FIELD)
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    style: Any = {"quoting": csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE, "strict": True}
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, **style)


def detect(
    head: Sequence[str], table: Table, wanted: Wanted, given: str | None
) -> tuple[str, Layout]:
    """The delimiter under which the first lines look most like a table of numbers."""

    def layout(delimiter: str) -> Layout:
        rows = rows_of(head, delimiter, table.options.quotes)
        if sum(line.startswith('"') for line in head) > len(head) / 2:
            return find_layout(rows, table.options, wanted, "words or counts")
        # Between unquoted commas, a further field is more likely a decimal comma.
        return find_layout(rows, table.options, wanted, "words" if delimiter in "\t " else "none")

    if given:
        return given, layout(given)
    text = "".join(head)
    layouts = {each: layout(each) for each in _CANDIDATES if each in text or each == WHITESPACE}
    several = {delimiter: each for delimiter, each in layouts.items() if each.shape.width > 1}
    single = layout(NONE)
    if not several:
        return NONE, single
    scores = {delimiter: _score(each) for delimiter, each in several.items()}
    best = max(scores, key=scores.__getitem__)
    if best == WHITESPACE and scores.get("\t", ())[:-1] == scores[best][:-1]:
        best = "\t"  # the further digits are in text such as "Room 12"
    if wanted.least_columns == 1 and _is_one_column(best, several[best], single, head, table):
        return NONE, single
    return best, several[best]


def rows_of(lines: Sequence[str], delimiter: str, quotes: bool) -> list[Row]:
    """A stray quotation mark may be in a title. If it is in the data, reading them reports it."""
    rows, done = [], 0
    while done < len(lines):
        start, fields = done, reader(lines[done:], delimiter, quotes)
        try:
            for cells in fields:
                rows.append(Row(done + 1, cells))
                done = start + fields.line_num
        except csv.Error:
            with suppress(csv.Error):
                rows.append(Row(done + 1, next(reader([lines[done]], delimiter, False))))
            done += 1
    return rows


def _score(layout: Layout) -> tuple[int, ...]:
    """The wanted names count most, then the rows that fit, then the digits that are in numbers."""
    fits = layout.header_fits
    rows = fits + sum(len(row.cells) == layout.shape.width for row in layout.data)
    numbers = (cell for row in layout.data[:50] for cell in row.cells if marks_of(cell))
    digits = sum(character.isdigit() for number in numbers for character in number)
    return (layout.matches * fits, bool(layout.shape.numeric), rows, digits)


def _is_one_column(
    delimiter: str, split: Layout, single: Layout, head: Sequence[str], table: Table
) -> bool:
    """`1,5` and `1 234` are one number or two. Where nothing shows which, the user must say."""
    if delimiter not in (",", WHITESPACE) or not single.shape.numeric:
        return False
    is_title = split.header and single.header and split.header.line < single.header.line
    if split.header_fits and (split.matches or not is_title):
        return False
    lines = {row.line for row in split.data}
    cells = [row.cells[0].strip() for row in (*single.above, *single.data) if row.line in lines]
    cells = [cell for cell in cells if not is_missing(cell, table.options.missing)]
    numbers = [cell for cell in cells if marks_of(cell) & set(table.options.decimal or ".,")]
    if 2 * len(numbers) <= len(cells):
        return False
    parted = [cell for cell in numbers if delimiter in cell]
    if table.options.decimal or not parted:
        return True
    header = single.header
    if header and header.line in lines and delimiter in header.cells[0]:
        header = None  # it is a flawed row of two fields
    is_named = header and header.line + 1 == single.data[0].line and head[header.line - 1][0] != "#"
    # A writer that leaves the comma out of 4 does not write 1,50.
    has_whole = len(parted) < 0.9 * len(numbers) and not any(map(_PADDED.search, parted))
    is_pairs = counts_rows(split.data, least=3) or all(map(_YEAR_OR_UNIT.search, parted))
    flag = f"--delimiter {'space' if delimiter == WHITESPACE else delimiter}"
    if (header and single.matches) or ((is_named or has_whole) and not is_pairs):
        table.say(f"{quoted(parted[0])} is read as one number; if it is two, give {flag}")
        return True
    if len(numbers) < len(cells) and not header:
        return False
    remedy = f"give --delimiter none if the file has one column, or {flag}"
    raise table.error(f"{quoted(parted[0])} may be one number or several; {remedy}")
