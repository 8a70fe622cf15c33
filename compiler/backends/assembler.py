"""Reads the sections of a file, in Python or C, and finds which of their definitions are needed."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from .bundler import c, python
from .bundler.folding import Switches, folded
from .bundler.python import Module
from .bundler.reach import Definition, Role, reached
from .filling import Context, fill, runtime_text
from .literals import packed
from .sections import Section

_IN_C = (".c", ".h", ".c.j2", ".h.j2")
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


def heading(title: str, *, in_c: bool, is_part: bool = False) -> Definition:
    """That of a section goes if the section does. That of a part always stays."""
    rule, role = ("=", Role.MARK) if is_part else ("-", Role.HEADING)
    start, end = ("/*", " */") if in_c else ("#", "")
    text = f"{start} {rule * 4} {title} ".ljust(100 - len(end), rule) + f"{end}\n"
    return Definition(text, 1, role=role, stands_apart=not in_c)


class Assembly:
    """The sections of one file, or of a part of one, as they read in a context."""

    def __init__(self, sections: Sequence[Section], context: Context) -> None:
        sources = (source for section in sections for source in section.sources)
        in_c = any(isinstance(source, str) and source.endswith(_IN_C) for source in sources)
        self.modules: list[Module] = []
        for title, own in sections:
            if title:
                self.modules.append(
                    Module(title, [heading(title, in_c=in_c, is_part=not own)], [], {})
                )
            self.modules += [_read(s, context) if isinstance(s, str) else s for s in own]

    def __iter__(self) -> Iterator[Definition]:
        return (definition for module in self.modules for definition in module.definitions)

    def reached(self, roots: Iterable[str], *others: Iterable[Definition]) -> set[str]:
        """Here, and among the other definitions."""
        return reached([*self, *(definition for other in others for definition in other)], roots)
