"""What each generated file is made of, in order: its sections, and their modules and templates.

A name with `.j2` is a template. Any other is a file of `runtime/`. A title with no sources marks
off a whole part of the file.
"""

from typing import Any, NamedTuple

from .bundler.python import Module


class Section(NamedTuple):
    title: str
    sources: list[str | Module]  # a module is one that is printed already


def _sections(*listed: tuple[str, str]) -> list[Section]:
    return [Section(title, [*sources.split()]) for title, sources in listed if sources.strip()]


def _in(folder: str, names: str, suffix: str = "") -> str:
    return "".join(f" {folder}/{name}{suffix} " for name in names.split())


def _python(names: str) -> str:
    return _in("python", names, ".py.j2")


def _c(names: str, folder: str = "c") -> str:
    return _in(folder, names, ".c.j2")


# ---- Python ----


def of_spec(formulas: list[Section]) -> list[Section]:
    """What belongs to the spec. It comes first, and needs the runtime only when it is called."""
    interface = _sections(("", _python("constants")), ("The interface", _python("results holders")))
    return [*interface, *formulas, *_sections(("The spec as a value", _python("records")))]


OF_CLOSING = _sections(
    ("The spec's classes and records, which need the runtime", _python("closing"))
)

# The folders and modules of the runtime that a back end does without.
_WITHOUT = {
    "python": (
        "arrays/", "numpy/", "cffi/", "outputs/cross_arrays", "outputs/units", "equations/two_ways",
        "equations/samples", "equations/calls",
        *_in("holders", "keyed group_sums grouped unit_sums clustered timeseries").split(),
        "holders/rolling", "holders/pickles",
    ),
    "numpy": ("python/", "cffi/", "outputs/cross_lists", "equations/lists", "equations/calls"),
    "c": (
        "python/", "outputs/cross_lists",
        *_in("inference", "series units contraction cubature").split(),
        *_in("numpy", "rows compute records factors brackets rowwise").split(),
        *_in("numpy", "groups designs windows").split(),
        *_in("equations", "vectors blocks newton units expansion brackets solve").split(),
        "equations/lists", "equations/samples",
    ),
}  # fmt: skip


def of_runtime(
    backend: str, rules: list[Module], *, moments: bool, equations: bool
) -> list[Section]:
    """What is the same for every spec. A class comes after its bases."""
    holders = "keyed " + "state group_sums " * moments + "grouped " + "unit_sums " * moments
    holders += "clustered " + "timeseries rolling" * moments
    groups = "blame membership " + "group_series group_jackknife by_label contracted" * moments
    designs = "totals plans two_way " + "pooled domains time_order chains" * moments
    before = _sections(
        ("Types and records", _python("types") + _in("shared", "types records")),
        ("Checks and warnings", _python("statuses") + _in("shared", "arguments checks causes")),
        ("Queries", _python("queries") * moments),
        (
            "Fits, and their holders",
            _in("holders", f"{'plain' * moments} fits at_hand base {holders}"),
        ),
        ("Saved states and pickles", _in("holders", "saved " * moments + "pickles")),
        ("Arithmetic", f"shared/scalars {_python('functions')} numpy/arithmetic"),
    )
    of_moments = _sections(
        ("From rows to moments", "inference/moments arrays/batches"),
        ("", _in("python", "rows compute") + _in("numpy", "rows compute")),
        ("", _in("cffi", "spans records negligible compute")),
        ("Records of moments", "python/states arrays/states"),
        ("Brackets as sums over units", _in("inference", "series units contraction cubature")),
        ("", _in("python", "factors brackets") + _in("numpy", "factors brackets")),
        ("Results that go back to the rows", "python/rowwise arrays/influence numpy/rowwise"),
        ("Groups, units and windows", _in("numpy", "groups designs windows")),
        ("The outputs' covariance", _in("outputs", "terms cross cross_lists cross_arrays units")),
        ("The calls into C, each of which releases the GIL", "cffi/calls cffi/designs"),
    )
    of_equations = _sections(
        ("Solved equations", _in("equations", "solution results data_sets two_ways")),
        ("Newton's method", _in("equations", "vectors blocks newton")),
        ("Sums over units, at a root", _in("equations", "units expansion brackets solve")),
        ("From rows to a solution", _in("equations", "lists samples calls")),
    )
    after = _sections(
        ("Reading the data", "python/columns arrays/columns shared/sets python/tables"),
        ("", _in("arrays", "labels tables slices") + "numpy/records"),
        ("The extension, and threads", "cffi/extension cffi/threads"),
        ("Keys", _in("arrays", "keys key_codes key_order")),
        ("Groups", _in("arrays", groups)),
        ("Clusters, weights and series", _in("arrays", designs)),
        ("Results as a table", "arrays/report"),
    )
    together = _sections(("Statements about all outputs", "outputs/joint outputs/together"))
    every = [*before, Section("Rules", [*rules]), *after, *of_moments * moments, *together]
    return [
        Section(title, [s for s in sources if not _is_unwanted(s, backend)] or [_NOTHING])
        for title, sources in [*every, *of_equations * equations]
    ]


