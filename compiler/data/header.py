"""Telling a header from the titles above it and the data below."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Literal

from .shape import Shape, filled_width, is_blank, is_rule
from .spelling import folded, is_missing, is_truth, marks_of
from .table import Row, Wanted

_LOOSE_NUMBER = re.compile(r"(?<![\w.])\d+(?![^\W\d])")
_LEAD = re.compile(r"[#%!]+|#?\w+:|FIELDS")  # as in `# x y`, `Data: x y` and `#! FIELDS x y`
_YEAR = re.compile(r"\s*(18|19|20)[0-9]{2}(\.0)?\s*")
_DIGIT = re.compile(r"\d")

# What a first column may hold, for a header that is one name short to be R's.
RowNames = Literal["none", "words", "words or counts"]
Places = dict[int, set[int]]  # by line, the columns that have a number


def counts_rows(rows: Sequence[Row], least: int = 0) -> bool:
    """Whether the first column is the index that R and pandas write."""
    firsts = [row.cells[0].strip() for row in rows if not is_rule(row.cells)]
    counts = ([str(n + start) for n in range(len(firsts))] for start in (0, 1))
    return len(firsts) >= least and firsts in counts


class HeaderFinder:
    def __init__(
        self, rows: list[Row], numbers: Places, shape: Shape, wanted: Wanted, row_names: RowNames
    ) -> None:
        self.rows, self.numbers, self.shape, self.row_names = rows, numbers, shape, row_names
        self.width, self.numeric = shape.width, shape.numeric
        # A small number is a position, so a cell that equals it proves nothing.
        self.names = {
            folded(name) for name in wanted.names if not name.isdecimal() or int(name) > self.width
        } - {""}

    def is_data(self, row: Row) -> bool:
        first = row.cells[0]
        if first.strip() == "#" or first.startswith("# ") or self.shape.is_comment(row.cells):
            return False
        if len(row.cells) != self.width:
            cells = [cell for cell in row.cells if cell.strip()]
            return len(cells) == len(self.numbers[row.line]) and (len(cells) > 1 or self.width < 3)
        if self.numbers[row.line] & self.numeric:
            return True
        cells = [row.cells[place].strip() for place in self.numeric]
        return any(cells) and all(is_missing(cell, self.shape.missing) for cell in cells)

    def is_flawless(self, row: Row) -> bool:
        return len(row.cells) == self.width and self.numeric <= self.numbers[row.line]

    def names_in(self, row: Row) -> list[str]:
        """The row's cells, each above its column."""
        first, *rest = cells = row.cells
        extra = len(cells) - self.width
        if extra > 0 and cells[-1].strip() and all(_LEAD.fullmatch(c) for c in cells[:extra]):
            return cells[extra:]
        if extra == -1 and self._has_row_names and not re.search("[,;|#]", first):
            return ["", *cells]
        return [first.removeprefix("# "), *rest]

    def matches(self, row: Row) -> int:
        return len(self.names & set(map(folded, self.names_in(row))))

    def covers(self, row: Row) -> bool:
        """Whether the row has a name for most columns of numbers."""
        cells = self.names_in(row)
        named = {place for place, cell in enumerate(cells) if cell.strip()}
        needed = (self.numeric - {0}) or self.numeric or set(range(self.width))
        return filled_width(cells) <= self.width and 2 * len(named & needed) > len(needed)

    def detected(self, preamble: int) -> tuple[Row | None, Row | None, int]:
        """The header, its rival, and the index of the first row that looks like data."""
        rows = self.rows
        first = next((i for i in range(preamble, len(rows)) if self.is_data(rows[i])), len(rows))
        above = rows[preamble:first]
        named = [row for row in above if self.matches(row) and not self._is_remark(row)]
        if not named and first < len(rows) and self._has_wanted_names(rows[first]):
            named = [rows[first]]
        if named:
            best = max(named[::-1], key=self._merit)
            if self.covers(best) or not any(map(self.covers, rows[rows.index(best) : first])):
                return best, None, first
        if not self.numeric:
            plain = [row for row in rows if not self.shape.is_comment(row.cells)] or rows
            header = next(filter(self.covers, plain), plain[0])
            is_data = any(map(is_truth, header.cells))
            return None if is_data else header, None, rows.index(header)
        later = (row for row in rows[first:] if not self.numbers[row.line] and self.covers(row))
        rival = next((r for r in later if self.matches(r) and not self._is_remark(r)), None)
        if rival and not any(map(self.is_flawless, rows[first : rows.index(rival)])):
            return rival, None, first  # the numbers above it were in a title
        candidates = [row for row in above if self.covers(row) and not self._is_remark(row)]
        plain = [row for row in candidates if not self.shape.is_comment(row.cells)]
        last = [row for row in above[-1:] if not (plain and self.numbers[row.line])]
        if candidates := [row for row in candidates if row in plain or row in last]:
            header, other = self._among(candidates)
            return header, rival or other, first
        if first < len(rows) and self._is_numbered_header(rows[first], rows[first + 1 :]):
            return rows[first], rival, first
        # A row that is as wide as the table is data, though its numbers are missing.
        while first and self._lacks_only_numbers(rows[first - 1]):
            first -= 1
        if preamble < first < len(rows) and self._may_be_ragged(rows[first - 1], rows[first]):
            rival = rival or rows[first - 1]
        return None, rival, first

    def subheader(self, below: list[Row]) -> list[Row]:
        """The rows of units, or of further names, that stand between the header and the data."""
        found = list(takewhile(self._is_subheading, below[:-1]))
        rest = below[len(found) :]
        if found and filled_width(rest[0].cells) == 1:  # pandas names its index in a row of its own
            has_digit = [bool(_DIGIT.search(row.cells[0])) for row in rest]
            found += rest[:1] if has_digit[1:] and all(has_digit[1:]) and not has_digit[0] else []
        return found

    def _is_subheading(self, row: Row) -> bool:
        """`Ann,ND` is a flawed row of data, where `,kg` and `name,(kg)` are not."""
        words = self.shape.words(row.cells)
        if len(row.cells) != self.width or not words or self._resembles_data(row):
            return False
        others = [cell for place, cell in enumerate(row.cells) if place not in self.numeric]
        has_amount = any(_LOOSE_NUMBER.match(word.lstrip("<>~= ")) for word in words)
        if has_amount or self.numbers[row.line] or any(map(_DIGIT.search, others)):
            return False
        first = words[0].strip()  # (5) is an accountant's -5
        is_bracketed = first[0] in "([" and not marks_of(first[1:-1])
        return is_bracketed or len(words) > 1 or (bool(others) and is_blank(others))

    def _merit(self, row: Row) -> tuple[int, ...]:
        is_full = len(self.names_in(row)) >= self.width
        return self.matches(row), self.covers(row), is_full, not self.shape.is_comment(row.cells)

    def _among(self, candidates: list[Row]) -> tuple[Row, Row | None]:
        """Of the last few that touch: the one with the most names, and any rival to it."""
        block = candidates[-1:]
        for row in candidates[-2::-1]:
            block += [row] if row.line == block[-1].line - 1 else []
        while block[1:] and len(block[1].cells) >= self.width and self._resembles_data(block[0]):
            del block[0]
        if len(block) > 1 and any(map(_LOOSE_NUMBER.search, block[0].cells)):
            return block[0], block[1]
        eligible = block[: len(list(takewhile(self._is_subheading, block))) + 1]
        return max(eligible, key=lambda row: len({*self.names_in(row)} - {""})), None

    def _is_remark(self, row: Row) -> bool:
        """A comment is a header only if it has one name for each column."""
        cells = self.names_in(row)
        is_exact = filled_width(cells) <= self.width <= len(cells) or cells[0][1:2].isalpha()
        return self.shape.is_comment(row.cells) and not is_exact

    def _has_wanted_names(self, row: Row) -> bool:
        """For a row with numbers in it, since columns may be named by numbers."""
        found = self.names & set(map(folded, row.cells))
        return any(map(marks_of, found)) or bool(found and self.shape.words(row.cells))

    def _is_numbered_header(self, row: Row, below: list[Row]) -> bool:
        """Evenly spaced years above other numbers, or the `,0,1` that pandas writes."""
        below = [each for each in below if len(each.cells) == len(row.cells)]
        if row.cells == ["", *map(str, range(max(1, self.width - 1)))]:
            return bool(below) and all(each.cells[0] for each in below)
        places = sorted(self.numbers[row.line])

        def years(cells: list[str]) -> bool:
            if not all(_YEAR.fullmatch(cells[place]) for place in places):
                return False
            steps = {float(cells[b]) - float(cells[a]) for a, b in pairwise(places)}
            return bool(steps) and all(0 < abs(step) <= 10 for step in steps)

        return bool(below) and years(row.cells) and not any(years(each.cells) for each in below)

    @cached_property
    def _numbered(self) -> list[Row]:
        return [r for r in self.rows if len(r.cells) == self.width and self.is_data(r)]

    @cached_property
    def _has_row_names(self) -> bool:
        names = [row.cells[0] for row in self._numbered]
        is_full = any(row.cells[-1].strip() for row in self._numbered)
        may_be = self.row_names != "none" and 0 not in self.numeric
        may_be |= self.row_names == "words or counts" and all(map(str.isdecimal, names))
        return may_be and is_full and len({*names}) == len(names)

    def _resembles_data(self, row: Row) -> bool:
        """Whether it shares a key, or a word for no value, with a row of numbers."""
        return any(
            own.strip() and own == cell and not is_missing(own)
            for other in self._numbered
            if other is not row
            for own, cell in zip(row.cells, other.cells, strict=False)
        )

    def _may_be_ragged(self, row: Row, below: Row) -> bool:
        is_comment = row.cells[0].lstrip().startswith("#") or self.shape.is_comment(row.cells)
        return bool(self.numbers[row.line]) and row.line == below.line - 1 and not is_comment

    def _lacks_only_numbers(self, row: Row) -> bool:
        filled = [place for place, cell in enumerate(row.cells) if cell.strip()]
        is_full = len(row.cells) == self.width and not self.shape.is_comment(row.cells)
        return is_full and len(filled) == self.width - len(self.numeric) > 1
