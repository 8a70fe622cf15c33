"""From what was written to the form of each output, and the columns of a frame that it reads."""

import json
import math
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from types import ModuleType
from typing import Any

import numpy as np

from ..errors import SpecError
from ..frontend.analyse import analyse
from ..frontend.expects import expectations_of
from ..frontend.files import load
from ..frontend.forms import FITS, Form, columns_of
from ..frontend.moments import MOMENTS
from ..frontend.spec import EFFECTS, RANKS, Spec, checked
from ..frontend.syntax import parse
from ..graph.evaluate import at_rows
from ..graph.expectations import RATES
from ..graph.functional import Functional, Rates
from ..graph.node import ONE, Node
from ..graph.outputs import SLOT
from ..graph.variables import Declared
from .checks import Check
from .frames import Array, Frame, Indicator, Same, offer, shown, sources_of
from .question import CONTRASTS, Question
from .variables import changes_of, columns_of_variables
from .writer import FrameWriter
from .written import Written, covariates_of

COVARIATE = "\0"
_MOVED = "moved_regressors"
_NO_MEAN = re.compile(rf"\b({'|'.join({*MOMENTS, *FITS, 'total'} - {'mean', 'E'})})\(")


@dataclass(frozen=True, eq=False)
class Output(Form):
    """What one call of a module gives: a function of moments, or all that some equations do."""

    params: Mapping[str, float]
    keys: Mapping[str, Any]  # the spec's others
    module: ModuleType | None = None  # the caller's own
    own_params: Mapping[str, float] = field(default_factory=dict)  # by that module's names
    equations: Spec | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # of the columns of their variables
    told: dict[str, float] = field(default_factory=dict)  # of the data. Its contrast shares this

    __hash__, __eq__ = object.__hash__, object.__eq__  # each is a key to what is kept of it

    @property
    def is_opaque(self) -> bool:
        """Whether it has no formula, of which another spec could be written."""
        return self.functional == "0"

    @property
    def is_ranked(self) -> bool:
        return bool(RANKS.search(self.functional))

    @property
    def is_system(self) -> bool:
        """Whether it is fitted to each arm's rows alone, so that no spec has its contrast."""
        return self.is_opaque or self.is_ranked

    @property
    def title(self) -> str:
        return self.name if self.equations else shown(self.name)

    def in_own_names(self, text: str, *, has_keys: bool = True) -> str:
        if self.equations:
            slots = r"\b\w+\[\d+\]|(?:(?<= rows of )|(?<=, ))\w+(?=[\w\[\], ]*\)$)"
            return re.sub(slots, lambda slot: self.labels.get(slot[0], slot[0]), text)
        return super().in_own_names(text, has_keys=has_keys)

    @property
    def spec_keys(self) -> dict[str, Any]:
        parameters = dict.fromkeys(self.params, 1.0)
        return {"samples": self.declared, "parameters": parameters, **self.keys}

    @property
    def analysed(self) -> Functional:
        keys = self.spec_keys
        keys["parameters"][RATES] = 0.0
        try:
            return _analysed(self.functional, json.dumps(keys))
        except SpecError as error:
            raise SpecError(self.blamed(error)) from None

    @property
    def rates(self) -> Rates | None:
        """Those that it is made of, if its columns hold 0 and 1."""
        may_have_some = not (self.is_system or _NO_MEAN.search(self.functional))
        return self.analysed.output.rates if may_have_some else None

    @property
    def must_be_told(self) -> bool:
        return bool(self.rates and self.rates.is_told is not ONE)

    @property
    def has_conditions(self) -> bool:
        return "|" in self.functional and not self.is_ranked

    @property
    def has_totals(self) -> bool:
        return "total(" in self.functional

    def values(self, node: Node, sample: int, frame: Frame, rows: Any = np.s_[:]) -> Array:
        """Returns a function of its slots, at some rows."""
        columns = (frame.numbers(column)[rows] for column in self.columns(sample))
        slots = dict(zip(self.analysed.samples[sample], columns, strict=True))
        return at_rows(node, slots | {**self.params})

    def gaps(self, sample: int, frame: Frame) -> Array | None:
        """Returns which rows lack a value that it needs, or None if none does."""
        gaps = frame.gaps(self.columns(sample))
        if gaps is None or not self.has_conditions:
            return gaps
        functional = self.analysed
        nodes = (functional.features[feature] for feature in functional.features_of(sample))
        is_sound = np.isfinite([self.values(node, sample, frame) for node in nodes]).all(axis=0)
        return np.asarray(gaps & ~is_sound & self.meets(sample, frame))

    def meets(self, sample: int, frame: Frame) -> Any:
        """Returns which rows no condition leaves out."""
        condition = self.analysed.filters.get(sample) if self.has_conditions else None
        return True if condition is None else self.values(condition, sample, frame) != 0

    def counted(self, sample: int, frame: Frame) -> Any:
        gaps = self.gaps(sample, frame)
        return self.meets(sample, frame) & (True if gaps is None else ~gaps)

    def contrasted(self, contrast: str) -> "Output":
        """Of two samples: the arm, and the baseline."""
        texts = (SLOT.sub(rf"c{s}_\2", f"({self.functional})") for s in (1, 2))
        keys = {key: value for key, value in self.keys.items() if key != "bounds"}
        functional = CONTRASTS[contrast].formula.format(*texts)
        return replace(
            self, functional=functional, samples=self.samples * 2, keys=keys, module=None
        )


