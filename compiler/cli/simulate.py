"""Simulate the bias, RMSE and coverage of each method, under a law or on your own data."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

from ..frontend.spec import Spec
from ..graph.variables import Declared
from .usage import SPEC_HELP, UsageError, add_parameters, add_variables, finite, level

_MOST_ROWS = 100_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("spec", metavar="SPEC", help=SPEC_HELP)
    add_variables(parser)
    add(
        "--dist",
        action="append",
        required=True,
        metavar="LAW",
        help='a law of scipy.stats, such as "gamma(4)", or a data file to resample; '
        "once, once for each sample, or once for each variable",
    )
    add(
        "--n",
        type=_sizes,
        default="10,30,100",
        metavar="N,...",
        help="sample sizes; 20:40 for two unequal samples (default: %(default)s)",
    )
    add(
        "--replications",
        "--reps",
        type=_whole,
        default=10_000,
        metavar="R",
        help="default: %(default)s",
    )
    add("--seed", type=_whole, default=0, help="default: %(default)s")
    add("--level", type=level, default=0.95, metavar="L", help="default: %(default)s")
    add("--truth", type=finite, metavar="VALUE", help="the true value, if it cannot be computed")
    add_parameters(parser)
    add(
        "--column",
        action="append",
        default=[],
        metavar="x=NAME",
        help="the column of a variable, in a data file; q=a,b,c for a set",
    )
    add("--format", choices=("table", "json", "csv"), default="table", help="default: %(default)s")
    add("--plot", type=Path, metavar="FILE", help="also draw the results: PNG, SVG or PDF")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="a progress bar (default: on a terminal)",
    )


def run(arguments: argparse.Namespace) -> int:
    from ..analysis.numeric import checked_parameters
    from ..analysis.simulation import Simulation, true_value
    from ..analysis.simulation_output import Results
    from ..building.loader import compile
    from ..extras import optional
    from ..frontend.analyse import analyse
    from ..frontend.files import load

    spec = load(arguments.spec, **arguments.keys)
    functional = analyse(spec)
    sizes = _for_each_sample(arguments.n, len(spec.samples))
    if arguments.replications < 2:
        raise UsageError("--replications must be 2 or more")
    try:
        parameters = checked_parameters(functional, dict(arguments.param))
    except TypeError as error:
        raise UsageError(str(error)) from None
    if arguments.plot:
        _check_plot(arguments.plot)
    laws = _laws(arguments, spec)
    simulation = Simulation(
        laws=laws,
        variables=[Declared.of(text) for sample in spec.samples for text in sample],
        parameters=parameters,
        truth=true_value(functional, laws, parameters)
        if arguments.truth is None
        else arguments.truth,
        module=compile(arguments.spec, **arguments.keys, only=["jackknife", "interval"]),
        replications=arguments.replications,
        level=arguments.level,
        seed=arguments.seed,
    )
    with optional("tqdm", "stats").tqdm(
        total=len(sizes) * arguments.replications,
        unit=" samples",
        unit_scale=True,
        leave=False,
        disable=not (sys.stderr.isatty() if arguments.progress is None else arguments.progress),
    ) as bar:
        found = [simulation.run(n, bar.update) for n in sizes]
    results = Results(
        f"{spec.name} under {' and '.join(arguments.dist)}",
        simulation,
        [row for estimates, _ in found for row in estimates],
        [row for _, intervals in found for row in intervals],
    )
    print(getattr(results, arguments.format)())
    if arguments.plot:
        results.plot(arguments.plot)
    return 0


def _laws(arguments: argparse.Namespace, spec: Spec) -> list[Any]:
    from ..analysis.sampling import BadLaw, laws_for

    try:
        return laws_for(arguments.dist, spec.columns, _columns(arguments.column, spec))
    except BadLaw as error:
        raise UsageError(f"--dist: {error}") from None


def _columns(flags: list[str], spec: Spec) -> dict[str, str]:
    """As for `run`: those with no `x=` go to the other variables in order, and a set has a list."""
    known = [name for sample in spec.columns for name in sample]
    columns = dict(text.partition("=")[::2] for text in flags if "=" in text)
    rest = [name for name in spec.variables if name not in columns]
    unnamed = [text for text in flags if "=" not in text]
    if len(unnamed) > len(rest):
        raise UsageError(f"--column: more columns than variables ({', '.join(spec.variables)})")
    columns.update(zip(rest, unnamed, strict=False))
    for each in (Declared.of(text) for sample in spec.samples for text in sample):
        if each.width and each.name in columns:
            listed = columns.pop(each.name).split(",")
            if len(listed) != each.width:
                raise UsageError(
                    f"--column: {each.name} has {each.width} columns, not {len(listed)}; "
                    f"declare {each.name}[{len(listed)}] in --variables"
                )
            columns.update(zip(each.columns, listed, strict=True))
    if not all(name in known and column for name, column in columns.items()):
        raise UsageError(f"--column takes a variable and a column, as in {spec.variables[0]}=NAME")
    return columns


def _check_plot(path: Path) -> None:
    """Before the simulation, so that its time is not wasted."""
    from ..analysis.simulation_output import new_figure

    kinds = new_figure().canvas.get_supported_filetypes()
    if path.suffix and path.suffix[1:].lower() not in kinds:
        raise UsageError(f"--plot cannot write {path.suffix}; use .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise ValueError(f"{path.parent}: there is no such folder for the plot")


def _for_each_sample(sizes: list[tuple[int, ...]], samples: int) -> list[tuple[int, ...]]:
    if any(len(n) not in (1, samples) for n in sizes):
        raise UsageError(f"--n: the spec has {samples} sample{'s' * (samples > 1)}")
    return list(dict.fromkeys(n * (samples // len(n)) for n in sizes))


def _sizes(text: str) -> list[tuple[int, ...]]:
    sizes = [tuple(map(_whole, each.split(":"))) for each in text.split(",")]
    if not all(1 <= rows <= _MOST_ROWS for n in sizes for rows in n):
        raise argparse.ArgumentTypeError(f"a sample has from 1 to {_MOST_ROWS:,} rows")
    return sizes


def _whole(text: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text.strip().replace("_", "")):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text.replace("_", ""))
