"""The header, the source and the build script, with the definitions that the entry points reach."""

from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

from ..graph.statuses import REPORTED_AS
from . import exports, sections
from .assembler import Assembly
from .bundler import c
from .filling import EVERY_STATUS, Context, fill, statuses_among
from .outputs.forms_in_c import texts_of_outputs

_UNKNOWN_YET = "0" * 16  # a fingerprint


class CFiles(NamedTuple):
    texts: dict[str, str]  # by their suffixes
    fingerprint: str
    statuses: list[str]  # those that the C may give


def _of_statistic(context: Context) -> tuple[str, str, set[str]]:
    def read(facts: Context) -> tuple[Assembly, Assembly]:
        listed = sections.OF_HEADER, sections.of_statistic(context)
        return Assembly(listed[0], context | facts), Assembly(listed[1], context | facts)

    header, source = read({"statuses": []})
    functions = (*exports.c_names(context["parts"]), *exports.bulk_functions(context))
    roots = [f"{context['NAME']}_ORDER", *(f"{context['name']}_{name}" for name in functions)]
    names = source.reached(roots, header)
    possible = statuses_among(names, context["NAME"])
    codes = {REPORTED_AS.get(status.name) for status in possible}
    only_reported = [s for s in EVERY_STATUS if s.name in codes and s not in possible]
    # A program may name any status, unless it has asked for less.
    listed = [s for s in EVERY_STATUS if s in possible + only_reported or not context["only"]]
    header, source = read({"statuses": listed, "only_reported": only_reported})
    return c.text([*header], names), c.text([*source], names), names


def _of_solver(context: Context, functions: Sequence[str]) -> tuple[str, str, set[str]]:
    header, source = (
        Assembly(own, context) for own in (sections.OF_SOLVER_HEADER, sections.OF_SOLVER)
    )
    roots = [f"{context['NAME']}_ORDER", *(f"{context['name']}_{name}" for name in functions)]
    names = source.reached(roots, header)
    return c.text([*header], names), c.text([*source], names), set()


def header_file(context: Context, declarations: str) -> str:
    return fill("c/file.h.j2", context | {"declarations": declarations})


def c_files(context: Context, *, for_wrapper_alone: bool = False) -> CFiles:
    context = context | {"fingerprint": _UNKNOWN_YET}
    if "system" in context:
        functions = exports.OF_SOLVER if for_wrapper_alone else exports.solver_names(context)
        header, source, names = _of_solver(context, functions)
    else:
        header, source, names = (texts_of_outputs if context["has_outputs"] else _of_statistic)(
            context
        )
    header, source = header_file(context, header), fill("c/banner.c.j2", context) + source
    fingerprint = sha256((header + source).encode()).hexdigest()[:16]
    texts = {
        ".h": header,
        ".c": source.replace(f'return "{_UNKNOWN_YET}"', f'return "{fingerprint}"'),
        "_build.py": fill("python/build.py.j2", context),
    }
    return CFiles(texts, fingerprint, [s.name for s in statuses_among(names, context["NAME"])])
