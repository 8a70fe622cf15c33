"""A spec's Python file: what belongs to the spec, and then the runtime or an import of it."""

import re
import textwrap
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..graph.formulas import Rules
from ..graph.parts import PARTS
from . import records, sections, switches
from .assembler import Assembly
from .bundler import python
from .bundler.folding import RECORDS
from .bundler.reach import Definition, Role
from .context import runtime_context
from .filling import EVERY_STATUS, Context, fill
from .literals import names_in
from .python_routines import Printed, Printer, pairs_among, printed_rules
from .queries import query_fields
from .records import Record
from .sections import Section

_RUNTIME = Section(
    "The runtime. It is the same for every spec, less what this one does not use", []
)
_NOTATION = """\
# The central moment mu2_1 has the powers 2 and 1, in units of the scales; std_ is standardised.
# The bracket [1,2,12] is E T(X1) T(X2) T(X1, X2), where T(...) is a von Mises derivative.
"""
_EVERY_STATUS = [status.name for status in EVERY_STATUS]


class Runtime(NamedTuple):
    """One that a spec's file imports."""

    module: str
    release: str = ""  # which the file checks, if it has one


def _printed_statistic(form: Context, printer: Printer) -> Printed:
    """The wrapper of the C needs only what the outputs' covariance does."""
    lowered = form["lowered"]
    programs, by_row = [*lowered.routines.values()], lowered.row_routines
    pairs = pairs_among([*programs, *(program for rows in by_row.values() for program in rows)])
    if form["backend"] == "c":
        roots = ["tangent_of"] * ("tangent_of" in lowered.routines)
        by_row = {k: v for k, v in by_row.items() if k == "derived_features" and roots}
        roots += [callee.name for rows in by_row.values() for row in rows for callee in row.callees]
        programs = [program for root in roots for program in lowered.reached_from(root)]
    if form["backend"] != "c" and form["has_fast_paths"] and form["number"] in ("", "_1"):
        printer.definitions.append(Definition(_NOTATION, 1, role=Role.REMARK, stands_apart=True))
    printer.routines(programs, pairs)
    printer.of_rows(program for rows in by_row.values() for program in rows)
    if form["backend"] != "c" and form["contraction"]:
        printer.brackets(form["contraction"].summands)
    return printer.printed()


