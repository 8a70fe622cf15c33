"""A file's column of keys. They are numbered as they are met, and put in order at the end."""

import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..data import keys as text
from ..data.table import Array, Chunk, Table
from ..runtime.arrays.keys import _joint_keys, _joint_order, _KeyColumn
from ..tables.frames import Keys, keys_of


class TextKeys:
    """They become what a frame would make of them, unless they are to stay `as_written`."""

    def __init__(self, *, are_units: bool, as_written: bool) -> None:
        self.are_units, self.as_written, self.texts = are_units, as_written, text.Keys()

    def read(self, table: Table, chunk: Chunk, position: int) -> Array:
        return (self.texts.read_present if self.are_units else self.texts.read)(
            table, chunk, position
        )

    def name_of(self, code: int) -> str:
        return [*self.texts.codes][code]

    def in_order(self) -> list[str]:
        texts = [*filter(None, self.texts.codes)]
        if self.as_written:
            return sorted(texts, key=text.natural)
        return sorted(texts, key=Decimal if all(map(text.NUMERAL.fullmatch, texts)) else None)

    def finished(self, codes: Array) -> Keys:
        texts = self.in_order()
        places = np.full(len(self.texts.codes) + 1, len(texts))
        places[[self.texts.codes[key] for key in texts]] = np.arange(len(texts))
        is_whole = all(re.fullmatch("0|-?[1-9][0-9]{0,17}", key) for key in texts)
        labels = [*(map(int, texts) if is_whole and not self.as_written else texts), None]
        used = keys_of(places[codes])
        return Keys(np.array(labels, object)[used.labels], used.codes)


class TypedKeys:
    """Those of Parquet and Feather keep their type, and any order of their categories."""

    def __init__(self) -> None:
        self.distinct: pa.Array | None = None
        self.order: list[object] = []

    def read(self, table: Table, chunk: Chunk, position: int) -> Array:
        values = chunk.columns[position].values
        self.order = _joint_order([self.order, *table.orders.pop(position, [])])
        try:
            self.distinct = values[:0] if self.distinct is None else self.distinct
            values = values.cast(self.distinct.type).dictionary_encode("encode")
            is_new = pc.index_in(values.dictionary, value_set=self.distinct).is_null()
            self.distinct = pa.concat_arrays([self.distinct, values.dictionary.filter(is_new)])
            codes = pc.index_in(values.dictionary, value_set=self.distinct).take(values.indices)
        except pa.ArrowException:
            held = f"{table.label(position)} holds {values.type}"
            raise table.error(f"{held}, not keys of one kind with any before") from None
        return np.asarray(codes.to_numpy(), np.int64)

    def name_of(self, code: int) -> str:
        assert self.distinct is not None
        return str(self.distinct[code].as_py())

    def finished(self, codes: Array) -> Keys:
        distinct = keys_of(self.distinct)
        labels, (places,) = _joint_keys([distinct.labels], [_KeyColumn(None, self.order)])
        return Keys(labels, places[distinct.codes][codes])
