"""The fast way through text: Arrow splits a block in which each line is one full row.

Nothing here changes the table, so it can run in another thread.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from .dialect import WHITESPACE
from .shape import is_rule
from .table import Cells, Table


def split_plain(block: str, table: Table, positions: Sequence[int]) -> list[Cells] | None:
    """The cells of each column, or None if any line needs a closer look."""
    delimiter, options = table.delimiter, table.options
    quote = options.quotes and '"' in block and '"'
    if (
        not delimiter.isascii()
        or (quote and not _is_plainly_quoted(block, delimiter))
        or is_rule(block[-100:].splitlines()[-1:])
        or any(mark and mark in block for mark in options.comments)
        or any(m in block and re.search(f"\n[ \t]*{m}", "\n" + block) for m in table.shape.marks)
    ):
        return None
    data = (_single_spaced(block) if delimiter == WHITESPACE else block).encode()
    names = [str(position) for position in range(len(table.columns))]
    coded = pa.dictionary(pa.int32(), pa.string())
    kinds = {names[p]: pa.string() if p in table.shape.numeric else coded for p in positions}
    reading = csv.ReadOptions(use_threads=False, column_names=names, block_size=len(data) + 1)
    parsing = csv.ParseOptions(delimiter=delimiter, quote_char=quote, ignore_empty_lines=False)
    converting = csv.ConvertOptions(check_utf8=False, column_types=kinds, include_columns=[*kinds])
    try:
        columns = csv.read_csv(pa.BufferReader(data), reading, parsing, converting).columns
    except pa.ArrowInvalid:
        return None
    arrays = [each.chunk(0) if each.num_chunks == 1 else each.combine_chunks() for each in columns]
    blank_line = f'\n(?:[^\\S\n]|["{re.escape(delimiter)}])*+\n'
    cells = [*map(_with_doubles, arrays)]
    is_filled = any(each.doubles is not None or _ends_in_words(each.values) for each in cells)
    if not is_filled and ("---" in block or re.search(blank_line, "\n" + block)):
        return None
    return cells


def _with_doubles(values: Any) -> Cells:
    if values.type == pa.string():
        with suppress(pa.ArrowInvalid):
            values[:100].cast(pa.float64())  # failing on every cell of a block would be slow
            return Cells(values, doubles=values.cast(pa.float64()).to_numpy())
    return Cells(values)


def _is_plainly_quoted(block: str, delimiter: str) -> bool:
    """Whether quotes only enclose whole fields within a line, as every reader takes alike."""
    end = f"\\x{{{ord(delimiter):x}}}\\n"
    fields = f'^(?:(?:"(?:[^"\\n]|"")*"|[^"{end}]*)[{end}])*$'
    return delimiter != WHITESPACE and pc.match_substring_regex(block, fields).as_py()


def _single_spaced(block: str) -> str:
    block = block.replace("\t", " ")
    while "  " in block:  # several times as fast as a regular expression
        block = block.replace("  ", " ")
    return block.replace(" \n", "\n").replace("\n ", "\n").lstrip(" ")


def _ends_in_words(cells: Any) -> bool:
    """If each cell ends in a letter or digit, no row is blank or ruled. This is quick to see."""
    cells = getattr(cells, "dictionary", cells)
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int32, len(cells) + 1)
    if not np.diff(ends).all():
        return False
    return bool(np.frombuffer(data, np.uint8)[ends[1:] - 1].tobytes().isalnum())
