"""How long the generated files are, and which key would spare most of a long one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from ..backends.equations.program import Solver
from ..backends.render import Compiled, Several
from ..errors import SpecError
from ..frontend.spec import Spec
from ..graph.parts import PARTS, needs_formula

_LONG_FORMULAS = 2000  # steps. Shorter ones are never most of a file that is hard to review


def _lines(text: str) -> int:
    return text.count("\n")


def sizes_of(texts: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {_lines(text):,}" for name, text in sorted(texts.items())) + " lines"


def _smaller(spec: Spec, compiled: Compiled) -> Iterator[tuple[str, str, Spec]]:
    """Each costly part, the key that spares it, and the spec with that key."""
    if isinstance(compiled, Solver):
        return
    forms = compiled.forms if isinstance(compiled, Several) else [compiled]
    if (
        sum(len(program.steps) for form in forms for program in form.routines.values())
        < _LONG_FORMULAS
    ):
        return
    if order := max(form.formulas.functional.order for form in forms):
        yield f"order {order}", f"order = {order - 1}", replace(spec, order=order - 1)
    parts = forms[0].formulas.parts
    for formula, part in (("expansion", "the interval's expansion"), ("corrections", "the bias")):
        rest = tuple(
            name
            for name in spec.only or parts
            if name in PARTS and not needs_formula([name], formula)
        )
        if needs_formula(parts, formula) and {"estimate", "stderr", "interval"} & {*rest}:
            listed = ", ".join(f'"{name}"' for name in rest)
            yield part, f"only = [{listed}]", replace(spec, only=rest)


def advice(
    spec: Spec,
    compiled: Compiled,
    texts: Mapping[str, str],
    generate: Callable[[Spec], Mapping[str, str]],
) -> str:
    """On the longest file, if one part is most of it. Each figure is that of a trial."""
    name = max(texts, key=lambda name: _lines(texts[name]))
    whole = _lines(texts[name])
    for part, key, smaller in _smaller(spec, compiled):
        try:
            rest = _lines(generate(smaller)[name])
        except SpecError:
            continue
        if 2 * rest < whole:
            share = f"{whole - rest:,} of the {whole:,} lines of {name}"
            return f"{part} is {share}; `{key}` in the spec gives {rest:,}"
    return ""
