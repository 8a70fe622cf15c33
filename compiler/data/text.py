"""Delimited text. Arrow splits the plain blocks, and the csv module all the others."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from . import dialect
from .decoding import Decoder
from .layout import HEAD_ROWS, adopt, filled_width, is_blank, is_rule
from .rows import Skipped, refuse_total, text_chunk
from .table import Cells, Chunk, Options, Row, Table, Wanted, counted

_BLOCK = 1 << 18  # characters
_HEAD = 1 << 16  # enough of them to judge by, when the lines are long


class TextTable(Table):
    def __init__(self, name: str, options: Options, wanted: Wanted, stream: Any) -> None:
        super().__init__(name, options)
        self.decoder = Decoder(stream, self)
        self.skipped = Skipped(self)
        self.last: Row | None = None
        self.first_spanning: int | None = None
        head = self._head()
        declared = dialect.declared(head[0]) if head else None
        if declared:
            head[0] = "\n"
        judged = ["\n" if self._reason_to_skip(line, n) else line for n, line in enumerate(head, 1)]
        self.delimiter = options.delimiter or declared
        self.separator, layout = dialect.detect(judged, self, wanted)
        self.delimiter = self.separator
        adopt(layout, self)
        self.least_width = max(
            1, *(p + 1 for p in range(len(self.columns)) if p not in self.unused)
        )
        self.start = layout.header.line if layout.header else layout.data[0].line
        self.has_header = layout.header is not None
        self.head = head[self.start - 1 :]
        self.blank_line = re.compile(f'\n(?:[^\\S\n]|["{re.escape(self.separator)}])*+\n')

    def _head(self) -> list[str]:
        head: list[str] = []
        above = self.options.header or 0
        for lines in sorted(self.options.drop, key=lambda lines: lines.start):
            above = max(above, lines.stop) if lines.start <= above + 100 else above
        size, least = 0, above + 100
        while len(head) < least or (len(head) < least + HEAD_ROWS and size < _HEAD):
            if not (line := self.decoder.block(0)):
                break
            head.append(line)
            size += len(line)
        text = "".join(head)
        if 20 * len(re.findall("[\x01-\x08\x0e-\x1a]", text)) > len(text):
            raise self.error("this is not text, Parquet or xlsx; if it is text, give --encoding")
        if re.match(r'\s*(\[\s*)?\{\s*"|\s*<(\?xml|!doctype|html|table)', text, re.IGNORECASE):
            raise self.error("this is JSON, XML or HTML; save it as CSV, Parquet or xlsx")
        return head

    def _reason_to_skip(self, line: str, number: int) -> str | None:
        if self.options.drop and self.options.drops(number):
            return "listed"
        if self.options.comment and line.lstrip().startswith(self.options.comment):
            return "comment"
        return "blank" if line.isspace() else None

    def _kept(self, lines: list[str], first: int) -> list[str]:
        """A line to leave out becomes empty, so that the others keep their numbers."""
        kept = list(lines)
        for number, line in enumerate(lines, first):
            if reason := self._reason_to_skip(line, number):
                self.skipped.add(reason, number)
                kept[number - first] = "\n"
        return kept

    def _further_lines(self) -> Iterator[str]:
        """For a quoted field that runs past the end of its block."""
        return iter(lambda: self.decoder.block(0), "")

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        rows = self._rows(self.head, self.start, self.has_header)
        yield text_chunk(rows, positions)
        while True:
            first = self.decoder.lines_read + 1
            if not (block := self.decoder.block(_BLOCK)):
                break
            if plain := self._plain_chunk(block, first, positions):
                yield plain
            else:
                lines = [line + "\n" for line in block.split("\n")[:-1]]
                yield text_chunk(self._rows(lines, first), positions)
        refuse_total(self.last, self)
        self.skipped.report()
        if self.first_spanning:
            self.say(
                f"a quoted field in line {self.first_spanning} runs over several lines; "
                "if its quotation marks are only text, give --no-quotes"
            )

    def _plain_chunk(self, block: str, first: int, positions: Sequence[int]) -> Chunk | None:
        """The fast way, for a block in which each line is one full row."""
        options, end = self.options, self.decoder.lines_read + 1
        has_quotes = options.quotes and '"' in block
        if (
            (has_quotes and not dialect.is_plainly_quoted(block, self.separator))
            or (options.comment and options.comment in block)
            or any(lines.start < end and first < lines.stop for lines in options.drop)
            or not self.separator.isascii()
            or "---" in block
            or self.blank_line.search("\n" + block)
        ):
            return None
        if self.separator == dialect.WHITESPACE:
            block = dialect.single_spaced(block)
        names = [str(position) for position in range(len(self.columns))]
        wanted = [names[position] for position in positions]
        data = block.encode()
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator, quote_char=has_quotes and '"'),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted
                ),
            )
        except pa.ArrowInvalid:
            return None
        last_line = block[:-1].rpartition("\n")[2]
        self.last = Row(end - 1, next(dialect.reader([last_line], self.separator, has_quotes)))
        columns = {p: Cells(table[names[p]].combine_chunks()) for p in positions}
        return Chunk(np.arange(first, end), columns)

    def _rows(self, lines: list[str], first: int, has_header: bool = False) -> list[Row]:
        fields = dialect.reader(
            chain(self._kept(lines, first), self._further_lines()),
            self.separator,
            self.options.quotes,
        )
        rows, width = [], len(self.columns)
        while fields.line_num < len(lines):
            line = first + fields.line_num
            try:
                cells = next(fields)
            except csv.Error as error:
                raise self.error(
                    f"a quotation mark is not closed where its field ends ({error}); correct it, "
                    "or give --no-quotes if such marks are only text",
                    line,
                ) from None
            if not cells or (has_header and line == first):
                continue
            if first + fields.line_num > line + 1:
                self.first_spanning = self.first_spanning or line
            if width > 1 and is_blank(cells):  # alone, "" is how pandas writes a missing value
                self.skipped.add("blank", line)
            elif is_rule(cells):
                self.skipped.add("ruled", line)
            else:
                rows.append(Row(line, cells if len(cells) == width else self._evened(cells, line)))
        self.last = rows[-1] if rows else self.last
        return rows

    def _evened(self, cells: list[str], line: int) -> list[str]:
        width = len(self.columns)
        is_short = len(cells) < self.least_width
        if filled_width(cells) > width or (is_short and not self.options.pad_rows):
            remedy = (
                "count the absent fields as missing with --pad-rows"
                if is_short
                else "quote any field that holds the separator"
            )
            raise self.error(
                f"it has {counted(len(cells), 'field')}, but the table has "
                f"{counted(width, 'column')}; {remedy}, leave it out with --drop-lines {line}, "
                "or name another --delimiter",
                line,
            )
        return (cells + [""] * width)[:width]
