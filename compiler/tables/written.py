"""The spec that `momentc.run` is given, of whatever kind, parsed."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from types import ModuleType
from typing import Any, NamedTuple

from ..building import kernel
from ..building.names import unpacked
from ..errors import SpecError
from ..frontend.diagnostics import Source, printable
from ..frontend.files import load
from ..frontend.forms import definitions_of, names_in, sources_of
from ..frontend.spec import Spec, checked
from ..frontend.syntax import parse
from ..graph.variables import Declared
from .question import Question


class Written(NamedTuple):
    """A spec of any kind, parsed. Without `spec`, its names are columns."""

    sources: dict[str, Source]  # by output
    spec: Spec | None = None
    module: ModuleType | None = None
    is_named: bool = False  # its outputs have names that their author chose

    @classmethod
    def of(cls, given: Any) -> "Written":
        if isinstance(given, ModuleType):
            if keys := kernel.keys_text_of(given):  # it is compiled again, for what is asked
                return cls._of_spec(checked(json.loads(keys), "<module>"))
            found = unpacked(getattr(given.__spec__, "name", ""))
            return cls._of_spec(found[0] if found else _declaration_of(given))._replace(
                module=given
            )
        if hasattr(given, "shape"):
            raise TypeError("the spec comes first, and then the data")
        if isinstance(given, list | tuple) and all(isinstance(each, str) for each in given):
            given = dict(zip(given, given, strict=True))
        spec = load(given)
        if spec.origin == "<expression>":
            return cls({str(given): Source(spec.origin, "functional", str(given))})
        if spec.origin == "<outputs>":
            return cls(sources_of(spec), is_named=True)
        return cls._of_spec(spec)

    @classmethod
    def _of_spec(cls, spec: Spec) -> "Written":
        return cls(sources_of(spec), spec, is_named=bool(spec.outputs))

    @property
    def declared(self) -> list[list[Declared]]:
        return [[*map(Declared.of, each)] for each in self.spec.samples] if self.spec else []

    @property
    def variables(self) -> list[str]:
        """Every name that may stand for a column."""
        declared = (variable.name for sample in self.declared for variable in sample)
        return [*dict.fromkeys([*declared, *(name for name, _ in self.names())])]

    def columns(self, question: Question) -> list[str]:
        """Returns those of its names that stand for nothing else."""
        taken = {*self.parameters(question), *self.definitions, "pi"}
        return [name for name in self.variables if name not in taken]

    def asked(self, question: Question) -> Question:
        """Returns the question as it applies to this spec."""
        texts = (source.text for source in (*self.sources.values(), *self.definitions.values()))
        if question.absorb is not None:
            question = replace(question, roles={"cluster": question.absorb, **question.roles})
        return replace(question, has_totals=any(re.search(r"\btotal\s*\(", t) for t in texts))

    @property
    def definitions(self) -> dict[str, Source]:
        return definitions_of(self.spec) if self.spec else {}

    def parameters(self, question: Question) -> dict[str, float]:
        return {**(self.spec.parameters if self.spec else {}), **question.params}

    def names(self) -> Iterator[tuple[str, str]]:
        """Each name that is written, and the function of regressors that it stands in, if any."""
        if self.spec and self.spec.unknowns:  # it declares all that it reads
            return
        for source in (*self.sources.values(), *self.definitions.values()):
            yield from names_in(parse(source))


def covariates_of(question: Question) -> Written:
    """Each is named by its text. A bare column stands for its mean."""
    texts = (text for texts in question.covariates.values() for text in texts)
    sources = {text: Source("<covariates>", printable(repr(text))[:80], text) for text in texts}
    for text in sources:
        with suppress(SpecError):
            if parse(sources[text]).kind != "name":
                continue
        if "(" not in text:
            sources[text] = replace(sources[text], text=f"mean(`{text.strip('`')}`)")
    return Written(sources, is_named=True)


def _declaration_of(module: ModuleType) -> Spec:
    """A vendored module has no functional to read, but each variable stands in one for it."""
    widths = kernel.set_widths_of(module)
    samples = [[Declared(name, widths.get(name, 0)).text for name in s] for s in module.SAMPLES]
    keys = {"samples": samples, "parameters": module.PARAMETERS, "functional": "0"}
    return checked(keys, "<module>", kernel.name_of(module))
