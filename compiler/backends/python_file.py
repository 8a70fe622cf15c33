"""A spec's Python file: what belongs to the spec, and then the runtime or an import of it."""

import re
import textwrap
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from ..graph.formulas import Rules
from ..graph.parts import PARTS
from . import records, switches
from .assembler import Assembly, heading
from .bundler import python
from .bundler.folding import RECORDS
from .bundler.reach import Definition, Role
from .context import runtime_context
from .expectations import printed_expectations
from .filling import EVERY_STATUS, Context, fill
from .literals import names_in
from .python_routines import Printer, pairs_among, printed_rules
from .records import Record

_NOTATION = """\
# The central moment mu2_1 has the powers 2 and 1, in units of the scales; std_ is standardised.
# The bracket [1,2,12] is E T(X1) T(X2) T(X1, X2), where T(...) is a von Mises derivative.
"""
_PICKLED = {"Rolling": "_Table", "Grouped": "_KeyColumn"}
_EVERY_STATUS = [status.name for status in EVERY_STATUS]


class Runtime(NamedTuple):
    """One that a spec's file imports."""

    module: str
    release: str = ""  # which the file checks, if it has one


def _print_statistic(form: Context, printer: Printer) -> None:
    """The wrapper of the C needs only what the outputs' covariance does."""
    lowered = form["lowered"]
    programs, by_row = [*lowered.routines.values()], lowered.row_routines
    pairs = pairs_among([*programs, *(program for rows in by_row.values() for program in rows)])
    if form["backend"] == "c":
        roots = ["tangent_of"] * ("tangent_of" in lowered.routines)
        is_read = roots or form["functional"].has_conditions  # by windows, to count their rows
        by_row = {k: v for k, v in by_row.items() if k == "derived_features" and is_read}
        roots += [callee.name for rows in by_row.values() for row in rows for callee in row.callees]
        programs = [program for root in roots for program in lowered.reached_from(root)]
    if form["backend"] != "c" and form["has_fast_paths"] and form["number"] in ("", "_1"):
        printer.definitions.append(Definition(_NOTATION, 1, role=Role.REMARK, stands_apart=True))
    if form["backend"] != "c" and form["contraction"]:
        printer.brackets(form["contraction"].summands)
    printer.routines(programs, pairs)
    printer.of_rows(program for rows in by_row.values() for program in rows)