@lru_cache(maxsize=256)
def _analysed(functional: str, keys: str) -> Functional:
    return analyse(load(f"({functional})", **json.loads(keys)), of_rows=True)


class Outputs:
    """A question's outputs: as they are `given`, and as they are `asked`, with any contrast."""

    def __init__(self, written: Written, question: Question, frame: Frame) -> None:
        for name in (*question.keys, *question.design_columns):
            frame.require(name)
        self.question, self.given = question, _outputs_of(written, question, frame)
        first = self.given[0]
        self.covariates = _covariates_of(question, frame)
        self.is_contrast = question.compare is not None and len(first.samples) == 1
        if question.compare is not None and not self.is_contrast:
            if len(first.samples) > 2:
                raise ValueError("compare needs a spec of one sample, or of two")
            if question.contrast != "difference":
                raise ValueError("a spec of two samples is its own contrast; leave contrast out")
        if self.covariates and len(first.samples) > 1:
            raise ValueError("covariates need a spec of one sample, whose arms compare contrasts")
        self.asked, self.checks = self.given, _checks_of(written, question, frame, self.given)
        if self.is_contrast:
            self.asked = [o if o.is_system else o.contrasted(question.contrast) for o in self.given]

    @property
    def of_an_arm(self) -> list[Output]:
        return [*self.given, *chain(*self.covariates.values())]

    @property
    def columns(self) -> list[Hashable]:
        samples = ((output, s) for output in self.of_an_arm for s in range(len(output.samples)))
        read = (column for output, s in samples for column in output.columns(s))
        return [
            *dict.fromkeys([*read, *(c for check in self.checks for c in check.columns.values())])
        ]


def by_output(option: str, value: Any, names: Sequence[str], default: Any) -> list[Any]:
    """An option is one value for all outputs, or a dict by their names."""
    if not isinstance(value, Mapping):
        return [default if value is None else value] * len(names)
    for name in value.keys() - {*names}:
        raise ValueError(
            f"{option}: there is no output {shown(name)}; {offer(name, names, 'outputs')}"
        )
    return [value.get(name, default) for name in names]


