"""What the subcommands share."""

import argparse
import math
from contextlib import suppress

SPEC_HELP = "a spec file, a catalogue name or an expression"


class UsageError(Exception):
    """The command line is wrong, which gives the usage and exit status 2."""


def finite(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace("\N{MINUS SIGN}", "-"))):
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def level(text: str) -> float:
    with suppress(argparse.ArgumentTypeError):
        if 0 < finite(text) < 1:
            return finite(text)
    raise argparse.ArgumentTypeError(f"must lie between 0 and 1, as 0.95 does, not {text}")


def _parameter(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    with suppress(argparse.ArgumentTypeError):
        return name.strip(), finite(value)
    raise argparse.ArgumentTypeError(f"{text!r} is not a name and a number, as in target=0.5")


def add_parameters(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--param",
        action="append",
        default=[],
        type=_parameter,
        metavar="k=v",
        help="the value of a parameter",
    )


def add_variables(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--variables",
        type=lambda text: {"variables": text.replace(",", " ").split()},
        default={},
        dest="keys",
        metavar="x,y",
        help="the variables of an expression, in the order of their arguments (default: x)",
    )
