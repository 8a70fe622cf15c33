"""The flags that say what is asked of the rows, which `momentc run` and `momentc sql` share."""

import argparse
from typing import Any

from .usage import UsageError, add_parameters, finite, level

_ROLES = {
    "fweights": "how many times each row counts",
    "weights": "sampling or inverse-probability weights",
    "cluster": "the user, firm or site that a row belongs to",
    "cluster2": "a second kind of cluster that crosses the first, as years do firms",
    "strata": "the stratum of a survey",
    "fpc": "the number of units in the population of the row's stratum",
    "chain": "which independent run of a series a row is in",
}


def add_question(parser: argparse.ArgumentParser, *, is_plan: bool = False) -> None:
    """A plan has one sample, so the flags of groups and comparisons are left out."""
    add = parser.add_argument
    add(
        "--column",
        action="append",
        default=[],
        metavar="x=NAME",
        help="the column of a variable, by name or, in a data file, by number from 1; "
        "q=a,b,c for a set",
    )
    add_parameters(parser)
    add("--level", type=level, metavar="L", help="default: 0.95")
    add("--contrast", choices=("difference", "ratio", "lift"), help="default: difference")
    sides = "two-sided", "less", "greater", "symmetric"
    add("--alternative", choices=sides, help="of the intervals and tests (default: two-sided)")
    add(
        "--covariates",
        action="append",
        metavar="EXPRESSION",
        help="a column or statistic from before the treatment, to adjust for; may be repeated",
    )
    if not is_plan:
        _add_comparisons(parser)

    add = parser.add_argument_group("rows that are not independent draws").add_argument
    for role, meaning in _ROLES.items():
        add(f"--{role}", metavar="COLUMN", help=meaning)
    # Its abbreviations would otherwise also stand for --cluster2.
    add(*("--cluster"[:end] for end in range(4, 9)), dest="cluster", help=argparse.SUPPRESS)
    add("--timeseries", action="store_true", help="the rows are a series; each file is a chain")


def _add_comparisons(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("groups, comparisons and tests").add_argument
    add(
        "--by",
        action="append",
        default=[],
        metavar="COLUMN",
        help="one summary for each key; give it again for more columns of keys",
    )
    add("--compare", metavar="COLUMN", help="a line for each of its values, against the baseline")
    add("--baseline", metavar="VALUE", help="default: the first in order")
    add("--null", type=finite, metavar="T", help="adds a p-value; with --compare, it is no effect")
    add("--simultaneous", action="store_true", help="the intervals hold for all lines at once")
    add("--absorb", metavar="COLUMN", help="in linear_regression, a constant for each of its keys")
    add("--arms", action="store_true", help="gives each arm's own statistics, and no contrasts")
    add(
        "--allocation",
        type=_allocation,
        metavar="SHARES",
        help="equal, or as in a=0.9,b=0.1; it warns if the units do not follow them",
    )

    add = parser.add_argument_group("methods").add_argument
    add("--method", choices=("nested", "series", "abc", "jackknife", "ewc"), help="of the limits")
    add("--estimator", choices=("guarded", "factorial", "power", "jackknife"))
    add("--order", type=int, metavar="K", help="the highest for the estimate and the limits")


def _allocation(text: str) -> str | dict[str, float]:
    pairs = (part.rpartition("=") for part in text.split(","))
    return text if text == "equal" else {arm: finite(share) for arm, _, share in pairs}


def add_source(group: Any, *, required: bool = False) -> None:
    add = group.add_mutually_exclusive_group(required=required).add_argument
    add("--table", metavar="NAME", help="a table or view, as NAME or SCHEMA.NAME")
    add("--query", metavar="SELECT", help="a statement whose rows are to be read")


def design_of(arguments: argparse.Namespace) -> tuple[dict[str, str], str]:
    """The columns of the design by their roles, and the part of a module that takes them."""
    from ..tables.question import part_for

    roles = {role: getattr(arguments, role) for role in _ROLES if getattr(arguments, role)}
    try:
        return roles, part_for(roles, arguments.timeseries, "--{}".format)
    except ValueError as error:
        raise UsageError(str(error)) from None
