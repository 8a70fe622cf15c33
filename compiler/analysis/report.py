"""What `momentc explain` says about a spec, apart from how it is typeset."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import sympy

from ..backends.program import Lowered
from ..calculus.bias import factorial_weights
from ..calculus.cumulants import WEIGHTS
from ..calculus.multisets import compositions
from ..calculus.notation import diagonal, parse_bracket, written
from ..errors import SpecError
from ..frontend.analyse import analyse
from ..frontend.spec import Spec
from ..graph.functional import Functional
from ..graph.node import Rational
from .derivation import Derivation
from .names import Names
from .requests import TooLong
from .stages import measured
from .symbolic import Expr

_BRIEF_STEPS = 100_000
_FULL_STEPS = 20_000_000
_MOST_TERMS = 100
_MOMENTS_DEFINED = 6
_COSTLY = {
    "plugin_of": "plugin",
    **{name: name for name in ("correction", "expansion", "series_limit")},
    "nested_step": "nested_limit",
    "abc_limit": "abc_limit",
    "series_of": "series, for each row and direction",
}


class Formula(NamedTuple):
    name: str
    in_brackets: str  # empty if it has no such form
    value: Expr | None  # None if it is too long to show


@dataclass(frozen=True)
class Section:
    title: str
    note: str = ""
    formulas: Sequence[Formula] = ()
    rows: Sequence[tuple[str, str]] = ()
    symbols: Mapping[Expr, str] = field(default_factory=dict)


def report(spec: Spec, brackets: Sequence[str], *, studentized: bool, full: bool) -> list[Section]:
    functional = analyse(spec, free_functions=True)
    d = Derivation(functional)
    d = d.studentized() if studentized else d
    sections = [
        Section(spec.name, spec.doc, [Formula("T0" if studentized else "T", "", d.expression)])
    ]
    if full:
        d.steps = _FULL_STEPS
    asked = [Formula(f"[{written(parse_bracket(b))}]", "", d.bracket(b)) for b in brackets]
    if not full:
        d.steps, d.most_terms = _BRIEF_STEPS, 2 * _MOST_TERMS  # some terms may yet cancel
    standard = _Standard(functional, d, full)
    sections += [standard.influence(), standard.cumulants()]
    if functional.order and not studentized:
        sections.append(standard.corrections())
    if asked:
        sections.append(Section("Brackets", formulas=asked))
    shown = [f.value for section in sections for f in section.formulas if f.value is not None]
    sections.append(_legend(functional, d, shown))
    if not functional.output.is_unspecified:
        sections += _generated_code(spec)
    return sections


class _Standard:
    """The formulas that are always given."""

    def __init__(self, functional: Functional, d: Derivation, full: bool) -> None:
        self.functional, self.d, self.full = functional, d, full
        self.several = len(functional.samples) > 1

    def worked_out(self, wanted: Iterable[tuple[str, str, Callable[[], Expr]]]) -> list[Formula]:
        """They come in order of length, so after one that is too long the rest are not tried."""
        formulas: list[Formula] = []
        for name, in_brackets, work_out in wanted:
            value = None
            if self.full:
                value = work_out()
            elif not formulas or formulas[-1].value is not None:
                with suppress(TooLong):
                    value = found if _short(found := work_out()) else None
            formulas.append(Formula(name, "" if self.several else in_brackets, value))
        return formulas

    def influence(self) -> Section:
        formulas = self.worked_out(
            (f"T({', '.join(names)})", "", partial(self.d.derivative, 1, samples=[sample]))
            for sample, names in enumerate(self.functional.samples)
        )
        return Section("Influence function", formulas=formulas)

    def cumulants(self) -> Section:
        forms = {(1, 1): "[11]/2"} | {key: _combined(weights) for key, weights in WEIGHTS.items()}
        forms[4, 3] += " - 3 [1^2]^2"
        formulas = self.worked_out(
            (f"a{r}{i}", forms[r, i], partial(self.d.coefficient, r, i))
            for r, i in ((2, 1), (1, 1), (2, 2), (3, 2), (4, 3))
        )
        note = (
            "On n rows the statistic has bias a11/n, variance a21/n + a22/n^2, "
            "third cumulant a32/n^2 and fourth cumulant a43/n^3, but for higher powers of 1/n."
        )
        return Section("Cumulant coefficients", note, formulas)

    def corrections(self) -> Section:
        formulas = self.worked_out(
            ("S" + ",".join(map(str, orders)), _correction(i), partial(self.d.correction, orders))
            for i in range(1, self.functional.order + 1)
            for orders in compositions(i, len(self.functional.samples))
        )
        note = "The estimate is T + S1/(n-1) + S2/((n-1)(n-2)) + ..., evaluated at the sample."
        if self.several:
            note = (
                "The estimate is T plus each S, at the samples. An S has an order i for each "
                "sample, and is divided by (n-1)...(n-i) for that sample's n."
            )
        return Section("Bias corrections", note, formulas)


def _short(value: Expr) -> bool:
    sums = (len(part.args) for part in sympy.preorder_traversal(value) if part.is_Add)
    return sum(sums) <= _MOST_TERMS


def _correction(order: int) -> str:
    weights = factorial_weights(order).items()
    return _combined({written(diagonal([parts])): w for parts, w in weights}) if order < 6 else ""


def _combined(weights: Mapping[str, Rational]) -> str:
    text = ""
    for bracket, weight in weights.items():
        top, bottom = abs(weight.numerator), weight.denominator
        term = f"{top} " * (top > 1) + f"[{bracket}]" + f"/{bottom}" * (bottom > 1)
        text += f" {'-' if weight < 0 else '+'} {term}" if weight else ""
    return "-" * text.startswith(" -") + text[3:]


def _legend(functional: Functional, d: Derivation, shown: list[Expr]) -> Section:
    symbols = d.legend(*shown)
    higher = [symbol for symbol, meaning in symbols.items() if meaning.startswith("E((")]
    for symbol in higher[_MOMENTS_DEFINED:]:
        del symbols[symbol]
    for feature, letter in Names(functional).features.items():
        if letter != feature.text:
            symbols[sympy.Symbol(letter)] = f"{feature.text}, in a subscript"
    for name, value in functional.parameters.items():
        symbols[sympy.Symbol(name)] = f"a parameter, by default {value:g}"
    note = "The other moments are named in the same way." * (len(higher) > _MOMENTS_DEFINED)
    return Section("Symbols", note, symbols=symbols)


def _generated_code(spec: Spec) -> list[Section]:
    try:
        code, stages = measured(spec)
    except SpecError as error:
        return [Section("Generated code", f"None can be generated: {error}")]
    note = "Arithmetic and function calls in each routine, once the moments are taken."
    rows = [
        (label, f"{code.routines[name].operations:,}")
        for name, label in _COSTLY.items()
        if name in code.routines
    ]
    rows += [
        (f"{program.name}, for each row", f"{program.operations:,}")
        for programs in code.row_routines.values()
        for program in programs
    ]
    sections = [
        Section("Moments needed", _way(code), rows=list(_needs(code))),
        Section("Operations", note, rows=rows),
        Section(
            "Stages", "The processor time of each, and the size of what it leaves.", rows=stages
        ),
    ]
    if left_out := code.formulas.unaffordable:
        sections.append(Section("Parts left out", rows=list(left_out.items())))
    return sections


def _way(code: Lowered) -> str:
    contraction = code.formulas.contraction
    if not contraction or not contraction.is_sole_way:
        return ""
    return (
        "The functional is wide, so its brackets come from a second pass over the rows, each as a "
        f"vector of {contraction.starts[-1]} coordinates."
    )


def _needs(code: Lowered) -> Iterator[tuple[str, str]]:
    layout, names = code.formulas.layout, Names(code.formulas.functional)
    needed = code.formulas.degrees
    degrees = {f"estimate, order {k}": d for k, d in enumerate(needed.get("estimate", ()))}
    if "stderr" in needed:
        degrees["stderr"] = needed["stderr"][0]
    degrees |= {f"interval, order {k}": d for k, d in enumerate(needed.get("interval", ()), 1)}
    features = "; ".join(", ".join(f.text for f in each) for each in layout.features)
    yield "taken of", features
    for call, degree in degrees.items():
        count = layout.count(degree) - 1  # the moment of degree 0 is only the count of rows
        if layout.width == 1:
            tops = (names.moment((each[0],) * degree) for each in layout.features)
            yield call, f"up to {' and '.join(tops)}"
        else:
            yield (
                call,
                f"{count} moments{' a sample' * (len(layout.features) > 1)}, up to degree {degree}",
            )
