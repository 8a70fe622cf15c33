"""Summarise a data file: the estimate, its standard error and its confidence interval."""

import argparse
import re
import sys
import warnings
from os import stat
from os.path import realpath
from typing import TYPE_CHECKING, Any

from .question import add_question, add_source, design_of
from .run_output import FORMATS, write_summary, write_table
from .usage import SPEC_HELP, UsageError

if TYPE_CHECKING:
    from ..data.table import Options
    from ..tables.rows import Rows
    from .binder import Binding

# The values are those of `data.dialect`, which is too slow to import here.
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "none": "\x1f"}


def add_arguments(parser: argparse.ArgumentParser, *, is_plan: bool = False) -> None:
    add = parser.add_argument
    add("spec", metavar="SPEC", help=SPEC_HELP)
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="a table, a folder of Parquet parts, a DuckDB or SQLite file, or - for standard "
        "input; several are pooled, or are one for each sample",
    )
    add_question(parser, is_plan=is_plan)
    if not is_plan:
        add("--split", metavar="COLUMN", help="the column that says which sample a row is in")
        add(
            "--sample",
            action="append",
            default=[],
            metavar="VALUE",
            help="a value of --split, once for each sample in order (default: sorted)",
        )
        add("--b", dest="by", action="append", help=argparse.SUPPRESS)  # and not --baseline
    add("--format", choices=FORMATS, default="table", help="default: %(default)s")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="a progress bar on a long file (default: on a terminal)",
    )

    add_source(
        group := parser.add_argument_group("a DuckDB or SQLite file, or sums from any database")
    )
    add = group.add_argument
    add("--fetch", action="store_true", help="hold the columns in memory, for what needs the rows")
    add("--sums", action="store_true", help="the files hold rows of the query of `momentc sql`")
    add("--t", dest="timeseries", action="store_true", help=argparse.SUPPRESS)  # and not --table

    add = parser.add_argument_group("reading, where the file leaves a doubt").add_argument
    add("--delimiter", type=_delimiter, metavar="D", help="a character, tab, space or none")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", type=_encoding, metavar="NAME", help="such as cp1251 or shift_jis")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, by name or by number from 1")
    add("--header", type=_line, metavar="LINE", help="the header's line; those above are skipped")
    add("--no-header", dest="header", action="store_const", const=0, help="the first line is data")
    add(
        "--drop-lines",
        action="extend",
        default=[],
        type=_lines,
        metavar="LINES",
        help="lines or rows to leave out, such as 2 or 1-40,97- or, in one file, a.csv:2",
    )
    add(
        "--comment",
        action="append",
        default=[],
        metavar="TEXT",
        help="leave out the lines that start with this",
    )
    add(
        "--missing",
        action="append",
        default=[],
        metavar="TEXT",
        help="another way in which a missing value is written, such as -999",
    )
    add("--pad-rows", action="store_true", help="fields that a short line lacks are missing")
    add("--no-quotes", action="store_true", help="quotation marks are ordinary text")
    # These abbreviations would otherwise also stand for other flags.
    add("--e", dest="encoding", type=_encoding, help=argparse.SUPPRESS)
    add("--m", dest="missing", action="append", help=argparse.SUPPRESS)
    add("--com", dest="comment", action="append", help=argparse.SUPPRESS)
    add("--keep-total", action="store_true", help="rows labelled as totals are data")


def run(arguments: argparse.Namespace) -> int:
    if arguments.arms and arguments.compare is None and not arguments.sums:
        raise UsageError("--arms needs --compare")
    rows, binding, unassigned = rows_of_files(arguments)
    from ..tables.tabulate import tabulate

    table = tabulate(rows)
    if binding.is_summary and (missing := int(table["omitted"].sum()) - unassigned):
        _note(f"left out {missing} row{'s' * (missing > 1)} with a missing value")
    for text in table.warnings:
        warnings.warn(text, RuntimeWarning, stacklevel=1)
    if arguments.arms and not rows.outputs.is_contrast:
        raise UsageError("--arms needs --compare, and a spec of one sample")
    if binding.is_summary:
        write_summary(table, arguments.by, binding.written.declared, arguments.format)
    else:
        write_table(table.arms if arguments.arms else table, arguments.format)
    return 0


