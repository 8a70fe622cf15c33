"""Finding the table among the first rows of a text file or a sheet: its width, header and start."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

from .exports import known_header
from .header import HeaderFinder, Places, RowNames, counts_rows
from .shape import COMMENT_MARKS, Shape, filled_width, is_blank, is_rule
from .spelling import has_unit, is_missing, is_truth, marks_of
from .table import Options, Row, Table, Wanted

HEAD_ROWS = 1000
REMARK = re.compile(r"\s*(#|@(\s|$))")


@dataclass(frozen=True)
class Layout:
    shape: Shape  # of a typical row of data
    above: list[Row]  # titles and the like
    header: Row | None
    data: list[Row]
    matches: int  # how many of the wanted names the header has
    rival: Row | None  # another row that might be the header
    subheader: list[Row]  # units and the like, between the header and the data
    has_row_names: bool  # the header was moved one column to the right

    @property
    def start(self) -> int:
        """The first line below the header, whose cells may hold line breaks in a text file."""
        last = self.subheader[-1] if self.subheader else self.header
        below = last.line + 1 + "".join(last.cells).count("\n") if last else self.data[0].line
        return min(below, self.data[0].line)

    @property
    def header_fits(self) -> bool:
        """Separators at the end of a line do not count."""
        if self.header is None:
            return False
        cells, width = self.header.cells, self.shape.width
        widest = max((filled_width(row.cells) for row in self.data), default=0)
        return filled_width(cells) <= width and len(cells) >= min(width, widest)


def find_layout(
    head: Sequence[Row], options: Options, wanted: Wanted, row_names: RowNames = "none"
) -> Layout:
    filled = [row for row in head if not is_blank(row.cells)]
    rows = [row for row in filled if not is_rule(row.cells)]
    first = options.header or 0
    known = known_header([r for r in rows if r.line >= first and not REMARK.match(r.cells[0])])
    if known := known if known and options.header in (None, known[0].line) else []:
        options = replace(options, header=known[0].line)
        rows = [row for row in rows if not known[0].line < row.line <= known[-1].line]
    numbers = _places_of_numbers(rows)
    body = _body(rows, numbers, [row.line for row in filled if is_rule(row.cells)], options)
    shape = _shape(body, rows, numbers, options)
    finder = HeaderFinder(rows, numbers, shape, wanted, row_names)
    header, rival, start = None, None, 0
    if options.header:
        header = next((row for row in rows if row.line == options.header), None)
    elif options.header is None and rows:
        header, rival, start = finder.detected(_preamble(finder))
    if header:
        start = rows.index(header) + 1
    above = [row for row in rows[:start] if row is not header]
    data = [row for row in rows[start:] if not shape.is_comment(row.cells)]
    subheader = finder.subheader(data) if header else []
    data = data[len(subheader) :]
    matches = finder.matches(header) if header else 0
    written = len(header.cells) if header else 0
    header = header and Row(header.line, finder.names_in(header))
    has_row_names = header is not None and len(header.cells) > written
    if header and len(header.cells) == shape.width - 1 and counts_rows(data, least=3):
        header = Row(header.line, ["", *header.cells])
    return Layout(shape, above, header, data, matches, rival, known[1:] + subheader, has_row_names)


def adopt(layout: Layout, table: Table) -> None:
    """Give the table its columns, and say what was inferred."""
    header, unit, given = layout.header, table.unit, table.options.header
    if given and header is None:
        raise table.error(f"--header names {unit} {given}, which is blank or too far down")
    if not layout.data:
        raise table.error("there are no rows of data" if header else "it is empty")
    if layout.rival:
        first, second = map(table.place, sorted([header or layout.data[0], layout.rival]))
        raise table.error(
            f"the table may start at {first} or at {second}; give the header's {unit} with "
            "--header N, or --no-header, and leave out what is not data with --drop-lines"
        )
    if layout.above and given is None:
        start, end = layout.above[0].line, layout.above[-1].line
        lines = f"{unit} {start}" if start == end else f"{unit}s {start} to {end}"
        text = layout.above[0].shown
        table.say(f"skipped {lines} above the table ({text}); --header N says where it starts")
    if layout.has_row_names and not counts_rows(layout.data):
        table.say("the header is one name short, so the first column is taken for row names")
    if header and not known_header([header, *layout.subheader]):
        for row in layout.subheader:
            table.say(f"{table.place(row)} is taken for part of the header")
    if header and given is None and any(map(marks_of, header.cells)) and not layout.matches:
        table.say(f"{unit} {header.line} is taken for the header; if it is data, give --no-header")
    if header is None and given is None:
        line = layout.data[0].line
        table.say(f"no header found, so {unit} {line} is data; if it is one, give --header {line}")
    names = [cell.strip() for cell in header.cells] if header else [""] * layout.shape.width
    table.columns, table.sample, table.preamble = names, layout.data, layout.above
    used = {place for row in layout.data for place, cell in enumerate(row.cells) if cell.strip()}
    if header and (layout.has_row_names or counts_rows(layout.data)):
        used.discard(0)  # an index
    table.unused = frozenset(p for p, name in enumerate(names) if not name and p not in used)
    least = max((p + 1 for p in range(len(names)) if p not in table.unused), default=1)
    table.shape = replace(layout.shape, width=len(names), least_width=least)


def _places_of_numbers(rows: Sequence[Row]) -> Places:
    """`5%` is a number among its like, and a name above plain numbers."""
    numbers = {row.line: {p for p, cell in enumerate(row.cells) if marks_of(cell)} for row in rows}
    units = [(row.line, p) for row in rows for p in numbers[row.line] if has_unit(row.cells[p])]
    with_unit = Counter(place for _, place in units)
    every = Counter(place for places in numbers.values() for place in places)
    for row in rows:  # True may also be a name, but not beside numbers
        if numbers[row.line]:
            numbers[row.line] |= {p for p, cell in enumerate(row.cells) if is_truth(cell)}
    for line, place in units:
        if 2 * with_unit[place] <= every[place]:
            numbers[line].remove(place)
    return numbers


def _body(rows: list[Row], numbers: Places, rules: list[int], options: Options) -> list[Row]:
    """Rows that are surely data: the later ones with numbers, below any dashed line."""
    rows = [row for row in rows if row.line > (options.header or 0)]
    numbered = [row for row in rows if numbers[row.line]]
    numbered = [row for row in numbered if not REMARK.match(row.cells[0])] or numbered
    if not numbered:
        return [row for row in rows if not REMARK.match(row.cells[0])] or rows
    rule = max((line for line in rules if line < numbered[-1].line), default=0)
    numbered = [row for row in numbered if row.line > rule]
    return numbered[len(numbered) // 3 :]


def _shape(body: list[Row], rows: list[Row], numbers: Places, options: Options) -> Shape:
    widths = Counter(len(row.cells) for row in body)
    of_text = {len(row.cells) for row in rows if not numbers[row.line]}
    width = max(widths, key=lambda w: (widths[w], w in of_text, w), default=0)
    body = [row for row in body if len(row.cells) == width]

    def is_numeric(place: int) -> bool:
        present = [row for row in body if not is_missing(row.cells[place], options.missing)]
        return 2 * sum(place in numbers[row.line] for row in present) > len(present)

    starts = Counter(row.cells[0].lstrip()[:1] for row in body)
    marks = tuple(mark for mark in COMMENT_MARKS if 2 * starts[mark] <= len(body))
    numeric = frozenset(filter(is_numeric, range(width)))
    return Shape(width, width, numeric, marks, options.missing, options.pad_rows)


def _preamble(finder: HeaderFinder) -> int:
    """How many rows are running text, in which a line may have the table's width by chance."""
    rows, shape = finder.rows, finder.shape
    runs = [list(run) for is_data, run in groupby(rows, finder.is_data) if is_data]
    if not runs:
        return 0
    above = rows[: rows.index(max(runs, key=len)[0])]

    def weight(row: Row) -> int:
        if shape.is_comment(row.cells):
            return 0
        if filled_width(finder.names_in(row)) > shape.width:
            return shape.is_prose(row.cells)
        is_header = finder.matches(row) and finder.covers(row)
        return -len(rows) if is_header else -3 * finder.is_flawless(row)

    scores = [0, *accumulate(map(weight, above))]
    # Rows with a stray separator look like prose too, but no gap sets them apart.
    has_gap = rows[len(above)].line - rows[0].line > len(above)
    return scores.index(max(scores)) if max(scores) >= (2 if has_gap else 6) else 0
