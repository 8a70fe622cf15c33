"""The templates, filled in, and bundled with as much of the runtime as the request reaches."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from hashlib import sha256
from math import comb
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..graph import statuses
from ..graph.functions import FUNCTIONS
from ..graph.symbols import SAMPLE_LETTERS, Record, Status
from ..resources import PACKAGE, folder
from . import exports, sections, tuning
from .bundler import c, python
from .bundler.folding import folded
from .bundler.reach import Definition, Role, reached
from .context import context_for, switches_of
from .filters import FILTERS
from .program import Lowered
from .targets import MODULE_SUFFIX

Context = dict[str, Any]

_EVERY_STATUS = statuses.OF_DATA + statuses.OF_CALLS
_COLUMN_TYPES = {
    "float64": "double",
    "float32": "float",
    **{f"{sign}int{bits}": f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}
# These say which statuses the rest of a file can give, or hold its digest. So they are filled in
# once without those facts, to find what is reached, and then again.
_TAKE_FACTS = ("statuses.j2", "library.j2", "header.h.j2", "interface.c.j2")
_NO_FACTS: Context = {"statuses": [], "fingerprint": ""}


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(folder("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters.update(FILTERS)
    environment.tests.update(
        record=lambda kind: isinstance(kind, Record), status=lambda field: field.endswith("status")
    )
    environment.globals.update(
        comb=comb,
        zip=zip,
        functions=FUNCTIONS,
        sample_letters=SAMPLE_LETTERS,
        column_types=_COLUMN_TYPES,
        long_routine=tuning.LONG_ROUTINE,
        least_pivot=tuning.LEAST_PIVOT,
        of_data=statuses.OF_DATA,
        every_status=_EVERY_STATUS,
        called_by_wrapper=exports.CALLED_BY_WRAPPER,
    )
    return environment


def render(lowered: Lowered, backends: Iterable[str]) -> dict[str, str]:
    """The text of each file, by its name."""
    files: dict[str, str] = {}
    for backend in backends:
        context = context_for(lowered, backend) | _NO_FACTS
        module = _PythonFile(context)
        texts, facts = _c_files(context, module.names) if backend == "c" else ({}, {})
        warned = {*_among(module.names, ""), *facts.get("statuses", ())}
        facts["statuses"] = [status for status in _EVERY_STATUS if status in warned]
        texts[f"{MODULE_SUFFIX[backend]}.py"] = module.text(facts)
        files |= {context["name"] + suffix: text for suffix, text in texts.items()}
    return files


def _fill(template: str, context: Context) -> str:
    return _environment().get_template(template).render(context)


def _among(names: set[str], prefix: str) -> list[Status]:
    return [status for status in _EVERY_STATUS if f"{prefix}_{status.name}" in names]


@cache
def _runtime_text(name: str) -> str:
    return (PACKAGE / "runtime" / name).read_text("utf-8")


_read_python = lru_cache(maxsize=512)(python.read)


@lru_cache(maxsize=1024)
def _runtime_module(name: str, switches: tuple[tuple[str, object], ...]) -> python.Module:
    return _read_python(folded(_runtime_text(f"{name}.py"), dict(switches)), name.replace("/", "."))


class _PythonFile:
    def __init__(self, context: Context) -> None:
        self.context, self.switches = context, switches_of(context)
        self.sections = sections.of_python(context)
        sources = (name for _, names in self.sections for name in names)
        self.modules = {name: self._module(name, context) for name in sources}
        self.names = self._reached(self.modules.values())

    def _reached(self, modules: Iterable[python.Module]) -> set[str]:
        every = [each for module in modules for each in module.definitions]
        return reached(every, ["__all__", "__getattr__", *self.context["exported"]])

    def _module(self, name: str, context: Context) -> python.Module:
        if name.endswith(".j2"):
            return _read_python(_fill(f"python/{name[:-3]}.py.j2", context), name)
        text = _runtime_text(f"{name}.py")
        return _runtime_module(name, tuple(s for s in self.switches.items() if s[0] in text))

    def text(self, facts: Context) -> str:
        context, modules = self.context | facts, []
        for title, sources in self.sections:
            heading = Definition(
                f"# ---- {title} ".ljust(100, "-") + "\n", 1, role=Role.HEADING, stands_apart=True
            )
            modules += [python.Module(title, [heading], [], {})] if title else []
            modules += [
                self._module(s, context) if s in _TAKE_FACTS else self.modules[s] for s in sources
            ]
        names = self._reached(modules)
        python.check(modules, names, declared="spec")
        return _fill("python/docstring.py.j2", context) + "\n" + python.text(modules, names)


def _c_definitions(name: str, context: Context) -> list[Definition]:
    if name.endswith(".j2"):
        return c.definitions(_fill(f"c/{name}", context), name)
    prefixes = {"spec": context["name"], "SPEC": context["NAME"]}
    text = re.sub(r"\b(spec|SPEC)(?=_)", lambda word: prefixes[word[0]], _runtime_text(f"c/{name}"))
    return c.definitions(text, name)


def _c_files(context: Context, in_wrapper: set[str]) -> tuple[dict[str, str], Context]:
    """And what the wrapper must know of them: the statuses that they can give, and their digest."""
    name, prefix, layout = context["name"], context["NAME"], sections.of_c(context)
    sources = [each for file in layout.values() for _, names in file for each in names]
    found = {each: _c_definitions(each, context) for each in sources}
    called = [function for function in exports.CALLED_BY_WRAPPER if f"_{function}" in in_wrapper]
    roots = [f"{name}_{function}" for function in (*exports.c_names(context["parts"]), *called)]
    names = reached([d for each in found.values() for d in each], [*roots, f"{prefix}_ORDER"])
    possible = _among(names, prefix)
    # A program may name any status, unless it has asked for less.
    listed = possible if context["functional"].only else _EVERY_STATUS

    def texts(fingerprint: str) -> Iterator[tuple[str, str]]:
        facts = context | {"statuses": listed, "fingerprint": fingerprint}
        for suffix, file in layout.items():
            every = []
            for title, sources in file:
                heading = f"/* ---- {title} ".ljust(97, "-") + " */\n"
                every += [Definition(heading, 1, role=Role.HEADING)] if title else []
                for source in sources:
                    every += (
                        _c_definitions(source, facts) if source in _TAKE_FACTS else found[source]
                    )
            yield suffix, _fill(f"c/banner{suffix}.j2", context) + c.text(every, names)

    fingerprint = sha256("".join(text for _, text in texts("")).encode()).hexdigest()[:16]
    files = {**dict(texts(fingerprint)), "_build.py": _fill("python/build.py.j2", context)}
    return files, {"statuses": possible, "fingerprint": fingerprint}