def _effects_of(
    name: str, bound: dict[Declared, dict[str, Any]], question: Question, frame: Frame
) -> dict[str, list[dict[str, str]]]:
    """Returns the changes of this set, in the spec's terms. Those that vary become one more set."""
    variable, moved = next(v for v in bound if v.name == name), dict[str, Hashable]()
    slots = dict(zip(bound[variable], variable.columns, strict=True))

    def text_of(values: Any) -> str:
        if np.nanmin(values) == np.nanmax(values):
            return repr(float(np.nanmax(values)))
        slot = f"{_MOVED}[{len(moved) + 1}]"
        moved[slot] = frame.add(slot, values)
        return slot

    effects = {
        label: [{slots[k]: text_of(values) for k, values in side.items()} for side in change]
        for label, change in changes_of(bound[variable], question, frame)
    }
    bound |= {Declared(_MOVED, len(moved)): moved} if moved else {}
    return effects


def _of_equations(spec: Spec, question: Question, frame: Frame) -> Output:
    if isinstance(question.bounds, Mapping):
        raise ValueError("the outputs of equations have one pair of bounds, and not a dict")
    bound, effects = dict(columns_of_variables(spec, question, frame)), {}
    if match := re.search(r"\beffect\(.*, *(\w+)\)\)", spec.functional):
        effects = _effects_of(match[1], bound, question, frame)
    labels = {k: text for v, own in bound.items() for k, text in zip(v.columns, own, strict=True)}
    keys = spec.table() | {"samples": [[variable.text for variable in bound]], "only": None}
    labels |= zip(Declared("effect", len(effects)).columns, effects, strict=False)
    keys[EFFECTS] = [*effects.values()]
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
    writer = FrameWriter(written, question, frame)
    outputs = [output for name in written.sources for output in _outputs_named(name, writer)]
    bounds = by_output("bounds", question.bounds, [output.name for output in outputs], None)
    return [
        replace(output, module=written.module, own_params=question.params)
        if ends is None
        else replace(output, keys={**output.keys, "bounds": ends})
        for output, ends in zip(outputs, bounds, strict=True)
    ]


def _covariates_of(question: Question, frame: Frame) -> dict[str, list[Output]]:
    """Returns them by their texts. Their names are ones that no output has."""
    written = covariates_of(question)
    writer = FrameWriter(written, replace(question, columns={}), frame)
    return {
        text: [replace(o, name=COVARIATE + o.name) for o in _outputs_named(text, writer)]
        for text in written.sources
    }


def _checks_of(
    written: Written, question: Question, frame: Frame, outputs: list[Output]
) -> list[Check]:
    """Equations make their own. What is read as labels need not be as numbers should."""
    if not (spec := written.spec) or not spec.expects or spec.unknowns:
        return []
    writer, columns, samples = FrameWriter(written, question, frame), dict[str, Hashable](), []
    for sample in written.declared or [[*map(Declared, written.columns(question))]]:
        given = {variable.name: writer.variable(variable.name) for variable in sample}
        samples.append(
            [Declared(k, len(v) if isinstance(v, list) else 0) for k, v in given.items()]
        )
        for variable in samples[-1]:
            columns |= zip(variable.columns, columns_of(given[variable.name]), strict=True)
    read = {column for o in outputs for s in range(len(o.samples)) for column in o.columns(s)}
    labelled = {name for c in read if isinstance(c, Indicator | Same) for name in sources_of(c)}
    declared = (*((*(variable.text for variable in sample),) for sample in samples),)
    checks = (
        Check(expected, {k: columns[k] for k in expected.variables}, written.parameters(question))
        for expected in expectations_of(replace(spec, samples=declared))
    )
    return [check for check in checks if labelled.isdisjoint(check.columns.values())]


def _outputs_named(name: str, writer: FrameWriter) -> Iterator[Output]:
    spec, source = writer.written.spec, writer.written.sources[name]
    keys: dict[str, Any] = {"order": spec.order} if spec else {}
    keys |= {"bounds": spec.bounds} if spec and any(map(math.isfinite, spec.bounds)) else {}
    for form in writer.forms(name, source, is_named=writer.written.is_named):
        if not all(form.samples):
            raise writer.error("this does not depend on the data of every sample", parse(source))
        params = {slot: writer.parameters[written] for written, slot in writer.params.items()}
        yield Output(**vars(form), params=params, keys=keys)
