"""The results of `momentc run` as a table, JSON or CSV."""

from __future__ import annotations

import csv
import io
import json
import math
import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..tables.text import aligned, rounded, visible

if TYPE_CHECKING:
    from ..graph.variables import Declared
    from ..tables.table import Table

FORMATS = ("table", "json", "csv")

# A spreadsheet may also start a cell after a semicolon, a tab or a line break.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])")
_SIGNED_NUMBER = re.compile(r"[-+][0-9]+(\.[0-9]+)?")


def write_table(table: Table, form: str) -> None:
    lines = zip(*(c if isinstance(c, list) else c.tolist() for c in table.values()), strict=True)
    rows = [[*map(_finite, line)] for line in lines]
    if form == "json":
        objects = [json.dumps(dict(zip(table, row, strict=True)), default=str) for row in rows]
        text = _as_list(objects)
    elif form == "csv":
        text = _as_csv(
            [[_inert(v) if isinstance(v, str) else v for v in r] for r in [[*table], *rows]]
        )
    else:
        text = aligned(table._cells(range(len(rows)), is_literal=True), len(table._labels))
    write_text(text, form)


def write_summary(
    table: Table, by: Sequence[str], samples: Sequence[Sequence[Declared]], form: str
) -> None:
    """The table of one statistic has no column of outputs, and has `n` for each sample."""
    from ..tables.table import FIGURES

    sizes = [f"n_{variables[0].name}" for variables in samples] if samples[1:] else ["n"]
    keys = [*zip(*(table[name] for name in table._labels[1:]), strict=True)] or [()]
    figures = zip(*(table[name].tolist() for name in FIGURES), strict=True)
    lines = [*zip(keys, table._sizes.tolist(), figures, table["omitted"].tolist(), strict=True)]
    if form == "json":
        objects = []
        for key, n, values, omitted in lines:
            fields: dict[str, Any] = {"key": key if key[1:] else key[0]} if by else {}
            fields["n"] = n if n[1:] else n[0]
            fields |= zip(FIGURES, map(_finite, values), strict=True)
            objects.append(json.dumps(fields | {"omitted": omitted}))
        text = _as_list(objects) if by else f"{objects[0]}\n"
    elif form == "csv":
        names = ["key"] if len(by) == 1 else [f"key{k + 1}" for k in range(len(by))]
        rows = [
            [*(_inert(text or "") for text in key), *n, *map(_finite, values), omitted]
            for key, n, values, omitted in lines
        ]
        text = _as_csv([[*names, *sizes, *FIGURES, "omitted"], *rows])
    else:
        percent = f"{100 * table._level:.10g}%"
        cells = [[*by, *sizes, *FIGURES[:4], f"{percent} low", f"{percent} high", "omitted"]]
        for key, n, values, omitted in lines:
            labels = (text or "(no key)" for text in key)
            cells.append([*labels, *map(str, n), *rounded(values, values[3]), str(omitted)])
        cells = [[*map(visible, row)] for row in cells]
        text = aligned(cells, len(by)) if by else aligned([*map(list, zip(*cells, strict=True))])
    write_text(text, form)


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_list(objects: Sequence[str]) -> str:
    return "[\n  " + ",\n  ".join(objects) + "\n]\n"


def write_text(text: str, form: str) -> None:
    if form != "table" and isinstance(sys.stdout, io.TextIOWrapper):
        # A table is for the terminal; the others are for programs, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    sys.stdout.write(text)


def _as_csv(rows: list[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _inert(key: str) -> str:
    """An apostrophe makes a spreadsheet take a cell for text."""
    key = re.sub(r"\r\n?", "\n", key)  # the writer quotes only the line end that it uses
    return key if _SIGNED_NUMBER.fullmatch(key) else _FORMULA_START.sub(r"\1'", key)
