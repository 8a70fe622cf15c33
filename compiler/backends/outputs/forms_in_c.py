"""The C of several forms, in which each text is written once.

What depends on no layout is also compiled once. The rest is compiled for each form, as the file
includes itself with a macro that numbers its names. Only where forms differ has each its own text.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, TypeVar

from .. import exports
from ..assembler import Assembly, heading
from ..bundler import c
from ..bundler.reach import Definition, Role, kept
from ..filling import EVERY_STATUS, Context, fill

# The sources of which each form has a text of its own, even where some lines are the same.
_OF_SPEC = ("c/constants", "c/formulas", "c/layout", "c/moments_")
_HEADER = ("constants", "results", "holders")  # the forms' types and functions go between these
_T = TypeVar("_T")


class _Entry(NamedTuple):
    definition: Definition
    forms: frozenset[int]  # that have it, from 1


class _Form:
    """Its definitions by their source, under the names that it would have alone."""

    def __init__(self, context: Context, borrowed: Iterable[str]) -> None:
        context = context | {"statuses": EVERY_STATUS, "fingerprint": ""}
        unnumbered = context | {"number": ""}
        header = Assembly(unnumbered, "c/header.h.j2")
        source = Assembly(unnumbered, "statistic_in_c")
        functions = {*exports.bulk_functions(context), "status_message"}
        roots = ["FORM", *borrowed, *(f"{context['name']}_{name}" for name in functions)]
        self.names = source.reached(roots, header)
        self.source = {
            module.origin: [
                d for d in module.definitions if not d.provides or d.provides & self.names
            ]
            for module in source.modules
        }
        numbered = zip(header, Assembly(context, "c/header.h.j2"), strict=True)
        pairs = [(plain, own) for plain, own in numbered if plain.provides & self.names]
        self.common = [plain for plain, own in pairs if plain.text == own.text]
        self.own = [own for plain, own in pairs if plain.text != own.text]
        self.numbered = {n for plain, own in pairs for n in plain.provides - own.provides}

    def code(self) -> list[Definition]:
        return [d for own in self.source.values() for d in own if not c.is_conditional(d)]


def _merged(
    lists: Iterable[Sequence[_T]], key: Callable[[_T], object]
) -> list[tuple[_T, frozenset[int]]]:
    """Each item once, with the numbers of the lists that have it. Every list keeps its order."""
    merged: list[tuple[_T, frozenset[int]]] = []
    for k, items in enumerate(lists, 1):
        keys, place = [key(item) for item, _ in merged], 0
        longer, unmatched = merged[:0], merged[:0]
        for item in items:
            if key(item) not in keys[place:]:
                unmatched.append((item, frozenset([k])))
                continue
            match = keys.index(key(item), place)
            longer += [*merged[place:match], *unmatched, (item, merged[match][1] | {k})]
            place, unmatched = match + 1, []
        merged = [*longer, *merged[place:], *unmatched]
    return merged


def _dependent(forms: Sequence[_Form]) -> set[str]:
    """The names that mean something else in each form."""
    texts: dict[str, set[str]] = {}
    for form in forms:
        own: dict[str, str] = {}
        for definition in form.code():
            own |= {name: own.get(name, "") + definition.text for name in definition.provides}
        for name, text in own.items():
            texts.setdefault(name, set()).add(text)
    names = {name for name in texts if len(texts[name]) > 1}.union(*(f.numbered for f in forms))
    every = {definition for form in forms for definition in form.code()}
    while more := {n for d in every if (d.needs | d.provides) & names for n in d.provides} - names:
        names |= more
    return names


def _entries(forms: Sequence[_Form], dependent: set[str]) -> Iterator[_Entry]:
    for origin, _ in _merged(([*form.source] for form in forms), str):
        lists, apart = [form.source.get(origin, []) for form in forms], origin.startswith(_OF_SPEC)
        shared = ([d for d in own if not (apart and d.provides & dependent)] for own in lists)
        yield from map(_Entry._make, _merged(shared, lambda d: (d.text, d.provides)))
        for k, own in enumerate(lists if apart else (), 1):
            yield from (_Entry(d, frozenset([k])) for d in own if d.provides & dependent)


def _with_conditionals(definitions: Sequence[Definition], names: set[str]) -> set[str]:
    chosen = (d for d in definitions if d.provides & names or not d.provides)
    return names | {need for definition in chosen for need in definition.needs if " " in need}


def _once(entries: Sequence[_Entry], dependent: set[str]) -> str:
    definitions: list[Definition] = []
    texts: set[str] = set()
    for definition, _ in entries:
        is_new = definition.text not in texts or c.is_conditional(definition)
        if is_new and definition.role is not Role.MARK:
            definitions.append(definition)
            texts.add(definition.text)
    names = {name for d in definitions if not c.is_conditional(d) for name in d.provides}
    return c.text(definitions, _with_conditionals(definitions, names - dependent))


def _repeated(entries: Sequence[_Entry], dependent: set[str], switch: str, count: int) -> str:
    """A run of definitions that only some forms have stands in a conditional."""
    wanted = [e for e in entries if e.definition.provides or e.definition.role is not Role.CODE]
    names = _with_conditionals([entry.definition for entry in wanted], dependent)

    def with_test(definition: Definition, forms: frozenset[int]) -> Definition:
        is_of_all = len(forms) == count or c.is_conditional(definition) or not definition.provides
        test = "" if is_of_all else " || ".join(f"{switch} == {k}" for k in sorted(forms))
        return replace(definition, needs=frozenset([test]))

    tested = kept((with_test(*entry) for entry in wanted), names)
    runs = ((test, c.joined(run)) for (test,), run in groupby(tested, lambda d: d.needs))
    return "\n".join(f"#if {test}\n{text}#endif\n" if test else text for test, text in runs)


def texts_of_outputs(context: Context) -> tuple[str, str, set[str]]:
    """The header, the source, and the names that the forms reach."""
    top, results, holders = (Assembly(context, f"outputs/{part}.h.j2") for part in _HEADER)
    layer = Assembly(context, "outputs_in_c")
    public = [name for d in (*top, *results, *holders) for name in d.provides]
    used = layer.reached([*public, f"{context['name']}_fingerprint"])
    types = (
        f"{context['name']}_{kind}" for kind in ("estimator", "method", "alternative", "design")
    )
    borrowed = {"calloc"} | used & {"normal_quantile", "REQUIRE", *types}
    forms = [_Form(form, borrowed) for form in context["statistics"]]
    header = [*top, *dict.fromkeys(d for form in forms for d in form.common), *results]
    for k, form in enumerate(forms, 1):
        header += [*heading(f"Form {k}", in_c=True).definitions, *form.own]
    dependent = _dependent(forms)
    entries = [*_entries(forms, dependent)]
    macros = {name for d, _ in entries if c.is_macro(d) for name in d.provides} & dependent
    repeated = _repeated(entries, dependent, f"{context['NAME']}_FORM", len(forms))
    needed = {name for d, _ in entries for name in d.needs}
    parts = {
        "repeated": repeated,
        "once": _once(entries, dependent),
        "numbered": sorted((dependent - macros) & needed),
        "macros": sorted(macros),
        "heading": lambda title: heading(title, in_c=True, is_part=True).definitions[0].text,
        "layer": c.text([*layer], used),
    }
    source = fill("outputs/source.c.j2", context | parts)
    return c.joined([*header, *holders]), source, set[str]().union(*(form.names for form in forms))
