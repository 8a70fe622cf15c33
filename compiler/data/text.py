"""Delimited text. Arrow splits the plain blocks, and the csv module all the others."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, count, takewhile
from typing import Any

import numpy as np

from . import dialect
from .decoding import Decoder
from .layout import HEAD_ROWS, REMARK, adopt
from .plain_blocks import split_plain
from .rows import Sieve, text_chunk
from .shape import COMMENT_MARKS
from .spelling import is_missing, is_value
from .table import Cells, Chunk, Options, Row, Table, Wanted, counted

_BLOCK, _LARGE_BLOCK = 1 << 18, 1 << 21  # characters
_HEAD = 1 << 16  # enough of them to judge by, when the lines are long
_MOST_REMARKS = 20_000  # lines of comment that the head may have besides
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)  # Excel's, in the first line


def _largest_block(chunk: Chunk) -> int:
    """Each distinct text is looked up once a block, so many of them are worth more memory."""
    distinct = max(len(getattr(cells.values, "dictionary", ())) for cells in chunk.columns.values())
    return 2 * _LARGE_BLOCK if distinct > 2000 else _LARGE_BLOCK


class TextTable(Table):
    def __init__(self, name: str, options: Options, wanted: Wanted, stream: Any) -> None:
        super().__init__(name, options)
        self.decoder = Decoder(stream, self)
        self.sieve = Sieve(self)
        self.pending = io.StringIO()  # the rest of a large block that was not plain
        self.first_spanning: int | None = None
        head = self._head()
        if declared := head and _DECLARATION.fullmatch(head[0]):
            head[0] = "\n"
        judged = ["\n" if options.reason_to_skip(*each) else each[1] for each in enumerate(head, 1)]
        given = options.delimiter or (declared[1] if declared else None)
        self.delimiter, layout = dialect.detect(judged, self, wanted, given)
        adopt(layout, self)
        self.next_line, self.usual_width = layout.start, layout.shape.width
        self.head = head[layout.start - 1 :]
        above = enumerate(head[: layout.data[0].line - 1], 1)  # with what --comment hid
        top = layout.header and layout.header.line
        self.preamble = [Row(n, [text]) for n, text in above if n != top and not options.drops(n)]

    def _head(self) -> list[str]:
        head: list[str] = []
        size, remarks, least = 0, 0, self.options.lines_before_table() + 100
        for line in self.decoder.lines():
            head.append(line)
            is_remark = REMARK.match(line) or self.options.reason_to_skip(0, line) == "comment"
            if is_remark and remarks < _MOST_REMARKS:
                remarks, least = remarks + 1, least + 1
            else:
                size += len(line)
            if len(head) >= least + (HEAD_ROWS if size < _HEAD else 0):
                break
        text = "".join(head)
        if 20 * len(re.findall("[\x01-\x08\x0e-\x1a]", text)) > len(text):
            formats = "text, Parquet, Feather or xlsx"
            raise self.error(f"this is not {formats}; if it is text, give --encoding")
        if re.match(r'\s*(\[\s*)?\{\s*"|\s*<(\?xml|!doctype|html|table)', text, re.IGNORECASE):
            raise self.error("this is JSON, XML or HTML; save it as CSV, or JSON Lines in UTF-8")
        return head

    def _could_be_row(self, line: str) -> bool:
        cells = line.replace('"', "").split(None if self.delimiter == " " else self.delimiter)
        values = (cell for cell in cells if is_value(cell) or is_missing(cell))
        return len(cells) >= self.shape.least_width and len([*values]) >= len(self.shape.numeric)

    def _looks_like_comment(self, line: str) -> bool:
        marked = [line] if line.lstrip().startswith(COMMENT_MARKS) else []
        rows = dialect.rows_of(marked, self.delimiter, self.options.quotes)
        return bool(rows) and self.shape.is_comment(rows[0].cells)

    def _block(self, size: int, line: int) -> str:
        return self.pending.read(size) + self.pending.readline() or self.decoder.block(size, line)

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        """Blocks grow while they are plain, and are cut small again around one that is not."""
        size, ready = _BLOCK, [text_chunk(self, self._rows(self.head), positions)]
        with ThreadPoolExecutor(1) as helper:
            while block := self._block(size, self.next_line):
                # The caller works on one chunk while the next is split.
                splitting = helper.submit(split_plain, block, self, positions)
                yield from ready
                if plain := self._plain_chunk(splitting.result(), positions):
                    ready, size = [plain], min(2 * size, _largest_block(plain))
                elif size > _BLOCK:
                    self.pending = io.StringIO(block + self.pending.read())
                    ready, size = [], _BLOCK
                else:
                    lines = [line + "\n" for line in block.split("\n")[:-1]]
                    ready = [text_chunk(self, self._rows(lines), positions)]
        yield from ready
        self.sieve.report()
        if line := self.first_spanning:
            remedy = "if its quotation marks are only text, give --no-quotes"
            self.say(f"a quoted field in line {line} runs over what look like rows; {remedy}")

    def _plain_chunk(self, cells: list[Cells] | None, positions: Sequence[int]) -> Chunk | None:
        if cells is None or self.sieve.gap:
            return None
        first, end = self.next_line, self.next_line + len(cells[0].values)
        if any(lines.start < end and first < lines.stop for lines in self.options.dropped):
            return None
        self.next_line = end
        return Chunk(np.arange(first, end), dict(zip(positions, cells, strict=True)))

    def _rows(self, lines: list[str]) -> list[Row]:
        first = self.next_line

        def kept() -> Iterator[str]:
            """A line to leave out becomes empty, so that the others keep their numbers."""
            for number, text in enumerate(lines, first):
                reason = self.options.reason_to_skip(number, text)
                if number > line:  # within a quoted field
                    reason = None if reason == "blank" else reason
                elif not reason and self._looks_like_comment(text):
                    reason = "comment"
                if reason:
                    self.sieve.skip(reason, number)
                yield "\n" if reason else text

        # A quoted field may run past the end of its block.
        further = takewhile(bool, (self._block(0, n) for n in count(first + len(lines))))
        fields = dialect.reader(chain(kept(), further), self.delimiter, self.options.quotes)
        rows, width = [], len(self.columns)
        while fields.line_num < len(lines):
            line = first + fields.line_num
            try:
                cells = next(fields)
            except csv.Error as error:
                fault = f"a quotation mark is not closed where its field ends ({error})"
                remedy = "correct it, or give --no-quotes if such marks are only text"
                raise self.error(f"{fault}; {remedy}", line) from None
            if not cells:
                continue
            spanned = lines[line - first : fields.line_num]
            if len(spanned) > 1 and sum(map(self._could_be_row, spanned)) > 1:
                self.first_spanning = self.first_spanning or line
            if self.sieve.admits(Row(line, cells)):
                rows.append(Row(line, cells if len(cells) == width else self._evened(cells, line)))
        self.next_line += fields.line_num
        return rows

    def _evened(self, cells: list[str], line: int) -> list[str]:
        width = len(self.columns)
        if not self.shape.fits(cells):
            remedy = "quote any field that holds the separator"
            if len(cells) < width:
                remedy = "if the absent fields are its last, count them as missing with --pad-rows"
            other = self.leaving_out(line)
            if line == self.sample[0].line and len(cells) == self.usual_width:
                other = f"give {self.dropping(f'1-{line - 1}')} if what stands above is no header"
            fault = f"it has {counted(len(cells), 'field')}, but the table has "
            fault += counted(width, "column")
            raise self.error(f"{fault}; {remedy}; or {other}, or name another --delimiter", line)
        return (cells + [""] * width)[:width]
