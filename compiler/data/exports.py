"""Headers that look like data, as widely used systems write them."""

import re
from collections.abc import Sequence

from .table import Row

# Each matches the rows of one header, with tabs between the cells. The first row has the names.
_HEADERS = (
    r"(.*\n){1,2}\{.ImportId.:.*\n",  # Qualtrics
    r".*\n\d+[snd](\t\d+[snd])+\n",  # RDB, of the USGS: the width and type of each field
    r"(Title\t.*\n)?CDID\t.*\n(.*\n){0,7}?Important notes.*\n",  # the UK's ONS
    r"GEO.ID\t.*\n(Geography|id)\t.*\n",  # the US Census
    r".*\\time(_period)?\t.*\n",  # Eurostat, whose names are years
    r"Student\tID\t.*\n(\t.*\n)?Points Possible\t.*\n",  # the grade book of Canvas
)
_HEADER = re.compile("|".join(_HEADERS), re.IGNORECASE)


def known_header(rows: Sequence[Row]) -> list[Row]:
    """The first of the rows, if they are such a header."""
    lines = ("\t".join(" ".join(cell.split()) for cell in row.cells) + "\n" for row in rows[:12])
    match = _HEADER.match("".join(lines))
    return list(rows[: match[0].count("\n")]) if match else []