class PythonFile:
    """The formulas are printed once. The records follow what the rest of the file reads."""

    def __init__(self, context: Context) -> None:
        backend, is_numbered = context["backend"], context["has_outputs"]
        rules, known = printed_rules(context["rules"], backend)
        known, formulas, self.printers = dict(known), list[python.Module](), list[Printer]()
        for k, form in enumerate(context["statistics"], 1):
            self.printers.append(
                printer := Printer(backend, known, f"_{k}", is_numbered=is_numbered)
            )
            _print_statistic(form, printer)
            title = textwrap.shorten(
                f"Form {k}: {form['functional'].source}", 88, placeholder=" ..."
            )
            formulas += [heading(title if is_numbered else "Formulas", in_c=False), printer.module]
        if "system" in context:
            self.printers.append(printer := Printer(backend, known, "_1"))
            printer.of_rows(chain(*context["row_routines"].values()) if backend != "c" else ())
            formulas += [heading("Formulas", in_c=False), printer.module]
        printer = Printer(backend, known, "_expected")
        expects = [*printed_expectations(context["expects"], [*context["parameters"]], printer)]
        formulas += [heading("What it expects", in_c=False), printer.module] * bool(expects)
        printed = {"@formulas": formulas, "@rules": rules, "printed_expects": expects}
        self.context: Context = context | printed

    def _records(self, statuses: Collection[str]) -> Iterator[Record]:
        context = self.context
        for form, printer in zip(context["statistics"], self.printers, strict=False):
            # An output words the causes of its form in its own names.
            fields = records.statistic_fields(
                form, printer.names, () if form["number"] else statuses
            )
            yield Record(
                f"_form{form['number']}" if form["number"] else "_statistic", "_Statistic", fields
            )
        if "system" in context:
            yield Record(
                "_system", "_System", records.system_fields(context, self.printers[0].names)
            )
        yield Record("_spec", "_Spec", records.spec_fields(context, statuses))

    def _facts(self, statuses: Collection[str], fields: Collection[str] | None) -> Context:
        printed = {record.maker: record.printed(fields) for record in self._records(statuses)}
        return self.context | {"records": printed, "fields": fields, "used_statuses": statuses}

    def _text(self, assembly: Assembly, names: set[str], preamble: str = "") -> str:
        head = fill("python/docstring.py.j2", self.context)
        return f"{head}\n{python.text(assembly.modules, names, preamble)}"

    def standing_alone(self, statuses_in_c: Collection[str] = ()) -> str:
        """A first reading finds which fields and statuses are used. The second prints those."""
        context, unworded, roots = self.context, [*self._records(())], [*_roots(self.context)]
        kind = "equations" if "system" in context else "moments"
        lists = "spec", "mark", "runtime", kind, "closing"
        # The formulas are those of every back end, so they may read what this one never sets.
        read = next((form["lowered"].formulas.parts for form in context["statistics"]), ())
        settings = runtime_context(context["parts"], read, context["rules"])
        settings["switches"] = switches.of_one_spec(context, unworded)
        fields = (
            Definition("", 0, frozenset([f"{RECORDS[kind]}.{field}"]), frozenset(names_in(value)))
            for _, kind, values in unworded
            for field, value in values.items()
            if value
        )
        first = Assembly(self._facts((), ()) | settings | {"fields": None}, *lists)
        names = first.reached(roots, fields)
        names |= {"stat.__hash__"} if names & {"cache", "lru_cache"} else set()
        statuses = {*statuses_in_c, *(name[1:] for name in names if name.isupper())}
        assembly = Assembly(self._facts(statuses, names) | settings, *lists)
        python.check(assembly.modules, names := assembly.reached(roots), declared="printed")
        return self._text(assembly, names)

    def importing(self, runtime: Runtime) -> str:
        """Its records have every field, since the runtime is that of any spec."""
        assembly = Assembly(self._facts(_EVERY_STATUS, None), "spec", "closing")
        names = assembly.reached(_roots(self.context))
        read = {name for definition in assembly for name in definition.needs}
        defined = {name for definition in assembly for name in definition.provides}
        defined |= {imported.name for module in assembly.modules for imported in module.imports}
        wanted = {name for name in names - defined if re.fullmatch(r"_[A-Za-z]\w*", name)}
        given: Context = {"runtime": runtime, "has_unread": bool(wanted - read)}
        if runtime.release:
            wanted, names = wanted | {"_RELEASE"}, names | {"os", "shlex"}
        preamble = fill("python/import.py.j2", given | {"imported": python.as_isort_has(wanted)})
        return self._text(assembly, names, f"\n{preamble}")


def _roots(context: Context) -> Iterator[str]:
    yield from ("__all__", "__getattr__", *context["exported"], "_SPEC", "spec.name")
    if context["keys"]:  # from which `momentc.run` compiles it anew
        yield "spec.text"
    # An earlier release's pickles look for the rest in the spec's module.
    holders = {*context["holders"]}
    if "system" in context:
        yield from (
            ("_KeyColumn", "_Solution", "_Figures", "_Sums", "_without_rows") if holders else ()
        )
        return
    yield from (name for holder, name in _PICKLED.items() if holder in holders)
    if {"grouped", "jackknife"} <= {*context["parts"]}:
        yield "_Jackknife"
    if context["has_outputs"] and holders & _PICKLED.keys():
        yield from ("_Rows", *(f"_form{form['number']}_State" for form in context["statistics"]))


def runtime_module(backend: str, kinds: Sequence[Rules], *, builds_later: bool = False) -> str:
    """Returns all of the runtime, for any spec of these kinds."""
    lists = ["equations" if rules.are_of_equations else "moments" for rules in kinds]
    parts = [part for part in PARTS if backend != "python" or not PARTS[part].needs_arrays]
    context = runtime_context(parts, [*PARTS], kinds) | {"backend": backend, "has_outputs": True}
    context["switches"] = switches.of_any_spec(backend, lists, builds_later=builds_later)
    context |= {"@rules": printed_rules(tuple(kinds), backend)[0], "fields": None}
    assembly = Assembly(context | {"used_statuses": _EVERY_STATUS}, "runtime", *lists)
    names = assembly.reached(python.satisfied(assembly.modules))
    python.check(assembly.modules, names, declared="printed")
    return f"{fill('python/runtime.py.j2', context)}\n{python.text(assembly.modules, names)}"
