"""Plan an experiment of two arms from past data: its size, its least effect or its power."""

import argparse
import warnings

from . import run as of_files
from .run_output import write_table
from .usage import UsageError, finite

_UNSET = (
    "compare",
    "baseline",
    "null",
    "allocation",
    "method",
    "estimator",
    "order",
    "split",
    "absorb",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the plan; give a flag again for more lines").add_argument
    add("--effect", action="append", type=finite, metavar="E", help="the contrast to detect")
    add("--n", action="append", type=int, metavar="N", help="the units of both arms")
    add("--power", action="append", type=finite, metavar="P", help="default: 0.8")
    add("--share", type=finite, default=0.5, metavar="S", help="that is treated (default: 0.5)")
    of_files.add_arguments(parser, is_plan=True)
    parser.set_defaults(**dict.fromkeys(_UNSET), by=[], sample=[], simultaneous=False, arms=False)


def run(arguments: argparse.Namespace) -> int:
    from ..tables.planning import Plan, planned

    if arguments.sums:
        raise UsageError("--sums is for momentc run; give the rows, or their database")
    given = arguments.effect, arguments.n, arguments.power, arguments.contrast or "difference"
    try:
        plan = Plan.of(*given, arguments.share)
    except ValueError as error:
        raise UsageError(str(error)) from None
    table = planned(of_files.rows_of_files(arguments)[0], plan)
    for text in table.warnings:
        warnings.warn(text, RuntimeWarning, stacklevel=1)
    write_table(table, arguments.format)
    return 0
