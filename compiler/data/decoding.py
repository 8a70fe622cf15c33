"""Bytes to lines of text, in one pass."""

import io
import re
from collections.abc import Iterator
from itertools import count, takewhile
from typing import Any

from .table import Table

_LONGEST_LINE = 1 << 24
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_UNDECODED = re.compile("[\udc80-\udcff]")
_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
# What Cyrillic, Greek and East Asian code pages look like when taken for Windows-1252.
GARBLED = re.compile("[^\x00-\x7f]{3}|[\x80-\x9f\u0192\u201a\u2020\u2021\u02c6]")


class Decoder:
    """Whole lines, each ending in a newline.

    Bytes that are not UTF-8 are taken for Windows-1252 where they are met, so there is never a need
    to start again, and a file that was edited on two systems reads right.
    """

    def __init__(self, stream: Any, table: Table) -> None:
        self.table = table
        self.encoding = table.options.encoding or _encoding(stream.peek(512)[:512])
        self.text = io.TextIOWrapper(stream, self.encoding, "surrogateescape")

    def block(self, size: int, first_line: int) -> str:
        """At least `size` characters, if there are so many; "" at the end."""
        try:
            start, rest = self.text.read(size), self.text.readline(_LONGEST_LINE)
        except UnicodeError:
            raise self.table.error(self._invalid()) from None
        if len(rest) == _LONGEST_LINE:
            raise self.table.error(f"a line has over {_LONGEST_LINE} characters; is this a table?")
        block = start + rest
        if block and not block.endswith("\n"):
            block += "\n"
        return block if block.isascii() else self._repaired(block.replace("\ufeff", ""), first_line)

    def lines(self) -> Iterator[str]:
        return takewhile(bool, (self.block(0, line) for line in count(1)))

    def _repaired(self, block: str, first_line: int) -> str:
        if not (undecoded := _UNDECODED.search(block)):
            return block
        line = first_line + block.count("\n", 0, undecoded.start())
        if self.table.options.encoding or self.encoding != "utf-8":
            raise self.table.error(self._invalid(), line)
        if not self.table.legacy_encoding:
            self.table.legacy_encoding = True
            reading = "such bytes are read as Windows-1252; --encoding names another code page"
            self.table.say(f"line {line} is not UTF-8, so {reading}")
        return block.translate(_AS_WINDOWS_1252)

    def _invalid(self) -> str:
        return f"this is not valid {self.encoding}; name the file's encoding with --encoding"


def _encoding(start: bytes) -> str:
    for encoding in _MARKED:
        if start.startswith("\ufeff".encode(encoding)):
            return encoding
    # UTF-16 without a mark: digits and separators have a zero in every other byte.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 32:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
