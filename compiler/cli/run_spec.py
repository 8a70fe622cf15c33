"""The spec of `momentc run`, checked against the flags, and compiled."""

import argparse
import re
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ..building.loader import compile
from ..frontend.diagnostics import Source
from ..frontend.files import load
from ..frontend.syntax import Syntax, parse
from ..frontend.translate import SHORTHAND
from ..graph.variables import Declared
from .usage import UsageError

if TYPE_CHECKING:
    from ..tables.written import Written

_ASSIGNMENT = re.compile(r"\s*([A-Za-z]\w*)\s*=(.*)", re.DOTALL)


def _assignments(flags: Sequence[str]) -> tuple[list[tuple[str, str]], list[str]]:
    """The values of --column that name their variable, and those that do not."""
    matches = [(text, _ASSIGNMENT.fullmatch(text)) for text in flags]
    assigned = [(match[1], match[2]) for _, match in matches if match]
    return assigned, [text for text, match in matches if not match]


def bound(
    arguments: argparse.Namespace, part: str
) -> tuple[ModuleType, list[list[Declared]], dict[str, str]]:
    """The compiled module, its variables, and the columns that the flags give to those."""
    assigned, unassigned = _assignments(arguments.column)
    spec, keys = load(arguments.spec), {}
    if spec.origin == "<expression>":
        keys = _expression_keys(arguments, dict(assigned))
        spec = load(arguments.spec, **keys)
    _check_names("--column", "variable", [name for name, _ in assigned], spec.variables)
    _check_names("--param", "parameter", [name for name, _ in arguments.param], [*spec.parameters])
    _check_samples(arguments, len(spec.samples))
    columns = dict(assigned)
    rest = [variable for variable in spec.variables if variable not in columns]
    if len(unassigned) > len(rest):
        raise UsageError(f"--column: more columns than variables ({', '.join(spec.variables)})")
    columns.update(zip(rest, unassigned, strict=False))
    declared = [[_as_given(Declared.of(text), columns) for text in each] for each in spec.samples]
    for variable in (variable for each in declared for variable in each if variable.width):
        columns.update(zip(variable.columns, columns.pop(variable.name).split(","), strict=True))
    if spec.samples != spec.columns:
        keys["samples"] = [[variable.text for variable in each] for each in declared]
    only = ["summary", part, *["grouped"] * (part == "clustered")]
    return compile(arguments.spec, **keys, only=only), declared, columns


def columns_for(flags: Sequence[str], written: "Written") -> dict[str, Any]:
    """As `momentc.run` takes them. A flag with no name goes to the next variable that has none."""
    assigned, unassigned = _assignments(flags)
    found = dict(assigned)
    declared = {v.name: v.width for each in written.declared for v in each}
    rest = [name for name in declared or ["x"] if name not in found]
    if len(unassigned) > len(rest):
        raise UsageError("--column: more columns than variables; write each as NAME=COLUMN")
    found.update(zip(rest, unassigned, strict=False))
    is_set = {name: declared.get(name, "," in text) for name, text in found.items()}
    return {name: text.split(",") if is_set[name] else text for name, text in found.items()}


def _as_given(variable: Declared, columns: Mapping[str, str]) -> Declared:
    """A set has as many columns as its flag lists."""
    if not variable.width:
        return variable
    if (name := variable.name) not in columns:
        raise UsageError(f"{name} is a set of columns; list them, as in --column {name}=a,b,c")
    return Declared(name, columns[name].count(",") + 1)


def _expression_keys(arguments: argparse.Namespace, flagged: Mapping[str, str]) -> dict[str, Any]:
    """A bare expression declares nothing: each name in it is a --param, or else a variable."""
    parameters = {name: 1.0 for name, _ in arguments.param}  # one build serves every value
    tree = parse(Source("<expression>", "functional", arguments.spec))
    written = list(dict.fromkeys(_names(tree)))
    if unused := [name for name in parameters if name not in written]:
        raise UsageError(f"--param: the expression has no {unused[0]}")
    variables = [
        name
        for name in written
        if name in flagged or not (name in parameters or name == "pi" or SHORTHAND.fullmatch(name))
    ] or [*flagged][:1] or ["x"]  # fmt: skip
    count = max(2, len(arguments.sample)) if arguments.split else len(arguments.files)
    count = 1 if len(variables) == 1 and not arguments.split else count  # the files are pooled
    size, left_over = divmod(len(variables), count)
    if left_over:
        raise UsageError(
            f"the expression's variables ({', '.join(variables)}) do not divide among {count} "
            "samples; write a spec file with the key `samples`"
        )
    if _takes_sets(tree):  # elsewhere a comma is part of a column's name
        widths = {name: text.count(",") + 1 for name, text in flagged.items() if "," in text}
        variables = [Declared(name, widths.get(name, 0)).text for name in variables]
    samples = [variables[start : start + size] for start in range(0, len(variables), size)]
    return {"samples": samples, "parameters": parameters}


def _names(tree: Syntax) -> Iterator[str]:
    if tree.kind == "name":
        yield tree.word
    for operand in tree.operands:
        yield from _names(operand)


def _takes_sets(tree: Syntax) -> bool:
    is_call = tree.kind == "call" and tree.word in ("sum", "count", "resid", "slope", "intercept")
    return is_call or tree.kind == "index" or any(map(_takes_sets, tree.operands))


def _check_names(flag: str, kind: str, names: list[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            offer = f"only {', '.join(known)}" if known else "nor any other"
            raise UsageError(f"{flag}: the spec has no {kind} {name!r}, {offer}")
        if names.count(name) > 1:
            raise UsageError(f"{flag}: {name} is given twice")


def _check_samples(arguments: argparse.Namespace, samples: int) -> None:
    files, values = len(arguments.files), arguments.sample
    if samples > 1 and arguments.split is None and files not in (1, samples):
        raise UsageError(f"the spec has {samples} samples, so it takes one file or {samples}")
    if arguments.split is None:
        if values:
            raise UsageError("--sample names a value of the column of --split, which is not given")
    elif samples == 1:
        raise UsageError("--split is for a spec of several samples; --by summarises each group")
    elif values and not len(values) == len({value.strip() for value in values}) == samples:
        raise UsageError(f"--sample must be given {samples} times, with different values")
