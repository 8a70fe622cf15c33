"""Reads the sections of a file, in Python or C, and finds which of their definitions are needed."""

import re
import tomllib
from collections import ChainMap
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache

from ..resources import folder
from .bundler import c, python
from .bundler.folding import Switches, folded
from .bundler.python import Module
from .bundler.reach import Definition, Role, reached
from .filling import Context, fill, runtime_text
from .literals import packed
from .targets import BACKENDS

_IN_C = (".c", ".h", ".c.j2", ".h.j2")
_FOR_FOLDER = {"python": "?python", "numpy": "?numpy", "cffi": "?c", "arrays": "?arrays"}
_QUERIES = "python/queries.py.j2"  # the one template that tests records, as the runtime does
_LIST = re.compile(r"(?<=[(\[{]\n)( +)[^ #\n][^#\n]*,\n(?:\1[^ #\n][^#\n]*,\n)+(?= *[)\]}])")
_RECORDS = "shared/records"


@lru_cache(maxsize=1024)
def _read_python(source: str, origin: str, switches: tuple[tuple[str, object], ...]) -> Module:
    text = folded(source, dict(switches))
    return python.read(text if origin.endswith(".j2") else _LIST.sub(_filled, text), origin)


def _filled(entries: re.Match[str]) -> str:
    """The formatter of the runtime gives a line to each, where the formulas fill their lines."""
    indent = entries[1]
    lines = packed(map(str.strip, entries[0].splitlines()), 100 - len(indent), " ")
    return "".join(f"{indent}{line}\n" for line in lines)


def _read(source: str, context: Context) -> Module:
    is_template = source.endswith(".j2")
    if source.endswith(_IN_C):
        text = fill(source, context) if is_template else _prefixed(runtime_text(source), context)
        return Module(source, c.definitions(text, source), [], {})
    if is_template and source != _QUERIES:
        return _read_python(fill(source, context), source, ())
    text = fill(source, context) if is_template else runtime_text(f"{source}.py")
    if source == _RECORDS and context["fields"] is not None:
        text = python.with_fields(text, context["fields"])
    switches: Switches = context["switches"]
    tested = tuple(switch for switch in switches.items() if switch[0] in text)
    return _read_python(text, source.replace("/", "."), tested)


def _prefixed(text: str, context: Context) -> str:
    """The C of the runtime writes `spec_` and `SPEC_` for the spec's own prefixes."""
    prefixes = {"spec": context["name"], "SPEC": context["NAME"]}
    return re.sub(r"\b(spec|SPEC)(?=_)", lambda word: prefixes[word[0]], text)


def heading(title: str, *, in_c: bool, is_part: bool = False) -> Module:
    """That of a section goes if the section does. That of a part always stays."""
    rule, role = ("=", Role.MARK) if is_part else ("-", Role.HEADING)
    start, end = ("/*", " */") if in_c else ("#", "")
    text = f"{start} {rule * 4} {title} ".ljust(100 - len(end), rule) + f"{end}\n"
    return Module(title, [Definition(text, 1, role=role, stands_apart=not in_c)], [], {})


@cache
def _lists() -> dict[str, dict[str, str]]:
    return tomllib.loads((folder("templates") / "sections.toml").read_text("utf-8"))


def _is_wanted(entry: str, context: Context) -> bool:
    backend = context["backend"]
    facts = ChainMap(
        {name: name == backend for name in BACKENDS}, {"arrays": backend != "python"}, context
    )
    implied = "" if ".j2" in entry else _FOR_FOLDER.get(entry.partition("/")[0], "")
    marks = re.findall(r"([?!])(\w+)", entry) or re.findall(r"(\?)(\w+)", implied)
    return all(bool(facts[name]) == (mark == "?") for mark, name in marks)


class Assembly:
    """Some lists of `templates/sections.toml`, or single sources, as they read in a context."""

    def __init__(self, context: Context, *lists: str) -> None:
        self.modules: list[Module] = []
        for name in lists:
            for title, entries in _lists().get(name, {"": name}).items():
                if title.strip():
                    self.modules.append(
                        heading(title, in_c=name.endswith("in_c"), is_part=not entries)
                    )
                for entry in (entry for entry in entries.split() if _is_wanted(entry, context)):
                    source = re.split("[?!]", entry)[0]
                    self.modules += (
                        context[source] if source[0] == "@" else [_read(source, context)]
                    )

    def __iter__(self) -> Iterator[Definition]:
        return (definition for module in self.modules for definition in module.definitions)

    def reached(self, roots: Iterable[str], others: Iterable[Definition] = ()) -> set[str]:
        """Returns the names that are needed, among its definitions and the others."""
        return reached([*self, *others], roots)
