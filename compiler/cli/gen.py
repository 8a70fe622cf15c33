"""Write the Python, NumPy and C files for each spec, and build the extension."""

import argparse
import shlex
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ..backends.targets import BACKENDS, checked_backends
from ..building.absent import NEEDS_ARRAYS
from ..errors import BuildError
from ..frontend.files import load
from ..frontend.spec import Spec
from ..graph.parts import OF_OUTPUTS, PARTS
from .usage import SPEC_HELP, UsageError, add_variables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("specs", nargs="*", metavar="SPEC", help=SPEC_HELP)
    add_variables(parser)
    parser.add_argument(
        "-o", "--out", type=Path, default=Path("generated"), metavar="DIR",
        help="each spec's files go to DIR/NAME/ (default: generated)",
    )  # fmt: skip
    parser.add_argument(
        "--backend", default=",".join(BACKENDS), metavar="B,...", help="default: %(default)s"
    )
    parser.add_argument(
        "--only", metavar="PART,...",
        help=f"generate these parts alone, of {', '.join([*PARTS, *OF_OUTPUTS])} "
        "(default: the spec's, or all)",
    )  # fmt: skip
    parser.add_argument(
        "--shared-runtime", action="store_true",
        help="make DIR a package, whose specs import one Python runtime. With no SPEC, generate "
        "again all those that it has",
    )  # fmt: skip
    parser.add_argument("--no-build", action="store_true", help="do not build the extension")
    parser.add_argument(
        "--check", action="store_true", help="write nothing, and exit with 1 if a file is stale"
    )


def _requests(arguments: argparse.Namespace) -> list[tuple[Spec, tuple[str, ...]]]:
    """Each spec, with its back ends."""
    from ..building import package

    try:
        backends = checked_backends(arguments.backend.replace(",", " ").split())
    except ValueError as error:
        raise UsageError(str(error)) from None
    if not arguments.specs:
        if arguments.shared_runtime and (members := package.specs_in(arguments.out)):
            return members
        reason = f", as {arguments.out} has none yet" * arguments.shared_runtime
        raise UsageError(f"the following arguments are required: SPEC{reason}")
    keys = arguments.keys if arguments.only is None else {**arguments.keys, "only": arguments.only}
    specs = _by_name([load(text, **keys) for text in arguments.specs])
    return [(spec, backends) for spec in specs.values()]


def run(arguments: argparse.Namespace) -> int:
    from .. import pipeline
    from ..backends.render import files_of
    from ..building import output, package
    from . import sizes

    requests, out = _requests(arguments), arguments.out
    shared = {
        backend for _, backends in requests for backend in backends if arguments.shared_runtime
    }
    runtimes, of_package = package.runtimes(sorted(shared))

    def rendered(backends: tuple[str, ...], spec: Spec, compiled: Any = None) -> dict[str, str]:
        keys = spec.table() if runtimes else {}
        return files_of(compiled or pipeline.compiled(spec), backends, runtimes, keys)

    # Every spec is compiled before any is written, so a fault in one changes nothing.
    generated, reports = {}, {}
    for spec, backends in requests:
        compiled = pipeline.compiled(spec, partial(_note_left_out, spec.name))
        texts = rendered(backends, spec, compiled)
        if backends == ("python",):
            for part in (part for part in spec.only if part in PARTS and PARTS[part].needs_arrays):
                _note_left_out(spec.name, part, NEEDS_ARRAYS)
        generated[spec.name] = {file: text.encode() for file, text in texts.items()}
        trial = partial(rendered, backends)
        advice = "" if arguments.check else sizes.advice(spec, compiled, texts, trial)
        reports[spec.name] = [sizes.sizes_of(texts), *filter(None, [advice])]
    if arguments.check:
        return _check({out: of_package} | {out / name: files for name, files in generated.items()})
    if of_package:
        texts = {name: content.decode() for name, content in of_package.items()}
        _report(out, output.write_package(out, of_package), [sizes.sizes_of(texts)])
    status = 0
    for name, files in generated.items():
        try:
            changed = output.write(out / name, name, files, with_build=not arguments.no_build)
        except BuildError as error:
            print(f"momentc: {name}: {error}", file=sys.stderr)
            status = 1
        else:
            _report(out / name, changed, reports[name])
    for file in package.left_behind(out, runtimes) if runtimes else ():
        command = f"momentc gen --shared-runtime -o {shlex.quote(str(out))}"
        print(
            f"momentc: {file} is of another release, and no longer imports. Run: {command}",
            file=sys.stderr,
        )
    return status


def _check(folders: Mapping[Path, Mapping[str, bytes]]) -> int:
    from ..building.output import stale

    files = [folder / name for folder, own in folders.items() for name in stale(folder, own)]
    for file in files:
        print(f"momentc: {file} is stale or missing", file=sys.stderr)
    return int(bool(files))


def _report(folder: Path, changed: list[str], notes: list[str]) -> None:
    print(
        f"{folder}: {'wrote ' + ', '.join(sorted(changed)) if changed else 'up to date'}",
        flush=True,
    )
    for note in notes:
        print(f"    {note}", file=sys.stderr)


def _note_left_out(name: str, part: str, reason: str) -> None:
    print(f"momentc: {name}: {part} is left out: {reason}", file=sys.stderr)


def _by_name(specs: list[Spec]) -> dict[str, Spec]:
    named: dict[str, Spec] = {}
    for spec in specs:
        first = named.setdefault(spec.name, spec)
        if first.table() != spec.table():
            raise ValueError(
                f"{first.origin} and {spec.origin} are both named '{spec.name}', so one would "
                "overwrite the other; give each a spec file with a name of its own"
            )
    return named
