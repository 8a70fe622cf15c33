"""The `momentc` command.

Each subcommand is a module with `add_arguments(parser)` and `run(arguments) -> int`, and a
docstring whose first line is its help. A module imports what is slow only inside `run`.
"""

import argparse
import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from ..errors import BuildError
from ..version import VERSION
from . import catalogue, explain, gen, power, run, simulate, sql
from .usage import UsageError

_COMMANDS = {
    "gen": gen,
    "run": run,
    "power": power,
    "sql": sql,
    "explain": explain,
    "simulate": simulate,
    "list": catalogue,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 1 on a failure; exits with 2 on wrong usage."""
    parser = argparse.ArgumentParser(
        prog="momentc",
        description="Compile a function of moments into code for its bias-reduced estimate, "
        "standard error and confidence interval.",
    )
    parser.add_argument("--version", action="version", version=f"momentc {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        summary = (module.__doc__ or "").partition("\n")[0]
        module.add_arguments(commands.add_parser(name, help=summary, description=summary))
    if not (sys.argv[1:] if argv is None else argv):
        parser.exit(2, parser.format_help())
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a doc or a path may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), _interrupted_on_termination():
            warnings.showwarning = _show_warning
            status: int = _COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except UsageError as error:
        commands.choices[arguments.command].error(str(error))
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, BuildError, ImportError) as error:
        return _say(str(error))
    except MemoryError:
        return _say("out of memory")
    except KeyboardInterrupt:
        return _say("interrupted")
    return status


@contextmanager
def _interrupted_on_termination() -> Iterator[None]:
    """A cancelled job then removes its scratch files, as Ctrl-C does."""
    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread may
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _say(f"warning: {message}")


def _say(message: str) -> int:
    print(f"momentc: {message}", file=sys.stderr)
    return 1
