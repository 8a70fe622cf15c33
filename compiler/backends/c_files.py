"""The header, the source and the build script, with the definitions that the entry points reach."""

from collections.abc import Iterable
from hashlib import sha256
from typing import NamedTuple

from ..graph.statuses import REPORTED_AS
from . import exports
from .assembler import Assembly
from .bundler import c
from .filling import EVERY_STATUS, Context, fill, statuses_among
from .outputs.forms_in_c import texts_of_outputs

_Texts = tuple[str, str, set[str]]  # of the header and the source, and the names that they reach
_UNKNOWN_YET = "0" * 16  # a fingerprint


class CFiles(NamedTuple):
    texts: dict[str, str]  # by their suffixes
    fingerprint: str
    statuses: list[str]  # those that the C may give


def _texts(context: Context, header: str, source: str, functions: Iterable[str]) -> _Texts:
    declared, defined = Assembly(context, header), Assembly(context, source)
    roots = [f"{context['NAME']}_ORDER", *(f"{context['name']}_{name}" for name in functions)]
    names = defined.reached(roots, declared)
    return c.text([*declared], names), c.text([*defined], names), names


def _of_statistic(context: Context) -> _Texts:
    """A first reading finds which statuses it can give."""
    functions = (*exports.c_names(context["parts"]), *exports.bulk_functions(context))
    sources = "c/header.h.j2", "statistic_in_c", functions
    *_, names = _texts(context | {"statuses": []}, *sources)
    possible = statuses_among(names, context["NAME"])
    codes = {REPORTED_AS.get(status.name) for status in possible}
    only_reported = [s for s in EVERY_STATUS if s.name in codes and s not in possible]
    # A program may name any status, unless it has asked for less.
    listed = [s for s in EVERY_STATUS if s in possible + only_reported or not context["only"]]
    header, source, _ = _texts(
        context | {"statuses": listed, "only_reported": only_reported}, *sources
    )
    return header, source, names


def header_file(context: Context, declarations: str) -> str:
    return fill("c/file.h.j2", context | {"declarations": declarations})


def c_files(context: Context, *, for_wrapper_alone: bool = False) -> CFiles:
    context = context | {"fingerprint": _UNKNOWN_YET}
    if "system" in context:
        functions = exports.OF_SOLVER if for_wrapper_alone else exports.solver_names(context)
        header, source, names = _texts(context, "equations/header.h.j2", "system_in_c", functions)
    elif context["has_outputs"]:
        header, source, names = texts_of_outputs(context)
    else:
        header, source, names = _of_statistic(context)
    header, source = header_file(context, header), fill("c/banner.c.j2", context) + source
    fingerprint = sha256((header + source).encode()).hexdigest()[:16]
    texts = {
        ".h": header,
        ".c": source.replace(f'return "{_UNKNOWN_YET}"', f'return "{fingerprint}"'),
        "_build.py": fill("python/build.py.j2", context),
    }
    return CFiles(texts, fingerprint, [s.name for s in statuses_among(names, context["NAME"])])