def rows_of_files(arguments: argparse.Namespace) -> tuple["Rows", "Binding", int]:
    """Returns them, the flags as they were understood, and how many rows are in no sample."""
    from ..sql.files import dialect_of_file

    if len(set(arguments.by)) < len(arguments.by):
        raise UsageError("--by names a column twice")
    if arguments.files.count("-") > 1:
        raise UsageError("standard input can be read only once")
    if stray := {file for file, _ in arguments.drop_lines} - {"", *arguments.files}:
        raise UsageError(f"--drop-lines names {min(stray)!r}, which is not among the files")
    design_of(arguments)
    dialect = None if arguments.files[1:] or arguments.sums else dialect_of_file(arguments.files[0])
    if not dialect and (arguments.table, arguments.query, arguments.fetch) != (None, None, False):
        stat(arguments.files[0])  # it may not be there at all
        raise UsageError("--table, --query and --fetch are for one DuckDB or SQLite file")
    from ..sources.planner import planned
    from .binder import Binding

    binding = Binding(arguments, reads_files=not (dialect or arguments.sums))
    data, unassigned = _read(arguments, binding, dialect)
    rows = data if arguments.sums else planned(data, binding.written, binding.question)
    return rows, binding, unassigned


def _read(
    arguments: argparse.Namespace, binding: "Binding", dialect: str | None
) -> tuple[Any, int]:
    """Returns what the source gives, and how many rows --split has put in no sample."""
    paths, written = arguments.files, binding.written
    if not binding.files_are_samples and len({*map(realpath, paths)}) < len(paths):
        raise ValueError("a file is given twice, so its rows would count twice")
    if arguments.sums:
        from ..sql.exported import read_sums

        return read_sums(paths, _options(arguments), written, binding.given), 0
    if dialect:
        from ..sql import connections, database, files

        where = connections.DatabaseOptions(
            arguments.table, arguments.query, dialect, arguments.fetch
        )
        with files.opened(paths[0], dialect) as connection:
            return database.read(connection, written, binding.question, where, "--fetch"), 0
    options = _options(arguments)
    from ..sources.files import Files

    how = binding.guesses, binding.is_summary, arguments.sample
    source = Files(paths, options, written, binding.question, *how)
    return source.read(), source.split.unassigned


def _options(arguments: argparse.Namespace) -> "Options":
    from ..data.table import Options

    _keep_arrow_light()
    return Options(
        say=_note,
        encoding=arguments.encoding,
        delimiter=arguments.delimiter,
        decimal=arguments.decimal,
        header=arguments.header,
        sheet=arguments.sheet,
        comments=arguments.comment,
        drop=arguments.drop_lines,
        missing=arguments.missing,
        quotes=not arguments.no_quotes,
        pad_rows=arguments.pad_rows,
        keep_total=arguments.keep_total,
        progress=sys.stderr.isatty() if arguments.progress is None else arguments.progress,
    )


def _keep_arrow_light() -> None:
    """Settings for the whole process, so they are the command's to make and not the readers'."""
    import pyarrow

    pyarrow.set_memory_pool(pyarrow.system_memory_pool())  # its own holds on to 25 MB

    # Arrow imports pandas with its first array, which costs 0.2 s and 40 MB. If it finds none, it
    # looks again only when it is asked for a data frame.
    class NoPandas:
        def find_spec(self, name: str, *_: object, **__: object) -> None:
            if name == "pandas":
                raise ModuleNotFoundError(name)

    sys.meta_path.insert(0, finder := NoPandas())
    try:
        pyarrow.array([0])
    finally:
        sys.meta_path.remove(finder)


def _note(message: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"momentc: note: {message}", file=sys.stderr)  # clear of the progress bar


def _delimiter(text: str) -> str:
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise argparse.ArgumentTypeError("must be one character, or tab, space or none")
    return delimiter


def _encoding(text: str) -> str:
    try:
        "a".encode(text)
    except (LookupError, UnicodeError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a known encoding") from None
    return text


def _line(text: str) -> int:
    if not re.fullmatch("[1-9][0-9]{0,17}", text.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a line's number, counted from 1")
    return int(text)


def _lines(text: str) -> list[tuple[str, range]]:
    file, _, parts = text.rpartition(":")
    ranges = []
    for part in parts.split(","):
        first, dash, last = part.partition("-")
        stop = sys.maxsize if dash and not last.strip() else _line(last or first) + 1
        ranges.append(range(_line(first), stop))
        if not ranges[-1]:
            raise argparse.ArgumentTypeError(f"{part!r} ends before it starts")
    return [(file, lines) for lines in ranges]
