"""The keys in a column of text. They stay text, and are numbered as they are first met."""

import re
import shlex
import unicodedata
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .decoding import GARBLED
from .spelling import UNSAVED, is_missing
from .table import Array, Chunk, Table, quoted

NUMERAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,4})?")


class Keys:
    """An empty cell has the key ""."""

    def __init__(self) -> None:
        self.codes: dict[str, int] = {}
        self.written = pa.array([], pa.string())  # each way in which a key has been written
        self.written_codes = np.zeros(0, np.int64)
        self.absent: list[int] = []

    def read(self, table: Table, chunk: Chunk, position: int) -> Array:
        encoded = _encoded(table, chunk, position)
        places = pc.index_in(encoded.dictionary, value_set=self.written)
        if places.null_count:
            new, codes = encoded.dictionary.filter(places.is_null()), []
            for text in new.to_pylist():
                key = normalised(text)
                if key == UNSAVED:
                    raise table.unsaved(position, chunk.lines[encoded.to_pylist().index(text)])
                if table.legacy_encoding and GARBLED.search(key):
                    raise table.error(
                        f"the key {quoted(key)} does not look like Windows-1252; name the file's "
                        "code page with --encoding, such as cp1251, gbk, cp932, cp949 or cp1252",
                        chunk.lines[encoded.to_pylist().index(text)],
                    )
                codes.append(self.codes.setdefault(key, len(self.codes)))
            self.written = pa.concat_arrays([self.written, new])
            self.written_codes = np.append(self.written_codes, codes)
            places = pc.index_in(encoded.dictionary, value_set=self.written)
        own = self.written_codes.take(places.to_numpy())
        return np.asarray(own.take(encoded.indices.to_numpy()))

    def read_present(self, table: Table, chunk: Chunk, position: int) -> Array:
        """With -1 for no key. `NA` may be a place, so only --missing makes it none."""
        known, codes = len(self.codes), self.read(table, chunk, position)
        given = ["", *map(str.lower, table.options.missing)]
        for key in filter(is_missing, islice(self.codes, known, None)):
            if key.lower() in given:
                self.absent.append(self.codes[key])
            else:
                place = f"{table.unit} {chunk.lines[codes == self.codes[key]][0]}"
                remedy = f"if it stands for none, --missing={shlex.quote(key)} leaves such rows out"
                table.say(f"{quoted(key)} in {table.label(position)} ({place}) is a key; {remedy}")
        return np.where(np.isin(codes, self.absent), -1, codes)


def normalised(text: str) -> str:
    """Keys that look the same are the same."""
    return unicodedata.normalize("NFC", text.strip().strip("\0"))


def _encoded(table: Table, chunk: Chunk, position: int) -> Any:
    cells = chunk.columns[position]
    values = cells.values if cells.keys is None else cells.keys
    if pa.types.is_dictionary(values.type):  # a text reader's is exact
        return values
    if pa.types.is_floating(values.type):
        is_nan = pc.is_nan(values.cast(pa.float64()))  # older Arrow cannot test a half float
        values = pc.if_else(is_nan, "", values.cast(pa.string()))
    try:
        return values.cast(pa.string()).fill_null("").dictionary_encode()
    except pa.ArrowException:
        raise table.error(f"{table.label(position)} holds {values.type}, not keys") from None


def natural(key: str) -> tuple[Any, ...]:
    """Numbers by value, then text with `a2` before `a10`, then the empty key."""
    if NUMERAL.fullmatch(key):
        return (0, Decimal(key), key)
    parts = re.split("([0-9]+)", unicodedata.normalize("NFD", key.casefold()))
    return (1 if key else 2, [Decimal(p) if i % 2 else p for i, p in enumerate(parts)], key)
