"""A spec of several outputs, as the specs of its forms and what each output gives to one."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple, TypeVar

from ..errors import SpecError
from ..graph.outputs import SLOT, Binding, Outputs
from ..graph.parts import OF_OUTPUTS
from ..graph.variables import Declared
from .expects import expectations_of
from .forms import Form, Variable, Writer, definitions_of, names_in, sources_of
from .spec import FORM, Spec, checked
from .syntax import SHORTHAND, parse

_T = TypeVar("_T")


class Split(NamedTuple):
    outputs: Outputs
    forms: list[Spec]
    examples: list[Form]  # the first output of each

    def each(self, work: Callable[[Spec], _T]) -> list[_T]:
        """For each form. An error is said of an output that has it."""
        found = []
        for spec, example in zip(self.forms, self.examples, strict=True):
            with _blaming(example, spec.origin):
                found.append(work(spec))
        return found


@contextmanager
def _blaming(form: Form, origin: str) -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        raise SpecError(f"{origin}: {form.blamed(error)}") from None


def has_outputs(spec: Spec) -> bool:
    """Whether it has a table of them, or a functional with a value for each of some columns."""
    if spec.is_form or spec.is_system:  # which is one fit, whatever its outputs
        return False
    if spec.outputs:
        return True
    texts = [spec.functional, *spec.define.values()]
    if spec.samples != spec.columns or any("slopes" in text for text in texts):
        with suppress(SpecError, RecursionError):  # which the translator says better
            writer, ((name, source),) = _writer(spec), sources_of(spec).items()
            next(writer.forms(name, source, is_named=False))
            return bool(writer.labels)
    return False


def split(spec: Spec) -> Split:
    spec = with_variables(spec)
    writer, forms, examples, bound = _writer(spec), list[Spec](), [], list[Binding]()
    for name, source in sources_of(spec).items():
        for written in writer.forms(name, source, is_named=bool(spec.outputs)):
            if any(written.name == each.name for each in bound):
                raise SpecError(f"{spec.origin}: two outputs are named {written.name!r:.80}")
            samples = tuple(s for s, own in enumerate(written.samples) if own)
            with _blaming(form := _of_samples(written, samples), spec.origin):
                own = _spec_of(form, spec, [*writer.params.values()])
            if own not in forms:
                forms.append(own)
                examples.append(form)
            slots = tuple(_places(written.samples[s], spec.columns[s]) for s in samples)
            parameters = tuple(map([*spec.parameters].index, writer.params))
            bound.append(Binding(form.name, forms.index(own), samples, slots, parameters))
    for s, variables in enumerate(spec.samples):
        if not any(s in each.samples for each in bound):
            raise SpecError(f"{spec.origin}: no output reads the sample of {', '.join(variables)}")
    head = spec.name, spec.doc, spec.table(), spec.samples, spec.parameters, spec.only
    formulas = [form.functional for form in forms]
    return Split(Outputs(*head, formulas, bound, expectations_of(spec)), forms, examples)


def _places(
    slots: Sequence[Variable], columns: Sequence[Hashable]
) -> tuple[int | tuple[int, ...], ...]:
    return tuple(
        tuple(map(columns.index, own)) if isinstance(own, list) else columns.index(own)
        for own in slots
    )


def _writer(spec: Spec) -> Writer:
    declared = [[*map(Declared.of, each)] for each in spec.samples]
    return Writer(declared, spec.parameters, definitions_of(spec))


def with_variables(spec: Spec) -> Spec:
    """If it declares none, they are the names in its expressions, as they appear."""
    if spec.samples:
        return spec
    sources = [*sources_of(spec).values(), *definitions_of(spec).values()]
    names = {name: None for source in sources for name, _ in names_in(parse(source))}
    taken = {*spec.parameters, *spec.define, "pi"}
    variables = [name for name in names if name not in taken and not SHORTHAND.fullmatch(name)]
    return checked(spec.table() | {"variables": variables or ["x"]}, spec.origin)


def _of_samples(form: Form, samples: tuple[int, ...]) -> Form:
    text = SLOT.sub(
        lambda slot: f"c{samples.index(int(slot[1]) - 1) + 1}_{slot[2]}", form.functional
    )
    return replace(form, functional=text, samples=tuple(form.samples[s] for s in samples))


def _spec_of(form: Form, spec: Spec, parameters: list[str]) -> Spec:
    only = {*spec.only, *(need for part in spec.only for need in OF_OUTPUTS.get(part, ()))}
    keys = {
        "name": spec.name,
        "functional": form.functional,
        "samples": form.declared,
        "parameters": dict.fromkeys(parameters, 1.0),
        "order": spec.order,
        "bounds": spec.bounds,
        "only": only - OF_OUTPUTS.keys() or None,
        FORM: True,
    }
    return checked(keys, spec.origin)
