"""Opening a file or standard input. Its first bytes, not its name, say what it is."""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from tqdm import tqdm

from ..frontend.diagnostics import printable
from .table import Options, Table, Wanted

_PROGRESS_DELAY = 1.0  # seconds
_SIGNATURE_BYTES = 16
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as plain xlsx",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; pipe it through `zstd -dc`",
    b"ARROW1": "an Arrow file; save it as Parquet",
    b"%PDF-": "a PDF, not a table",
}


class _Replayed(io.RawIOBase):
    """A stream whose start was already read, since a pipe cannot go back."""

    def __init__(self, start: bytes, rest: IO[bytes], advance: Callable[[int], object]) -> None:
        self.start, self.rest, self.advance = start, rest, advance

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self.start = self.start[: len(buffer)], self.start[len(buffer) :]
        data += self.rest.read(len(buffer) - len(data))
        buffer[: len(data)] = data
        self.advance(len(data))
        return len(data)


@contextmanager
def open_table(path: str, options: Options, wanted: Wanted) -> Iterator[Table]:
    name = "standard input" if path == "-" else printable(path)
    with ExitStack() as stack:
        file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        start = file.read(_SIGNATURE_BYTES)
        for signature, reason in _UNSUPPORTED.items():
            if start.startswith(signature):
                raise ValueError(f"{name}: this is {reason}")
        is_parquet, is_workbook = start.startswith(b"PAR1\x15"), start.startswith(b"PK\x03\x04")
        if options.sheet is not None and not is_workbook:
            raise ValueError(f"{name}: --sheet is for xlsx workbooks, and this is not one")
        bar = stack.enter_context(
            _bar(name, options, " rows" if is_parquet or is_workbook else "B")
        )
        if is_parquet:
            from .parquet import ParquetTable

            yield ParquetTable(name, options, _seekable(file, start, stack), bar)
        elif is_workbook:
            from .workbook import open_sheet

            with open_sheet(name, options, wanted, _seekable(file, start, stack), bar) as sheet:
                yield sheet
        else:
            from .text import TextTable

            bar.total = _size(file)
            stream = io.BufferedReader(_Replayed(start, file, bar.update), 1 << 16)
            try:
                yield TextTable(name, options, wanted, _decompressed(stream, start))
            except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
                raise ValueError(f"{name}: the compressed file is damaged: {error}") from None


def _bar(name: str, options: Options, unit: str) -> Any:
    return tqdm(
        desc=name,
        unit=unit,
        unit_scale=True,
        delay=_PROGRESS_DELAY,
        leave=False,
        file=sys.stderr,
        disable=not options.progress,
    )


def _size(file: IO[bytes]) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _decompressed(stream: IO[bytes], start: bytes) -> Any:
    for signature, opener in _COMPRESSED.items():
        if re.match(signature, start):
            return opener(stream)
    return stream


def _seekable(file: IO[bytes], start: bytes, stack: ExitStack) -> IO[bytes]:
    """Parquet and xlsx keep their index at the end, so a pipe is copied to disk first."""
    if not file.seekable():
        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy.write(start)
        shutil.copyfileobj(file, copy)
        file = copy
    file.seek(0)
    return file
