"""Each equation of the paper against the engine, with the oracle as the judge."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from . import atoms, engine, tex
from .atoms import Expr
from .definition import evaluated
from .places import FIXES, PLACES, UNNAMED, Place

_ENTRY = re.compile(r"-?\([\d_^]+\)(/\d)?")
_SUBJECT = re.compile(r"\[|T_|[aSABC]_|μ_\{.*·|" + _ENTRY.pattern)


class Finding(NamedTuple):
    place: Place
    subject: str
    verdict: str  # "right", "wrong" or "unread"
    correction: str = ""


class Unconfirmed(Exception):
    """The oracle does not side with momentc, or a fix does not give momentc's formula."""


def compare(paper: str) -> Iterator[Finding]:
    for beginning in UNNAMED:
        paper = paper.replace(beginning, "a_{21}=" + beginning)
    starts = [0]
    for place in PLACES:
        found = paper.find(place.start, starts[-1])
        if found < 0:
            raise ValueError(f"this is not the paper's TeX: it lacks {place.start!r}")
        starts.append(found + len(place.start))
    for place, start, end in zip(PLACES, starts[1:], starts[2:], strict=False):
        for sides in tex.equations(paper[start:end]) if place.functionals else ():
            if all(map(_ENTRY.fullmatch, sides[:-1])):
                yield from (_judged(place, subject, sides[-1]) for subject in sides[:-1])
            elif _SUBJECT.match(sides[0]):
                yield from (_judged(place, sides[0], value) for value in sides[1:])


def _judged(place: Place, subject: str, printed: str) -> Finding:
    try:
        agreement = [_agrees(place, subject, printed, r) for r in place.orders]
    except tex.Unreadable:
        return Finding(place, subject, "unread", printed)
    if all(agreement):
        return Finding(place, subject, "right")
    fixes = [fix for fix in FIXES.get((place.name, subject), []) if fix[0] in printed]
    for old, new in fixes:
        printed = printed.replace(old, new)
    steps = [f"`{new}` for `{old}`" for old, new in fixes]
    if not all(_agrees(place, subject, printed, r) for r in place.orders):
        if fixes and not place.abstract:
            raise Unconfirmed(f"{place.name}: the fix to {subject} is wrong")
        steps.append(_correction(place, subject, printed))
    return Finding(place, subject, "wrong", "; ".join(steps))


def _read(place: Place, text: str, r: int) -> Expr:
    return tex.parse(text, r, tensor=place.functionals.get("T") == "g(S1,S2)")


def _agrees(place: Place, subject: str, printed: str, r: int) -> bool:
    left, right = _read(place, subject, r), _read(place, printed, r)
    ours = engine.resolved(left, place, r)
    agrees = engine.restricted(ours - engine.resolved(right, place, r), place.law) == 0
    truth = evaluated(left, place, r)

    def holds(formula: Expr) -> bool:
        return bool(abs(evaluated(formula, place, r) - truth) < 1e-20 * (1 + abs(truth)))

    # No sample is normal: there the oracle confirms the formula into which the moments are put.
    if not holds(ours) or (place.law != "normal" and holds(right) != agrees):
        raise Unconfirmed(f"{place.name}: the oracle disagrees about {subject}")
    return bool(agrees)


def _correction(place: Place, subject: str, printed: str) -> str:
    r = place.orders[0]
    left = _read(place, subject, r)
    if len(place.orders) > 1:
        general = engine.for_any_order(left, place)
        for r in place.orders:
            if engine.resolved(engine.at_order(general, r) - left, place, r) != 0:
                raise Unconfirmed(f"{place.name}: the general form of {subject} is wrong")
        return f"`{_shown(general)}`"
    right = engine.restricted(engine.resolved(left, place, r), place.law)
    if "\N{GREEK SMALL LETTER NU}" in printed:
        return f"`{_shown(right.subs(atoms.moment(2), 1))}`".replace(
            "μ", "\N{GREEK SMALL LETTER NU}"
        )
    if not place.abstract:
        return f"`{_shown(right)}`"
    return f"add `{_by_derivatives(sympy.expand(right - _read(place, printed, r)))}`"


def _by_derivatives(formula: Expr) -> str:
    """Collected by the derivatives of g, as the paper is."""
    derivatives = [symbol for symbol in formula.free_symbols if symbol.name.startswith("g")]
    groups: dict[Expr, Expr] = {}
    for term in sympy.Add.make_args(formula):
        rest, outer = term.as_independent(*derivatives, as_Add=False)
        groups[outer] = groups.get(outer, 0) + rest
    return _shown(sympy.Add(*(outer * inner for outer, inner in groups.items())))


def _shown(formula: Expr) -> str:
    text = (
        re.sub(r"[{}]", "", sympy.sstr(formula, order="rev-lex"))
        .replace("**", "^")
        .replace("*", " ")
    )
    text = re.sub(r"mu\(([^)]*)\)", lambda m: f"mu({m[1].replace(' ', '')})", text)
    return re.sub(r"mu\((\w)\)", r"mu\1", text).replace("mu", "μ")
