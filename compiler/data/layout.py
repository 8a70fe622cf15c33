"""Finding the table among the first rows of a text file or a sheet: its width, header and start."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .spelling import folded, is_missing, marks_of
from .table import Options, Row, Table, Wanted, quoted

HEAD_ROWS = 1000
_RULE = re.compile(r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*|```\w*")
_LOOSE_NUMBER = re.compile(r"(?<![\w.])\d+(?![^\W\d])")


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip()


def is_rule(cells: Sequence[str]) -> bool:
    """A line of dashes, or the fence around text that was pasted from Markdown."""
    text = " ".join(cells).strip()
    return len(text) < 1000 and bool(_RULE.fullmatch(text))


def filled_width(cells: Sequence[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)


@dataclass(frozen=True)
class Layout:
    width: int  # of a typical row of data
    numeric: frozenset[int]  # the columns that hold mostly numbers
    above: list[Row]  # titles and the like
    header: Row | None
    data: list[Row]
    matches: int  # how many of the wanted names the header has
    rival: Row | None  # another row that might be the header

    @property
    def regular(self) -> bool:
        return sum(len(row.cells) == self.width for row in self.data) >= 0.9 * len(self.data)

    @property
    def header_fits(self) -> bool:
        """Separators at the end of a line do not count."""
        if self.header is None:
            return False
        needed = min(self.width, max((filled_width(row.cells) for row in self.data), default=0))
        return filled_width(self.header.cells) <= self.width and len(self.header.cells) >= needed


def find_layout(head: Sequence[Row], options: Options, wanted: Wanted) -> Layout:
    return _Finder(head, options, wanted).layout()


def adopt(layout: Layout, table: Table) -> None:
    """Give the table its columns, and say what was inferred."""
    header, unit, given = layout.header, table.unit, table.options.header
    if given and header is None:
        raise table.error(f"--header names {unit} {given}, which is blank or too far down")
    if not layout.data:
        raise table.error("there are no rows of data" if header else "it is empty")
    if layout.rival:
        first, second = sorted([header or layout.data[0], layout.rival])
        raise table.error(
            f"the table may start at {unit} {first.line} ({_shown(first)}) or at {unit} "
            f"{second.line} ({_shown(second)}); give the header's {unit} with --header N, or "
            f"--no-header if there is none, and leave out what is not data with --drop-lines"
        )
    if layout.above and given is None:
        start, end = layout.above[0].line, layout.above[-1].line
        lines = f"{unit} {start}" if start == end else f"{unit}s {start} to {end}"
        text = _shown(layout.above[0])
        table.say(f"skipped {lines} above the table ({text}); --header N says where it starts")
    if header is None and given is None:
        line = layout.data[0].line
        table.say(f"no header found, so {unit} {line} is data; if it is one, give --header {line}")
    names = [cell.strip() for cell in header.cells] if header else [""] * layout.width
    table.columns, table.sample = names, layout.data[:200]
    used = {place for row in layout.data for place, cell in enumerate(row.cells) if cell.strip()}
    table.unused = frozenset(
        place
        for place, name in enumerate(names)
        if not name and (place not in used or (place == 0 and header and _counts_rows(layout.data)))
    )


def _shown(row: Row) -> str:
    return quoted(" ".join(filter(None, row.cells)).strip())


def _counts_rows(rows: Sequence[Row]) -> bool:
    """Whether the first column is the index that R and pandas write."""
    firsts = [row.cells[0].strip() for row in rows if not is_rule(row.cells)]
    return any(firsts == [str(n + start) for n in range(len(firsts))] for start in (0, 1))


class _Finder:
    def __init__(self, head: Sequence[Row], options: Options, wanted: Wanted) -> None:
        self.options = options
        filled = [row for row in head if not is_blank(row.cells)]
        self.rows = [row for row in filled if not is_rule(row.cells)]
        self.numbers = {
            row.line: {place for place, cell in enumerate(row.cells) if marks_of(cell)}
            for row in self.rows
        }
        body = self._body([row.line for row in filled if is_rule(row.cells)])
        widths = Counter(len(row.cells) for row in body)
        of_text = {len(row.cells) for row in self.rows if not self.numbers[row.line]}
        self.width = max(widths, key=lambda w: (widths[w], w in of_text, w), default=0)
        body = [row for row in body if len(row.cells) == self.width]
        self.numeric = frozenset(p for p in range(self.width) if self._is_numeric(body, p))
        # A small number is a position, so a cell that equals it proves nothing.
        self.names = {
            folded(name) for name in wanted.names if not name.isdecimal() or int(name) > self.width
        } - {""}

    def _body(self, rules: list[int]) -> list[Row]:
        """Rows that are surely data: the later ones with numbers, below any dashed line."""
        rows = [row for row in self.rows if row.line > (self.options.header or 0)]
        numbered = [row for row in rows if self.numbers[row.line]]
        numbered = [row for row in numbered if not _is_comment(row)] or numbered
        if not numbered:
            return rows
        rule = max((line for line in rules if line < numbered[-1].line), default=0)
        numbered = [row for row in numbered if row.line > rule]
        return numbered[len(numbered) // 3 :]

    def _is_numeric(self, body: list[Row], place: int) -> bool:
        present = [row for row in body if not is_missing(row.cells[place], self.options.missing)]
        return 2 * sum(place in self.numbers[row.line] for row in present) > len(present)

    def _is_data(self, row: Row) -> bool:
        if row.cells[0].strip() == "#" or row.cells[0].startswith("# "):
            return False
        if len(row.cells) != self.width:
            cells = [cell for cell in row.cells if cell.strip()]
            return len(cells) == len(self.numbers[row.line]) and (len(cells) > 1 or self.width < 3)
        if self.numbers[row.line] & self.numeric:
            return True
        cells = [row.cells[place].strip() for place in self.numeric]
        return any(cells) and all(is_missing(cell, self.options.missing) for cell in cells)

    def _uncommented(self, row: Row) -> Row:
        """`numpy.savetxt` writes its header as a comment."""
        first, *rest = row.cells
        if first.strip() == "#" and len(rest) == self.width:
            return Row(row.line, rest)
        return Row(row.line, [first.removeprefix("# "), *rest])

    def _matches(self, row: Row) -> int:
        return len(self.names & set(map(folded, self._uncommented(row).cells)))

    def _covers(self, row: Row) -> bool:
        """Whether the row has a name for most columns of numbers."""
        cells = self._uncommented(row).cells
        named = {place for place, cell in enumerate(cells) if cell.strip()}
        needed = (self.numeric - {0}) or self.numeric or set(range(self.width))
        return filled_width(cells) <= self.width and 2 * len(named & needed) > len(needed)

    def layout(self) -> Layout:
        rows, given = self.rows, self.options.header
        header, rival, start = None, None, 0
        if given:
            header = next((row for row in rows if row.line == given), None)
        elif given is None and rows:
            header, rival, start = self._detected()
        if header:
            start = rows.index(header) + 1
        data = rows[start:]
        above = [row for row in rows[:start] if row is not header]
        matches = self._matches(header) if header else 0
        header = header and self._uncommented(header)
        if header and len(header.cells) == self.width - 1 and len(data) > 2 and _counts_rows(data):
            header = Row(header.line, ["", *header.cells])  # R gives its row names no heading
        return Layout(self.width, self.numeric, above, header, data, matches, rival)

    def _detected(self) -> tuple[Row | None, Row | None, int]:
        """The header, its rival, and the first row that looks like data."""
        rows = self.rows
        first = next((i for i, row in enumerate(rows) if self._is_data(row)), len(rows))
        named = [row for row in rows[:first] if self._matches(row)]
        if not named and first < len(rows):  # columns may be named by numbers, such as years
            cells = set(map(folded, rows[first].cells))
            named = [rows[first]] if any(map(marks_of, self.names & cells)) else []
        if named:
            best = max(named[::-1], key=lambda row: (self._matches(row), self._covers(row)))
            if self._covers(best) or not any(map(self._covers, rows[rows.index(best) : first])):
                return best, None, first
        if not self.numeric:
            return next(filter(self._covers, rows), rows[0]), None, first
        later = (row for row in rows[first:] if not self.numbers[row.line] and self._covers(row))
        rival = next(filter(self._matches, later), None)
        if rival and not any(map(self._is_flawless, rows[first : rows.index(rival)])):
            return rival, None, first  # the numbers above it were in a title
        candidates = list(filter(self._covers, rows[:first]))
        if not candidates:
            # A row that is as wide as the table is data, though its numbers are missing.
            while first and self._lacks_only_numbers(rows[first - 1]):
                first -= 1
            if 0 < first < len(rows) and self._may_be_ragged(rows[first - 1], rows[first]):
                rival = rival or rows[first - 1]
            return None, rival, first
        header = candidates[-1]
        if len(candidates) > 1 and candidates[-2].line == header.line - 1:
            spoilt = any(_LOOSE_NUMBER.search(cell) for cell in header.cells)
            rival = rival or (candidates[-2] if spoilt else None)
        return header, rival, first

    def _is_flawless(self, row: Row) -> bool:
        return len(row.cells) == self.width and self.numeric <= self.numbers[row.line]

    def _may_be_ragged(self, row: Row, below: Row) -> bool:
        return bool(self.numbers[row.line]) and row.line == below.line - 1 and not _is_comment(row)

    def _lacks_only_numbers(self, row: Row) -> bool:
        filled = [place for place, cell in enumerate(row.cells) if cell.strip()]
        return len(row.cells) == self.width and len(filled) == self.width - len(self.numeric) > 1


def _is_comment(row: Row) -> bool:
    return row.cells[0].lstrip().startswith("#")
