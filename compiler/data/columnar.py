"""Parquet and Feather, batch by batch: one file, or a folder of Parquet parts."""

import json
import os
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..runtime.arrays.columns import _decoded
from ..runtime.arrays.keys import _categories_in_order
from .formats import refuse_known_table
from .layout import HEAD_ROWS
from .spelling import clock
from .table import Cells, Chunk, Options, Table, quoted

_CHUNK_ROWS = 1 << 16
_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}


def _parts_of(folder: str) -> dict[str, dict[str, str | None]]:
    """By path, the columns that its folders' names give. Arrow would infer 7 from `007`."""
    import pyarrow.dataset as ds

    root = os.path.abspath(folder)
    files = sorted(ds.dataset(root, pa.schema([]), "parquet").files)
    paths = [os.path.relpath(file, root).replace(os.sep, "/") for file in files]
    names = dict.fromkeys(key for path in paths for key in re.findall("([^/=]+)=[^/]*/", path))
    hive = ds.HivePartitioning(pa.schema([(key, pa.string()) for key in names]))
    keys = {os.path.join(folder, p): ds.get_partition_keys(hive.parse(f"/{p}")) for p in paths}
    return {path: names | own for path, own in keys.items()}


class ColumnarTable(Table):
    """The first part says what the columns are. Rows are numbered on from part to part."""

    def __init__(self, name: str, options: Options, file: IO[bytes] | None, bar: Any) -> None:
        super().__init__(name, options, unit="row")
        self.file, self.bar = file, bar
        self.parts = {options.file: {}} if file else _parts_of(options.file)
        refuse_known_table({*self.parts} - {"-"}, name)
        if not self.parts:
            raise self.error("this folder holds no Parquet files")
        with self._opened(first := next(iter(self.parts))) as reader:
            is_parquet = isinstance(reader, pq.ParquetFile)
            self.schema = reader.schema_arrow if is_parquet else reader.schema
            bar.total = reader.metadata.num_rows if is_parquet and len(self.parts) == 1 else None
        names = self.schema.names
        self.types = dict(enumerate(self.schema.types))
        self.columns = names + [key for key in self.parts[first] if key not in names]
        self.unused = frozenset(p for p, n in enumerate(names) if n.startswith("__index_level_"))

    @contextmanager
    def _opened(self, path: str) -> Iterator[Any]:
        start = b"PAR1"
        if file := self.file:
            file.seek(0)
            start = file.read(4)
            file.seek(0)
        try:
            if start == b"PAR1":
                # Otherwise a whole row group is held at once, and that can be the whole file.
                how = {"pre_buffer": False, "buffer_size": 1 << 20}
                source = file or os.path.abspath(path)
                with pq.ParquetFile(source, page_checksum_verification=True, **how) as reader:
                    yield reader
            else:
                yield (pa.ipc.open_file if start == b"ARRO" else pa.ipc.open_stream)(file)
        except (pa.ArrowException, OSError) as error:
            kind = "Parquet" if start == b"PAR1" else "Feather"
            what = f"this {kind} file" if file else f"as a Parquet part, {path!r}"
            raise self.error(f"{what} cannot be read: {error}") from None

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        start, fields = 1, [dict(enumerate(self.schema)).get(p) for p in positions]
        for path in self.parts:
            for found in self._batches(path, positions, _CHUNK_ROWS):
                lines = np.arange(start, start + len(found[0]))
                start += len(lines)
                self.bar.update(len(lines))
                if self.options.dropped:
                    kept = ~np.fromiter(map(self.options.drops, lines.tolist()), bool)
                    for line in lines[~kept]:
                        self.skip("listed", line)
                    found, lines = [each.filter(pa.array(kept)) for each in found], lines[kept]
                yield Chunk(lines, dict(zip(positions, map(_cells, found, fields), strict=True)))
        if start == 1:
            raise self.error("there are no rows of data")

    def first_rows(self) -> Sequence[Sequence[str]]:
        batches = self._batches(next(iter(self.parts)), range(len(self.columns))[:30], HEAD_ROWS)
        return list(zip(*map(_first_texts, next(batches, [])), strict=True))

    def _batches(self, path: str, positions: Sequence[int], size: int) -> Iterator[list[Any]]:
        names = [self.columns[position] for position in positions]
        with self._opened(path) as batches:
            if isinstance(batches, pq.ParquetFile):
                own = batches.schema_arrow.names
                # Arrow selects by name, and takes a dot for a path; where that misleads, read all.
                by_name = all(own.count(name) < 2 and "." not in name for name in names)
                chosen = [name for name in names if name in own] if by_name else None
                batches = batches.iter_batches(size, columns=chosen, use_threads=False)
            elif isinstance(batches, pa.ipc.RecordBatchFileReader):
                batches = map(batches.get_batch, range(batches.num_record_batches))
            for batch in filter(len, batches):
                yield [self._column(batch, path, position) for position in positions]

    def _column(self, batch: Any, path: str, position: int) -> Any:
        name = self.columns[position]
        places = batch.schema.get_all_field_indices(name)
        if places := places[self.columns[:position].count(name) :]:
            column = batch.column(places[0])
            if getattr(column.type, "ordered", False):
                self.orders.setdefault(position, []).append(_categories_in_order(column))
            return _decoded(column)
        if name not in self.parts[path]:
            raise self.error(f"the part {path!r} has no column {quoted(name)}")
        return pa.repeat(pa.scalar(self.parts[path][name], pa.string()), len(batch))


def _first_texts(column: Any) -> Any:
    with suppress(pa.ArrowException):
        return column[:HEAD_ROWS].cast(pa.string()).fill_null("").to_pylist()
    return [""] * len(column[:HEAD_ROWS])


def _cells(values: Any, field: Any) -> Cells:
    """With keys, if Arrow has no text for their type, or only that of the integers beneath it."""
    kind, stored = values.type, getattr(values, "storage", values)
    metadata = getattr(field, "metadata", None) or {}
    name = getattr(kind, "extension_name", metadata.get(b"ARROW:extension:name", b"").decode())
    if not (stored.type == pa.binary(16) or pa.types.is_duration(kind) or name == "pandas.period"):
        return Cells(values)
    distinct = (encoded := stored.dictionary_encode()).dictionary
    if stored.type == pa.binary(16):
        texts = [*map(_uuid, distinct.to_pylist())]
    elif pa.types.is_duration(kind):
        ticks = distinct.cast(pa.int64()).to_pylist()
        texts = [clock(each, _DIGITS[kind.unit], with_days=True) for each in ticks]
    elif not find_spec("pandas"):
        raise ImportError("keys that are pandas periods need pandas: pip install pandas")
    else:
        from pandas import Period

        step = getattr(kind, "freq", 0) or json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
        texts = [str(Period(ordinal=ordinal, freq=step)) for ordinal in distinct.to_pylist()]
    return Cells(values, keys=pa.array(texts, pa.string()).take(encoded.indices))


def _uuid(value: bytes) -> str:
    is_text = value.isascii() and value.decode().rstrip("\0").isprintable() and any(value)
    return value.decode() if is_text else str(uuid.UUID(bytes=value))
