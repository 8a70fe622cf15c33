"""From what was written to the form of each output, and the columns of a frame that it reads."""

import math
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any

from ..frontend.forms import Form, Variable, Writer
from ..frontend.spec import Spec, checked
from ..frontend.syntax import SHORTHAND, Syntax, parse
from ..graph.outputs import SLOT
from .frames import Frame, offer, shown
from .question import CONTRASTS, Question, for_variable, listed
from .variables import columns_of_variables, regressors_of
from .written import Written


@dataclass(frozen=True, eq=False)
class Output(Form):
    """What one call of a module gives: a function of moments, or all that some equations do."""

    params: Mapping[str, float]
    keys: Mapping[str, Any]  # the spec's others
    module: ModuleType | None = None  # the caller's own
    own_params: Mapping[str, float] = field(default_factory=dict)  # by that module's names
    equations: Spec | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # of the columns of their sets

    __hash__, __eq__ = object.__hash__, object.__eq__  # each is a key to what is kept of it

    @property
    def is_opaque(self) -> bool:
        """Whether it has no formula, of which another spec could be written."""
        return self.functional == "0"

    @property
    def title(self) -> str:
        return self.name if self.equations else shown(self.name)

    def in_own_names(self, text: str, *, has_keys: bool = True) -> str:
        if self.equations:
            return re.sub(r"\b\w+\[\d+\]", lambda slot: self.labels.get(slot[0], slot[0]), text)
        return super().in_own_names(text, has_keys=has_keys)

    @property
    def spec_keys(self) -> dict[str, Any]:
        parameters = dict.fromkeys(self.params, 1.0)
        return {"samples": self.declared, "parameters": parameters, **self.keys}

    def contrasted(self, contrast: str) -> "Output":
        """Of two samples: the arm, and the baseline."""
        texts = (SLOT.sub(rf"c{s}_\2", f"({self.functional})") for s in (1, 2))
        keys = {key: value for key, value in self.keys.items() if key != "bounds"}
        functional = CONTRASTS[contrast].formula.format(*texts)
        return replace(
            self, functional=functional, samples=self.samples * 2, keys=keys, module=None
        )


class Outputs:
    """A question's outputs: as they are `given`, and as they are `asked`, with any contrast."""

    def __init__(self, written: Written, question: Question, frame: Frame) -> None:
        for name in (*question.keys, *question.design_columns):
            frame.require(name)
        self.question, self.given = question, _outputs_of(written, question, frame)
        first = self.given[0]
        self.is_contrast = question.compare is not None and len(first.samples) == 1
        if question.compare is not None and not self.is_contrast:
            if len(first.samples) > 2:
                raise ValueError("compare needs a spec of one sample, or of two")
            if question.contrast != "difference":
                raise ValueError("a spec of two samples is its own contrast; leave contrast out")
        self.asked = self.given
        if self.is_contrast and not first.is_opaque:
            self.asked = [output.contrasted(question.contrast) for output in self.given]

    @property
    def columns(self) -> list[Hashable]:
        samples = ((output, s) for output in self.given for s in range(len(output.samples)))
        return [*dict.fromkeys(column for output, s in samples for column in output.columns(s))]


def by_output(option: str, value: Any, names: Sequence[str], default: Any) -> list[Any]:
    """An option is one value for all outputs, or a dict by their names."""
    if not isinstance(value, Mapping):
        return [default if value is None else value] * len(names)
    for name in value.keys() - {*names}:
        raise ValueError(
            f"{option}: there is no output {shown(name)}; {offer(name, names, 'outputs')}"
        )
    return [value.get(name, default) for name in names]


