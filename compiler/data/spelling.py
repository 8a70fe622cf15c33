"""How numbers, missing values and column names are written. The patterns suit `re` and RE2."""

import re
import unicodedata
from collections.abc import Sequence

MISSING: tuple[str, ...] = ("", "na", "n/a", "<na>", "nan", "-nan", "null", "none", "\\n", "\\\\n")
MISSING += (".", "..", "...", ":")  # of SAS, Stata and statistics offices
MISSING += ("#n/a", "#nv", "#n/d", "#n/b", "#i/t", "#н/д", "#yok", "#saknas!", "#puuttuu!")  # Excel
UNSAVED = "(a formula with no saved value)"
TRUTH = ("false", "true")
UNIT = "[%$€£¥₹₩₽]"
GROUPING = " '"  # between thousands, besides whichever of point and comma is not the decimal mark
OTHER_MARK = {".": ",", ",": "."}
TYPOGRAPHY = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{THIN SPACE}": " ",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
        "\N{ZERO WIDTH SPACE}": "",
        "\0": "",
        **{chr(ord(plain) + 0xFEE0): plain for plain in "0123456789+-.,"},  # full width
    }
)


def _number(mark: str) -> str:
    other = OTHER_MARK[mark]
    thousands = "|".join(f"(?:[{separator}][0-9]{{3}})+" for separator in other + GROUPING)
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{thousands}))"
    exponent = "(?:[eE][-+]?|[dD][-+])[0-9]+"  # Fortran's D needs a sign or a point: 3d6 is text
    finite = f"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:{exponent})?"
    finite += f"|[0-9]*[{mark}][0-9]+[dD][0-9]+"
    return f"^[-+]?(?:{finite}|(?i:inf|infinity))$"


NUMBER = {mark: _number(mark) for mark in OTHER_MARK}
_COMPILED = {mark: re.compile(pattern) for mark, pattern in NUMBER.items()}
WITH_UNIT = f"^(?P<sign>[-+]?)(?P<before>{UNIT}?) ?(?P<number>.*?) ?(?P<after>{UNIT}?)$"
_WITH_UNIT = re.compile(WITH_UNIT)
has_unit = re.compile(UNIT).search


def marks_of(cell: str) -> set[str]:
    """The decimal marks under which the cell is a number."""
    plain = (cell if cell.isascii() else cell.translate(TYPOGRAPHY)).strip()
    if has_unit(plain) and (parts := _WITH_UNIT.match(plain)):
        plain = parts["sign"] + parts["number"]
    return {mark for mark, pattern in _COMPILED.items() if pattern.match(plain)}


def is_truth(cell: str) -> bool:
    return cell.strip().lower() in TRUTH


def is_value(cell: str) -> bool:
    return bool(marks_of(cell)) or is_truth(cell)


def is_missing(cell: str, others: Sequence[str] = ()) -> bool:
    return cell.strip().lower() in (*MISSING, *(other.strip().lower() for other in others))


def clock(ticks: int, digits: int, *, with_days: bool = False) -> str:
    """A duration, given in units of which a second has 10^digits."""
    seconds, fraction = divmod(abs(ticks), 10**digits)
    hours = "{} days {:02}".format(*divmod(seconds // 3600, 24)) if with_days else seconds // 3600
    text = f"{'-' * (ticks < 0)}{hours:0>2}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{text}.{fraction:0{digits}}".rstrip("0") if fraction else text


def folded(name: str) -> str:
    """A column's name, whatever its letter case, spaces and underscores."""
    return re.sub(r"[\s_\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())
