"""Numbers that stand for a missing value, such as -999."""

import math
import re
from typing import Any

import numpy as np
import pyarrow as pa

from .held import Held
from .table import Array, Table

_DECLARES = re.compile(r"missing|no[ _-]?data|fill[ _]?value|not available", re.IGNORECASE)
_CODE = re.compile(r"(?<![\w.])(-[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?\d+)?|9{2,}(?:\.[09]+)?)(?!\.?\w)")
_FLOAT = re.compile(r"\s*[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)\s*", re.IGNORECASE)
_NINES = re.compile(r"-9\.?9[9.]*0*")
_LIKE_A_CODE = re.compile(r"-99[9.]*0*|99+(\.9+)?|-?(\d)\2{3,}")
_MOST_CODES = 8  # at either end of a column


class MissingCodes:
    """Those of one column: given with --missing, declared above the table, or only suspected."""

    def __init__(self, table: Table, position: int) -> None:
        self.table, self.label = table, table.label(position)
        self.given = [float(text) for text in table.options.missing if _FLOAT.fullmatch(text)]
        self.declared: dict[float, int] = {}  # for this column, or for all; with the line
        self.mentioned: dict[float, int] = {}  # perhaps for another column, as -1 may be
        for row in table.preamble:
            if _DECLARES.search(text := " ".join(row.cells)):
                words, own = _words(text), _words(table.columns[position])
                is_for_it = (own and own <= words) or not words & _words(" ".join(table.columns))
                for code in map(float, _CODE.findall(text)):
                    is_sure = is_for_it and _NINES.fullmatch(f"{code:.15g}")
                    (self.declared if is_sure else self.mentioned)[code] = row.line
        self.met: set[float] = set()

    def removed(self, numbers: Array, stored_as: Any) -> Array:
        # The code was rounded as the data were, also if they have been widened since.
        kind = np.float16 if stored_as == pa.float16() else np.float32
        with np.errstate(over="ignore"):
            rounded = np.array(self.given).astype(kind).tolist()
        is_narrow = stored_as in (pa.float16(), pa.float32())
        codes = self.given + [r for r in rounded if math.isfinite(r) and (is_narrow or r % 1)]
        self.met |= {c for c in self.declared | self.mentioned if c not in codes and c in numbers}
        codes += self.declared
        return np.where(np.isin(numbers, codes), np.nan, numbers) if codes else numbers

    def report(self, held: Held) -> None:
        table, unit = self.table, self.table.unit
        for code in self.met & self.declared.keys():
            line = self.declared[code]
            said = f"as {unit} {line} says; {table.dropping(line)} keeps it"
            table.say(f"{code:.15g} in {self.label} is read as missing, {said}")
        why = dict.fromkeys(_far(held.values), "lies far from the others")
        for code in self.met - self.declared.keys():
            why[code] = f"is called missing in {unit} {self.mentioned[code]}"
        for code, reason in why.items():
            place = "".join(f" ({unit} {line})" for line in held.lines[held.values == code][:1])
            table.say(
                f"{_text(code)} in {self.label}{place} is read as a number, but {reason}; if it "
                f"stands for a missing value, give --missing={_text(code)}"
            )


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", text.casefold()))


def _text(code: float) -> str:
    """A code that was once a float32 is given as it was written."""
    narrow = f"{code:.7g}"
    is_narrow = code % 1 and abs(code) < 1e7 and float(np.float32(narrow)) == code
    return narrow if is_narrow else repr(code).removesuffix(".0")


def _far(values: Array) -> list[float]:
    """Values beyond the others: well beyond, if they look like codes; absurdly, if they recur."""
    distinct, counts = np.unique(values, return_counts=True)
    ends = sorted({*distinct[:_MOST_CODES].tolist(), *distinct[-_MOST_CODES:].tolist()})
    codes = [code for code in ends if _LIKE_A_CODE.fullmatch(_text(code))]
    others, far = distinct[~np.isin(distinct, codes)].tolist(), []
    if others:
        far = [code for code in codes if code < 2 * others[0] and code < 0]
        far += [code for code in codes if code > 5 * max(others[-1], 0) and others[1:]]
    for value, *rest in (others, others[::-1]) if len(others) > 3 else ():
        if counts[distinct == value] > 1 and abs(value - rest[0]) > 100 * abs(rest[0] - rest[-1]):
            far.append(value)
    return far