class PythonFile:
    """The formulas are printed once. The records follow what the rest of the file reads."""

    def __init__(self, context: Context) -> None:
        self.context, backend = context, context["backend"]
        kinds: tuple[Rules, ...] = context["rules"]
        self.rules, known = printed_rules(kinds, backend)
        known, self.printed, self.formulas = dict(known), list[Printed](), list[Section]()
        for k, form in enumerate(context["statistics"], 1):
            printer = Printer(backend, known, f"_{k}", is_numbered=context["has_outputs"])
            self.printed.append(_printed_statistic(form, printer))
            title = (
                f"Form {k}: {form['functional'].source}" if context["has_outputs"] else "Formulas"
            )
            shortened = textwrap.shorten(title, 88, placeholder=" ...")
            self.formulas.append(Section(shortened, [self.printed[-1].module]))
        if "system" in context:
            printer = Printer(backend, known, "_1")
            printer.of_rows(context["row_routines"].values() if backend != "c" else ())
            self.printed.append(printer.printed())
            self.formulas.append(Section("Formulas", [self.printed[-1].module]))

    def _records(self, statuses: Collection[str]) -> list[Record]:
        context, made = self.context, list[Record]()
        for k, (form, printed) in enumerate(
            zip(context["statistics"], self.printed, strict=False), 1
        ):
            # An output words the causes of its form in its own names.
            maker, own = (f"_form_{k}", ()) if context["has_outputs"] else ("_statistic", statuses)
            made.append(
                Record(maker, "_Statistic", records.statistic_fields(form, printed.names, own))
            )
        if "system" in context:
            made.append(
                Record("_system", "_System", records.system_fields(context, self.printed[0].names))
            )
        return [*made, Record("_spec", "_Spec", records.spec_fields(context, statuses))]

    def _facts(self, statuses: Collection[str], fields: Collection[str] | None) -> Context:
        printed = {record.maker: record.printed(fields) for record in self._records(statuses)}
        return self.context | {"records": printed, "fields": fields}

    def _text(self, assembly: Assembly, names: set[str], preamble: str = "") -> str:
        head = fill("python/docstring.py.j2", self.context)
        return f"{head}\n{python.text(assembly.modules, names, preamble)}"

    def standing_alone(self, statuses_in_c: Collection[str] = ()) -> str:
        """A first reading finds which fields and statuses are used. The second prints those."""
        context, unworded = self.context, self._records(())
        kinds = {"moments": "system" not in context, "equations": "system" in context}
        every = (
            sections.of_spec(self.formulas),
            sections.of_runtime(context["backend"], self.rules, **kinds),
        )
        listed = [*every[0], _RUNTIME, *every[1], *sections.OF_CLOSING]
        settings = runtime_context(context["parts"], context["rules"], ())
        settings["switches"] = switches.of_one_spec(context, unworded)
        # The formulas are those of every back end, so they may read what this one never sets.
        settings["query_fields"] = next((f["query_fields"] for f in context["statistics"]), [])
        fields = [
            Definition("", 0, frozenset([f"{RECORDS[kind]}.{field}"]), frozenset(names_in(value)))
            for _, kind, own in unworded
            for field, value in own.items()
            if value
        ]
        roots = self._roots()
        names = Assembly(listed, self._facts((), ()) | settings | {"fields": None}).reached(
            roots, fields
        )
        names |= {"stat.__hash__"} if names & {"cache", "lru_cache"} else set()
        statuses = {*statuses_in_c, *(name[1:] for name in names if name.isupper())}
        assembly = Assembly(
            listed, self._facts(statuses, names) | settings | {"used_statuses": statuses}
        )
        names = assembly.reached(roots)
        python.check(assembly.modules, names, declared="printed")
        return self._text(assembly, names)

    def importing(self, runtime: Runtime) -> str:
        """Its records have every field, since the runtime is that of any spec."""
        facts = self._facts(_EVERY_STATUS, None) | {"imports_runtime": True}
        assembly = Assembly([*sections.of_spec(self.formulas), *sections.OF_CLOSING], facts)
        names = assembly.reached(self._roots())
        own = {name for definition in assembly for name in definition.provides}
        own |= {imported.name for module in assembly.modules for imported in module.imports}
        imported = {name for name in names - own if re.fullmatch(r"_[A-Za-z]\w*", name)}
        imported |= {"_RELEASE"} if runtime.release else set()
        read = {name for definition in assembly for name in definition.needs}
        given: Context = {"runtime": runtime, "imported": python.as_isort_has(imported)}
        given["has_unread"] = bool(imported - read - {"_RELEASE"})
        preamble = "\n" + fill("python/import.py.j2", self.context | given)
        return self._text(
            assembly, names | ({"os", "shlex"} if runtime.release else set()), preamble
        )

    def _roots(self) -> list[str]:
        context = self.context
        # From its keys, `momentc.run` compiles a spec anew.
        for_run = ["_SPEC", "spec.name", *["spec.text"] * bool(context["keys"])]
        stand_ins = ["_Rows", *(f"_form{form['number']}_State" for form in context["statistics"])]
        for_run += stand_ins * bool(
            context["has_outputs"]
            and {"Grouped", "Rolling"} & {*context["holders"]}
            and "system" not in context
        )
        return ["__all__", "__getattr__", *context["exported"], *for_run, *_pickled_names(context)]


def _pickled_names(context: Context) -> list[str]:
    """Earlier releases' pickles look for these in a spec's module."""
    parts, has_keys = context["parts"], {"Grouped", "Clustered"} & {*context["holders"]}
    if "system" in context:
        return ["_KeyColumn", "_Solution", "_Figures", "_Sums", "_without_rows"] * bool(has_keys)
    names = ["_Table"] * ("rolling" in parts) + ["_KeyColumn"] * ("grouped" in parts)
    names += ["_Jackknife"] * ({"grouped", "jackknife"} <= {*parts})
    return names


def runtime_module(backend: str, kinds: Sequence[Rules], *, builds_later: bool = False) -> str:
    """All of the runtime, for any spec of these kinds. It ends where a release could be named."""
    are_solved = {rules.are_of_equations for rules in kinds}
    which = {"moments": False in are_solved, "equations": True in are_solved}
    settings = switches.of_any_spec(backend, **which, builds_later=builds_later)
    parts = [part for part in PARTS if backend != "python" or not PARTS[part].needs_arrays]
    context = runtime_context(parts, kinds, None) | {"backend": backend, "switches": settings}
    rules, _ = printed_rules(tuple(kinds), backend)
    listed = sections.of_runtime(backend, rules, **which)
    assembly = Assembly(
        listed,
        context | {"fields": None, "has_outputs": True, "query_fields": query_fields([*PARTS])},
    )
    names = assembly.reached(python.satisfied(assembly.modules))
    python.check(assembly.modules, names, declared="printed")
    return f"{fill('python/runtime.py.j2', context)}\n{python.text(assembly.modules, names)}"
