"""Show a statistic's formulas, the moments that they need, and the operation counts."""

import argparse

from ..progress import doing
from .usage import SPEC_HELP, UsageError, add_variables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("spec", metavar="SPEC", help=SPEC_HELP)
    add_variables(parser)
    add(
        "--bracket",
        action="append",
        default=[],
        metavar="B",
        help="also show this bracket, such as 1,2^2,12",
    )
    add("--format", choices=("text", "latex"), default="text", help="default: %(default)s")
    add("--studentized", action="store_true", help="the formulas of the Studentized statistic")
    add("--full", action="store_true", help="print long formulas too, which can take a minute")


def run(arguments: argparse.Namespace) -> int:
    from ..analysis.report import report
    from ..analysis.typeset import as_latex, as_text
    from ..calculus.notation import parse_bracket
    from ..frontend.files import load

    try:
        for bracket in arguments.bracket:
            parse_bracket(bracket)
    except ValueError as error:
        raise UsageError(str(error)) from None
    spec = load(arguments.spec, **arguments.keys)
    with doing(f"writing out the formulas of {spec.name}"):
        sections = report(
            spec, arguments.bracket, studentized=arguments.studentized, full=arguments.full
        )
    print((as_latex if arguments.format == "latex" else as_text)(sections))
    return 0
