"""From the flags of `momentc run` and `momentc sql` to a spec and a question."""

import argparse
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from os.path import isfile
from typing import Any

from ..building.loader import compile
from ..frontend.diagnostics import Source
from ..frontend.files import is_for_a_table, load
from ..frontend.spec import RANKS
from ..frontend.syntax import SHORTHAND, Syntax, parse
from ..graph.expectations import RATES
from ..graph.variables import Declared
from ..tables.question import FILE, OPTIONS, Question, covariates_by_output, listed
from ..tables.written import Written
from .question import design_of
from .usage import UsageError

_ASSIGNMENT = re.compile(r"\s*([A-Za-z]\w*)\s*=(.*)", re.DOTALL)
_OF_A_TABLE = ("compare", "baseline", "contrast", "null", "covariates", "allocation", "absorb")


class Binding:
    """One statistic of data files, with no comparison or test, is printed as a summary."""

    def __init__(self, arguments: argparse.Namespace, *, reads_files: bool) -> None:
        self.arguments, text = arguments, arguments.spec
        self.split = getattr(arguments, "split", None)
        self.files = len(arguments.files) if reads_files and arguments.compare is None else 1
        if (self.split is not None or getattr(arguments, "sample", None)) and (
            arguments.compare is not None or not reads_files
        ):
            raise UsageError("--split and --sample are for data files, in the place of --compare")
        has_several = re.search(r"[`'\"]|\b(slopes|factor)\s*\(", text) or RANKS.search(text)
        is_single = not ((has_several and not isfile(text)) or is_for_a_table(text))
        is_test = arguments.command == "power" or arguments.simultaneous or arguments.arms
        is_test = is_test or any(getattr(arguments, k) is not None for k in _OF_A_TABLE)
        self.is_summary = reads_files and is_single and not is_test

        matches = [(flag, _ASSIGNMENT.fullmatch(flag)) for flag in arguments.column]
        assigned = [(match[1], match[2]) for _, match in matches if match]
        self.written, self.columns = Written.of(text), dict[str, Any](assigned)
        spec, keys = self.written.spec, {}
        if spec is None and is_single and reads_files:
            keys = self._keys_of_expression()
            spec = load(text, **keys) if self.is_summary or keys["samples"][1:] else None
        if spec and reads_files:
            _check_names("--column", "variable", [name for name, _ in assigned], spec.variables)
            _check_names(
                "--param", "parameter", [k for k, _ in arguments.param], [*spec.parameters]
            )
        samples = [
            [*map(Declared.of, s)] for s in (spec.samples if spec else keys.get("samples", []))
        ]
        self._name_columns(
            [v for s in samples for v in s], [f for f, match in matches if not match]
        )
        self.files_are_samples = len(samples) == self.files > 1 and self.split is None
        self.guesses = is_single and not (samples[1:] and arguments.compare is not None)
        if reads_files:
            self._check_samples(max(len(samples), 1))
        may_read_labels = any(role in ("==", "factor") for _, role in self.written.names())
        if self.is_summary and not may_read_labels:
            # Its own module gives the last digits that `momentc.compile` does.
            keys |= {"parameters": {**keys.get("parameters", {}), RATES: 0.0}, "expects": {}}
            if any(variable.width for sample in samples for variable in sample):
                keys["samples"] = [[self._as_given(v).text for v in sample] for sample in samples]
            written = Written.of(compile(text, **keys, only=["summary", self.question.part]))
            assert written.spec and spec
            self.written = written._replace(spec=replace(written.spec, expects=spec.expects))
        elif spec and not self.written.spec:
            self.written = self.written._replace(spec=spec)

    def _name_columns(self, variables: list[Declared], unnamed: list[str]) -> None:
        """A flag with no name goes to the next variable that has none."""
        widths, columns = {variable.name: variable.width for variable in variables}, self.columns
        rest = [name for name in widths or ["x"] if name not in columns]
        if len(unnamed) > len(rest):
            known = ", ".join(widths) or "x"
            raise UsageError(f"--column: more columns than variables ({known}); write NAME=COLUMN")
        columns.update(zip(rest, unnamed, strict=False))
        is_open = not (self.is_summary or self.written.spec)
        for name, text in columns.items():
            columns[name] = (
                text.split(",") if widths.get(name) or (is_open and "," in text) else text
            )
        names = [name for name, _ in self.written.names()]
        if (
            is_open
            and names
            and all(map(SHORTHAND.fullmatch, names))
            and {*names}.isdisjoint(columns)
        ):
            self.columns = dict(zip("x", columns.values(), strict=False))

    def _as_given(self, variable: Declared) -> Declared:
        """A set has as many columns as its flag lists."""
        if (name := variable.name) not in self.columns and variable.width:
            raise UsageError(f"{name} is a set of columns; list them, as in --column {name}=a,b,c")
        return Declared(name, variable.width and len(self.columns[name]))

    @property
    def given(self) -> dict[str, Any]:
        """The fields of a question that the flags set."""
        arguments, (roles, part) = self.arguments, design_of(self.arguments)
        fields = {name: getattr(arguments, name) for name in ("by", "timeseries", *OPTIONS)}
        fields |= {"columns": self.columns, "params": dict(arguments.param), "roles": roles}
        fields |= {"allocation": arguments.allocation, "has_arms": arguments.arms}
        fields["covariates"] = covariates_by_output(arguments.covariates)
        if arguments.command == "power":  # whose contrast is the plan's
            fields |= {"contrast": None, "roles": {k: v for k, v in roles.items() if k != "fpc"}}
        fields["split"] = FILE if self.files_are_samples else self.split
        if part == "timeseries" and getattr(arguments, "files", ())[1:]:  # each has its own chains
            fields["roles"] = roles | {"chain": [FILE, *listed(roles.get("chain"))]}
        return {k: v for k, v in fields.items() if v or type(v) in (float, str, int)}

    @cached_property
    def question(self) -> Question:
        try:
            return self.written.asked(Question(**self.given))
        except ValueError as error:
            raise UsageError(str(error)) from None

    def _keys_of_expression(self) -> dict[str, Any]:
        """A bare expression declares nothing: each name in it is a --param, or else a variable."""
        arguments, flagged = self.arguments, self.columns
        parameters = {name: 1.0 for name, _ in arguments.param}  # one build serves every value
        tree = parse(Source("<expression>", "functional", arguments.spec))
        written = list(dict.fromkeys(_names(tree)))
        if unused := [name for name in parameters if name not in written]:
            raise UsageError(f"--param: the expression has no {unused[0]}")
        taken = {*parameters, "pi", *filter(SHORTHAND.fullmatch, written)} - {*flagged}
        variables = [name for name in written if name not in taken] or [*flagged][:1] or ["x"]
        count = max(2, len(arguments.sample)) if self.split else self.files
        count = 1 if len(variables) == 1 and not self.split else count  # the files are pooled
        size, left_over = divmod(len(variables), count)
        if left_over:
            raise UsageError(
                f"the expression's variables ({', '.join(variables)}) do not divide among "
                f"{count} samples; write a spec file with the key `samples`"
            )
        if _takes_sets(tree):  # elsewhere a comma is part of a column's name
            widths = {name: text.count(",") + 1 for name, text in flagged.items() if "," in text}
            variables = [Declared(name, widths.get(name, 0)).text for name in variables]
        samples = [variables[start : start + size] for start in range(0, len(variables), size)]
        return {"samples": samples, "parameters": parameters}

    def _check_samples(self, samples: int) -> None:
        files, values = self.files, self.arguments.sample
        if samples > 1 and self.split is None and files not in (1, samples):
            raise UsageError(f"the spec has {samples} samples, so it takes one file or {samples}")
        if self.split is None:
            if values:
                raise UsageError(
                    "--sample names a value of the column of --split, which is not given"
                )
        elif samples == 1:
            raise UsageError("--split is for a spec of several samples; --by summarises each group")
        elif values and not len(values) == len({value.strip() for value in values}) == samples:
            raise UsageError(f"--sample must be given {samples} times, with different values")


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
