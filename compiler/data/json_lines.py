"""JSON Lines. Arrow's reader would turn keys into dates, and stop at an "NA" among numbers."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from .decoding import Decoder
from .layout import HEAD_ROWS
from .rows import Stored, text_chunk
from .table import Chunk, Options, Row, Table

JSON_LINES = re.compile(rb'(\xef\xbb\xbf)?(\s*(#|//|```).*)*+\s*\{[ \t]*"')
_CHUNK_ROWS = 8192
_decode = json.JSONDecoder(parse_float=Stored, parse_int=Stored, parse_constant=Stored).decode


class JsonLinesTable(Table):
    """The first records say what the columns are."""

    def __init__(self, name: str, options: Options, stream: Any) -> None:
        super().__init__(name, options)
        records = self._records(Decoder(stream, self))
        self.head = list(islice(records, HEAD_ROWS))
        self.records = chain(self.head, records)
        self.columns = list(dict.fromkeys(key for _, record in self.head for key in record))

    def first_rows(self) -> list[list[str]]:
        return [[_text(record.get(key)) for key in self.columns] for _, record in self.head]

    def _records(self, decoder: Decoder) -> Iterator[tuple[int, dict[str, Any]]]:
        for line, text in enumerate(decoder.lines(), 1):
            reason = "comment" if text.lstrip().startswith(("#", "//", "```")) else None
            if reason := reason or self.options.reason_to_skip(line, text):
                self.skip(reason, line)
                continue
            try:
                record = _decode(text)
            except (ValueError, RecursionError):
                record = None
            if not isinstance(record, dict):
                raise self.error("it is not one whole JSON object, as JSON Lines must be", line)
            yield line, record

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        while records := list(islice(self.records, _CHUNK_ROWS)):
            rows = [Row(n, [_text(each.get(key)) for key in self.columns]) for n, each in records]
            yield text_chunk(self, rows, positions)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    return "" if value is None else json.dumps(value)