def _of_equations(spec: Spec, question: Question, frame: Frame) -> Output:
    if isinstance(question.bounds, Mapping):
        raise ValueError("the outputs of equations have one pair of bounds, and not a dict")
    bound = dict(columns_of_variables(spec, question, frame))
    labels = {k: text for v, own in bound.items() for k, text in zip(v.columns, own, strict=True)}
    keys = spec.table() | {"samples": [[variable.text for variable in bound]], "only": None}
    keys |= {} if question.bounds is None else {"bounds": question.bounds}
    sample = tuple([*own.values()] if v.width else own.popitem()[1] for v, own in bound.items())
    spec = checked(keys, spec.origin)
    return Output(spec.name, "0", (sample,), question.params, {}, equations=spec, labels=labels)


def _outputs_of(written: Written, question: Question, frame: Frame) -> list[Output]:
    names = {*written.variables}
    known = names if written.spec is None else {*written.spec.parameters}
    for option, given, allowed in (
        ("params", question.params, known),
        ("columns", question.columns, names if written.declared else {*names, "x"}),
    ):
        for name in given.keys() - allowed:
            raise ValueError(
                f"{option}: the spec has no {shown(name)}; " + offer(name, sorted(allowed), "names")
            )
    if written.spec and written.spec.unknowns:
        return [_of_equations(written.spec, question, frame)]
    writer = _Writer(written, question, frame)
    outputs = [output for name in written.sources for output in writer.outputs(name)]
    bounds = by_output("bounds", question.bounds, [output.name for output in outputs], None)
    return [
        replace(output, module=written.module, own_params=question.params)
        if ends is None
        else replace(output, keys={**output.keys, "bounds": ends})
        for output, ends in zip(outputs, bounds, strict=True)
    ]


class _Writer(Writer):
    """Its columns are a frame's."""

    def __init__(self, written: Written, question: Question, frame: Frame) -> None:
        super().__init__(written.declared, written.parameters(question), written.definitions)
        self.written, self.question, self.frame = written, question, frame
        self.keeps_sets = written.module is not None

    def outputs(self, name: str) -> Iterator[Output]:
        spec, source = self.written.spec, self.written.sources[name]
        keys = {"order": spec.order} if spec else {}
        bounds = {"bounds": spec.bounds} if spec and any(map(math.isfinite, spec.bounds)) else {}
        for form in self.forms(name, source, is_named=self.written.is_named):
            if not all(form.samples):
                raise self.error("this does not depend on the data of every sample", parse(source))
            params = {slot: self.parameters[own] for own, slot in self.params.items()}
            yield Output(**vars(form), params=params, keys=keys | bounds)

    def variable(self, name: str) -> Variable:
        """Samples that are arms read the same column, which any of them may be given."""
        given, names = self.question.columns, [name]
        declared = next((v for each in self.declared for v in each if v.name == name), None)
        if declared and self.question.compare is not None:
            place = self.declared[self.sample_of[name]].index(declared)
            names += [each[place].name for each in self.declared if place < len(each)]
        found = [given[each] for each in names if each in given]
        found = found or [each for each in names if each in self.frame.names]
        if any(each != found[0] for each in found):
            raise ValueError(
                f"the arms must read one column for {' and '.join(dict.fromkeys(names))}; "
                f"name it, as in columns={{{name!r}: ...}}"
            )
        if declared and declared.width and not (found and isinstance(found[0], list | tuple)):
            raise ValueError(
                f"{name} is a set; list its columns, as in columns={{{name!r}: [...]}}"
            )
        own = found[0] if found else name
        for column in listed(own) or [name]:
            self.frame.require(column, for_variable(name) if declared else "")
        return list(own) if isinstance(own, list | tuple) else own

    def is_column(self, tree: Syntax) -> bool:
        name = tree.word
        if self.declared:
            return super().is_column(tree)
        if tree.kind != "name" or name in self.parameters or name in self.definitions:
            return False
        is_known = name in self.frame.names or name in self.question.columns
        return is_known or not (name == "pi" or SHORTHAND.fullmatch(name))

    def indicators(self, column: Hashable, tree: Syntax) -> Sequence[tuple[str, Hashable]]:
        return regressors_of(column, self.frame, is_factor=tree.kind == "call")
