"""A column's cells to doubles, correctly rounded (Arrow parses with fast_float)."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..runtime.arrays.columns import _decoded
from . import spelling
from .held import Held
from .missing_codes import MissingCodes
from .spelling import MISSING, NUMBER, OTHER_MARK, marks_of
from .table import Array, Chunk, Table, quoted

_NUMERIC = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_null)
_MARK_NAMES = {".": "point", ",": "comma"}


class NumberColumn:
    """One column, chunk after chunk. Missing values become NaN.

    The decimal mark is settled by the first chunk that has one, and holds to the end. 1,234 and
    1.234 are thousands only if --decimal says so, or the column also has the like of 1,234.5.
    """

    def __init__(self, table: Table, position: int) -> None:
        self.table, self.position, self.label = table, position, table.label(position)
        self.mark = table.options.decimal
        self.has_thousands = self.mark is not None
        self.held, self.has_infinity = Held(), False
        given = [text.strip().lower() for text in table.options.missing]
        self.missing_texts, self.codes = pa.array([*MISSING, *given]), MissingCodes(table, position)
        self.unit: str | None = None  # "" for plain numbers

    def read(self, chunk: Chunk) -> Array:
        cells, lines = chunk.columns[self.position], chunk.lines
        values, stored = _decoded(cells.values), cells.stored_as_number
        if stored is not None:
            numbers = np.empty(len(values))
            numbers[stored] = _doubles(values.filter(pa.array(stored)))
            if self.unit is None and numbers[stored].any():
                self.unit = ""
            numbers[~stored] = self._parsed(values.filter(pa.array(~stored)), lines[~stored])
            if self.unit and (bare := stored & (numbers != 0)).any():
                raise self._fault(values, lines, bare, self._other_unit())
        elif values.type in (pa.string(), pa.large_string()):
            numbers = self._parsed(values.cast(pa.string()), lines, cells.doubles)
        elif pa.types.is_decimal(values.type):
            numbers = _doubles(values.cast(pa.string()))  # the direct cast rounds twice
        elif any(is_kind(values.type) for is_kind in _NUMERIC):
            numbers = _doubles(values)
        else:
            raise self.table.error(f"{self.label} holds {values.type}, not numbers; see --column")
        numbers = self.codes.removed(numbers, values.type)
        self.held.update(numbers, lines)
        if not self.has_infinity and (infinite := np.isinf(numbers)).any():
            self.has_infinity = True
            remedy = f"--missing={numbers[infinite][0]} leaves such rows out"
            place = f"{self.table.unit} {lines[infinite][0]}"
            self.table.say(f"{self.label} is infinite in {place}; {remedy}")
        return numbers

    def _parsed(self, written: Any, lines: Array, doubles: Any = None) -> Array:
        if (numbers := self._plain(written, doubles)) is not None:
            return numbers
        if (numbers := self._plain(text := self._without_missing(written))) is not None:
            return numbers
        if _matches(text, "[^ -~]").any():
            plain = [cell and cell.translate(spelling.TYPOGRAPHY) for cell in text.to_pylist()]
            text = self._without_missing(pa.array(plain, pa.string()))
        text = self._without_unit(text, lines)
        fits = {mark: _matches(text, pattern) for mark, pattern in NUMBER.items()}
        if (wrong := _mask(text.is_valid()) & ~fits["."] & ~fits[","]).any():
            if written[row := int(wrong.argmax())].as_py() == spelling.UNSAVED:
                raise self.table.unsaved(self.position, lines[row])
            remedy = "count such text as missing with --missing TEXT, or "
            remedy += self.table.leaving_out(lines[row])
            raise self._fault(written, lines, wrong, f"not a number; correct it, {remedy}")
        mark = self.mark = self.mark or self._settled(text, lines, fits)
        if mark is not None:
            self._check(text, lines, fits, mark)
        for separator in spelling.GROUPING + OTHER_MARK[mark or "."]:
            text = pc.replace_substring(text, separator, "")
        for written_as, plain_form in (",.", "De", "de"):
            text = pc.replace_substring(text, written_as, plain_form)
        return _doubles(text)

    def _plain(self, text: Any, doubles: Any = None) -> Array | None:
        """The fast way, for numbers as a program writes them."""
        if not self.unit and (self.mark == "." or not (self.mark or _has(text, ".").any())):
            with suppress(pa.ArrowInvalid):
                numbers = _doubles(text) if doubles is None else doubles
                if self.unit is None and (abs(numbers) > 0).any():
                    self.unit = ""
                return numbers
        return None

    def _without_unit(self, text: Any, lines: Array) -> Any:
        """A column has one unit throughout, though 0 needs none. True and False count as one."""
        truth = pc.index_in(pc.utf8_lower(text), value_set=pa.array(spelling.TRUTH))
        is_truth, bare = _mask(truth.is_valid()), text
        units = np.where(is_truth, "True or False", "")
        if _matches(text, spelling.UNIT).any():
            parts = pc.extract_regex(text, spelling.WITH_UNIT)
            sign, before, number, after = parts.flatten()
            bare = pc.coalesce(pc.binary_join_element_wise(sign, number, ""), text)
            signs = pc.binary_join_element_wise(before, after, "").fill_null("")
            units = np.where(is_truth, units, signs.to_numpy(zero_copy_only=False))
        elif not self.unit and not is_truth.any():
            self.unit = "" if _matches(text, "[1-9]").any() else self.unit
            return text
        bare = pc.coalesce(truth.cast(pa.string()), bare)
        is_number = _matches(bare, "|".join(NUMBER.values()))
        telling = is_number & ((units != "") | _matches(bare, "[1-9]"))
        if self.unit is None and telling.any():
            self.unit = str(units[row := int(telling.argmax())])
            if self.unit and not is_truth[row]:
                example = f"{quoted(text[row].as_py())} is {bare[row].as_py()}"
                self.table.say(f"{self.label} is read in {self.unit}: {example}")
        if (other := telling & (units != self.unit)).any():
            raise self._fault(text, lines, other, self._other_unit())
        return bare

    def _other_unit(self) -> str:
        like = f"in {self.unit}" if self.unit else "without a unit"
        return f"not a number {like}, as others are; write them all alike"

    def _without_missing(self, written: Any) -> Any:
        text = pc.utf8_trim_whitespace(written)
        if self.table.columns[0].lower().endswith(("\\time", "\\time_period")):  # Eurostat's
            text = pc.replace_substring_regex(text, " +[a-z]+$", "")  # flags, as p for provisional
        missing = pc.is_in(pc.utf8_lower(text), value_set=self.missing_texts)
        return pc.if_else(missing, pa.scalar(None, pa.string()), text)

    def _settled(self, text: Any, lines: Array, fits: dict[str, Any]) -> str | None:
        """The decimal mark, if these cells have any."""
        if (telling := fits["."] != fits[","]).any():
            mark = "." if fits["."][telling.argmax()] else ","
            if mark == ",":
                self.table.say(f"{self.label} is read with a decimal comma")
            return mark
        if not (marked := _matches(text, "[.,]")).any():
            return None
        cell = text[int(marked.argmax())].as_py()
        mark = "." if "." in cell else ","
        if mark == "." and self.table.delimiter == ",":
            return mark
        elsewhere = [marks_of(each) for row in self.table.sample[:200] for each in row.cells]
        shown = {marks.pop() for marks in elsewhere if len(marks) == 1}
        usual = mark == "." and self.table.delimiter != ";" and not shown
        if not usual and (shown != {mark} or self.table.delimiter == mark):
            raise self._fault(text, lines, marked, _ambiguous(mark))
        if usual or mark == "," or not self.table.delimiter:
            reading = f"{quoted(cell)} in {self.label} is read with a decimal {_MARK_NAMES[mark]}"
            self.table.say(f"{reading}; if that marks thousands, give --decimal {OTHER_MARK[mark]}")
        return mark

    def _check(self, text: Any, lines: Array, fits: dict[str, Array], mark: str) -> None:
        other = OTHER_MARK[mark]
        if (misfits := fits[other] & ~fits[mark]).any():
            fault = f"not a number with a decimal {_MARK_NAMES[mark]}, as the column is being read"
            remedy = f"correct it, or give --decimal {other} if that holds for every row"
            raise self._fault(text, lines, misfits, f"{fault}; {remedy}")
        if not self.has_thousands and (grouped := _has(text, other)).any():
            self.has_thousands = bool((grouped & ~fits[other]).any())
            if not self.has_thousands:
                raise self._fault(text, lines, grouped, _ambiguous(other))

    def _fault(self, text: Any, lines: Array, rows: Array, complaint: str) -> ValueError:
        """Of the first of these rows."""
        cell = quoted(text[row := int(rows.argmax())].as_py().strip())
        return self.table.error(f"{cell} in {self.label} is {complaint}", lines[row])


def _ambiguous(mark: str) -> str:
    return (
        f"ambiguous: give --decimal {mark} if the {_MARK_NAMES[mark]} marks decimals, or "
        f"--decimal {OTHER_MARK[mark]} if it marks thousands"
    )


def _doubles(values: Any) -> Array:
    return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def _mask(flags: Any) -> Array:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))


def _matches(text: Any, pattern: str) -> Array:
    return _mask(pc.match_substring_regex(text, pattern))


def _has(text: Any, character: str) -> Array:
    return _mask(pc.match_substring(text, character))
