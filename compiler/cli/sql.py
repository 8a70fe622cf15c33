"""Print the query that takes a spec's sums in a database, for `momentc run --sums` to finish."""

import argparse

from .question import add_question, add_source
from .run_output import write_text
from .usage import SPEC_HELP, UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help=SPEC_HELP)
    add_source(parser, required=True)
    parser.add_argument(
        "--dialect",
        default="duckdb",
        metavar="D",
        help="such as postgres, sqlite, spark, clickhouse, bigquery or snowflake "
        "(default: %(default)s)",
    )
    add_question(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..sql.engines import engine_named
    from ..sql.exported import printed
    from ..sql.source import Source
    from .binder import Binding

    try:
        engine = engine_named(arguments.dialect)
    except ValueError as error:
        raise UsageError(str(error)) from None
    binding = Binding(arguments, reads_files=False)
    source = Source.of(engine, arguments.table, arguments.query)
    write_text(printed(binding.written, binding.question, engine, source) + "\n", "sql")
    return 0
