"""Reading the tables in data files, chunk by chunk. It knows no statistics.

| step                               | modules                                              |
| what a file is                     | source, formats                                      |
| its rows                           | text, workbook, columnar, json_lines; each a `Table` |
| text to fields                     | decoding, dialect, plain_blocks                      |
| where a table starts, and ends     | layout, header, exports; rows; all by `shape`        |
| which columns, and their cells     | columns; numbers, missing_codes, spelling; keys      |
| rows that may not be data          | doubts; totals by label, coincidences among `held`   |
| whether they are independent       | autocorrelation, series                              |
| sums that a database took          | sums                                                 |

A row is left out, or a value changed, only where the format, a flag or arithmetic shows it. A doubt
is a note, through `Options.say`. A fault is a ValueError that names its place and its flag.
"""

from importlib.util import find_spec

for _library in ("pyarrow", "openpyxl", "tqdm"):
    if find_spec(_library) is None:
        raise ImportError(
            f"reading data files needs {_library}, of the extra 'data': "
            "in momentc's source folder, run pip install '.[data]'"
        )
