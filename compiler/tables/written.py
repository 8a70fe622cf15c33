"""The spec that `momentc.run` is given, of whatever kind, parsed."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any, NamedTuple

from ..building.names import unpacked
from ..errors import SpecError
from ..frontend.diagnostics import Source, printable
from ..frontend.files import catalogue, load, table_with_outputs
from ..frontend.spec import Spec, checked
from ..frontend.syntax import Syntax, parse
from ..graph.variables import Declared
from .frames import shown
from .question import Question

FITS = ("slope", "slopes", "resid", "intercept")  # the functions that take regressors


class Written(NamedTuple):
    """A spec of any kind, parsed. Without `spec`, its names are columns."""

    sources: dict[str, Source]  # by output
    spec: Spec | None = None
    module: ModuleType | None = None
    is_named: bool = False  # its outputs have names that their author chose

    @classmethod
    def of(cls, given: Any) -> "Written":
        if isinstance(given, ModuleType):
            found = unpacked(getattr(given.__spec__, "name", ""))
            return cls._of_spec(found[0] if found else _declaration_of(given))._replace(
                module=given
            )
        if isinstance(given, Mapping):
            return cls(_sources("outputs", given), is_named=True)
        if not isinstance(given, str | os.PathLike):
            raise TypeError(f"a spec is a name, a path, an expression or a dict, not {given!r:.60}")
        if table := table_with_outputs(given):
            origin, outputs = printable(os.fspath(given)), table.pop("outputs")
            if "functional" in table:
                raise SpecError(f"{origin}: give either functional or outputs, not both")
            spec = checked(table | {"functional": ""}, origin)
            if not {"variables", "samples"} & {*table}:
                spec = replace(spec, samples=())
            return cls(_sources(origin, outputs), spec, is_named=True)
        spec = load(given)
        if spec.origin == "<expression>":
            return cls({str(given): Source(spec.origin, "functional", str(given))})
        return cls._of_spec(spec)

    @classmethod
    def _of_spec(cls, spec: Spec) -> "Written":
        return cls({spec.name: Source(spec.origin, "functional", spec.functional)}, spec)

    @property
    def declared(self) -> list[list[Declared]]:
        return [[*map(Declared.of, each)] for each in self.spec.samples] if self.spec else []

    @property
    def definitions(self) -> dict[str, Source]:
        spec = self.spec
        return (
            {k: Source(spec.origin, f"define.{k}", v) for k, v in spec.define.items()}
            if spec
            else {}
        )

    def parameters(self, question: Question) -> dict[str, float]:
        return {**(self.spec.parameters if self.spec else {}), **question.params}

    def names(self) -> Iterator[tuple[str, str]]:
        """Each name that is written, and the function of regressors that it stands in, if any."""

        def walk(tree: Syntax, within: str) -> Iterator[tuple[str, str]]:
            if tree.kind == "name":
                yield tree.word, within
            for k, operand in enumerate(tree.operands):
                is_regressor = tree.word == "factor" or (tree.word in FITS and k > 0)
                yield from walk(operand, tree.word if is_regressor else "")

        for source in (*self.sources.values(), *self.definitions.values()):
            yield from walk(parse(source), "")


def _sources(origin: str, outputs: Any) -> dict[str, Source]:
    if not isinstance(outputs, Mapping) or not outputs:
        raise SpecError(f"{origin}: the outputs must be a table of one or more name = expression")
    for name, text in outputs.items():
        if not isinstance(name, str) or not isinstance(text, str):
            raise SpecError(f"{origin}: {shown(name)}: an output's name and expression are text")
        if text in catalogue():
            raise SpecError(f"{origin}: {shown(name)}: write an expression, not a spec's name")
    return {name: Source(origin, shown(name), text) for name, text in outputs.items()}


def _declaration_of(module: ModuleType) -> Spec:
    """A vendored module has no functional to read, but each variable stands in one for it."""
    widths = getattr(module, "_SET_WIDTHS", {})
    samples = [[Declared(name, widths.get(name, 0)).text for name in s] for s in module.SAMPLES]
    keys = {"samples": samples, "parameters": module.PARAMETERS, "functional": "0"}
    return checked(keys, "<module>", module._NAME)
