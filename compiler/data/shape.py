"""What a table's rows are like, and so which rows are unlike the others."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .spelling import is_missing, is_value

COMMENT_MARKS = ("#", "@")
_ROWS = r"(?:rows?|zeilen?|lignes?|filas?|righe|riga|linhas?|строк.?|行)"
_COUNT = rf"\(\d+ {_ROWS}(?: affected)?\)|\d+ rows? (?:in set.*|selected\.)"
_RULE = re.compile(rf"(?=.*[-=_]{{3}})[-=_+|:\s]*|```\w*|{_COUNT}", re.IGNORECASE)
_SHEET_ERROR = re.compile(r"#[¡¿]?[^\sa-z]+[!?]")


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip()


def is_rule(cells: Sequence[str]) -> bool:
    """A line of dashes, the fence around text from Markdown, or a database's count of rows."""
    return bool(_RULE.fullmatch(" ".join(cells).strip()))


def is_footnote(cells: Sequence[str]) -> bool:
    return filled_width(cells) == 2 and cells[0].isdecimal() and len(cells[1].split()) > 1


def filled_width(cells: Sequence[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


@dataclass(frozen=True)
class Shape:
    width: int = 0
    least_width: int = 0  # without the columns that are only padding
    numeric: frozenset[int] = frozenset()  # the columns that hold mostly numbers
    marks: tuple[str, ...] = ()  # of comments; not one that most rows start with, as colours do
    missing: Sequence[str] = ()
    padded: bool = False  # short rows are in order

    def fits(self, cells: Sequence[str]) -> bool:
        return filled_width(cells) <= self.width and (self.padded or len(cells) >= self.least_width)

    def _under_numbers(self, cells: Sequence[str]) -> list[str]:
        return [cell for place, cell in enumerate(cells) if place in self.numeric]

    def words(self, cells: Sequence[str]) -> list[str]:
        """The text that stands where numbers belong."""
        found = self._under_numbers(cells)
        return [cell for cell in found if not (is_value(cell) or is_missing(cell, self.missing))]

    def is_prose(self, cells: Sequence[str]) -> bool:
        """A title, a heading or a note."""
        values = sum(map(is_value, cells))
        if self.fits(cells):
            return not values and bool(self.words(cells))
        if not self.words(cells) and any(map(is_value, self._under_numbers(cells))):
            return False  # it is only cut short, or runs on
        return 2 * values < sum(bool(cell.strip()) for cell in cells)

    def is_marked(self, cells: Sequence[str]) -> bool:
        first = cells[0].strip()
        return first.startswith(self.marks) and not (
            is_missing(first, self.missing) or _SHEET_ERROR.fullmatch(first)
        )

    def is_comment(self, cells: Sequence[str]) -> bool:
        """A mark is not enough, since `#12` and `@ann` can start a row of data."""
        mark, after = cells[0].strip()[:1], cells[0].strip()[1:2]
        if not self.is_marked(cells):
            return mark in COMMENT_MARKS and not after.isalnum() and not self.fits(cells)
        if not self.fits(cells) or (0 in self.numeric and not after.isdigit()):
            return True
        return not after.isalnum() and (len(cells) < self.least_width or self.is_prose(cells))