_NOTHING = Module("", [], [], {})


def _is_unwanted(source: str | Module, backend: str) -> bool:
    return isinstance(source, str) and ".j2" not in source and source.startswith(_WITHOUT[backend])


# ---- C ----

_FORMULAS = Section("What belongs to this spec: its formulas, and the layout of its moments", [])
_RUNTIME = Section("The runtime, which differs between specs only where it follows a layout", [])
OF_HEADER = _sections(("", "c/header.h.j2"))


def of_statistic(context: dict[str, Any]) -> list[Section]:
    """The C source of one function of moments."""
    has_contraction, has_fast_paths = bool(context["contraction"]), context["has_fast_paths"]
    moments = "moments_unrolled" if context["tuning"].is_unrolled else "moments_looped"
    results = "lanes " * bool(context["vectorised"]) + "results " * (not context["is_wide"])
    results += "by_units" * has_contraction
    later = not context["is_first"]  # it would reach none of these
    return [
        *_sections(
            ("", _c("constants")),
            ("Compilers and processors", _c("compiler")),
            ("Arithmetic", "c/arithmetic.c " + "c/series.c" * has_contraction),
        ),
        _FORMULAS,
        *_sections(("", _c("formulas")), ("Layout", _c(f"layout {moments}"))),
        _RUNTIME,
        *_sections(
            ("", "c/moments.c"),
            (
                "Reading a block of rows",
                _c("blocks") + "c/screening.c" * has_fast_paths + _c("loading"),
            ),
            ("From rows to moments", _c(f"kernel {'short_series' * later} reduce")),
            ("Groups", f"{_c('groups')} c/codes.c" * later),
            ("Rolling windows", "c/windows.c" * later),
            ("Results that go back to the rows", "c/rowwise.c" * later),
            ("Brackets as sums over units", f"{_c('contraction')} c/cubature.c" * has_contraction),
            ("The interface", _c(f"checks {results} bulk interface {'states' * later}")),
            (
                "Clusters, weights and series",
                f"c/totals.c {_c('designs')}" * context["has_designs"],
            ),
            ("What the outputs ask of a form", _c("form") * context["is_linked"]),
        ),
    ]


# The forms' types go after the first of these, and their functions after the second.
OF_OUTPUTS_HEADER = (
    _sections(("", "outputs/constants.h.j2")),
    _sections(("", "outputs/results.h.j2")),
    _sections(("", "outputs/holders.h.j2")),
)
OF_OUTPUTS = _sections(
    ("", _c("bindings", "outputs") + "c/joint.c"),
    ("", _in("c", "output_calls output_terms output_tests", ".c") + _c("interface", "outputs")),
)

OF_SOLVER_HEADER = _sections(("", "equations/header.h.j2"))
OF_SOLVER = [
    *_sections(
        ("", _c("tables", "equations")),
        ("Compilers and processors", _c("compiler")),
        ("Formulas and rules", f"c/arithmetic.c {_c('formulas', 'equations')}"),
    ),
    Section("The runtime, which is the same for every spec of equations", []),
    *_sections(
        ("Strips, vectors and matrices", "c/equations/algebra.c"),
        ("Passes over the rows", _in("c/equations", "solver arrange blocks", ".c")),
        ("Newton's method", "c/equations/newton.c"),
        ("Sums over units", _in("c/equations", "units expansion brackets", ".c")),
        ("Statements about all outputs", "c/joint.c"),
        ("The interface", _in("c/equations", "solve results all_outputs", ".c")),
        ("", _c("interface", "equations")),
    ),
]
