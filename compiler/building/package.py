"""A folder of specs that share one Python runtime, as `gen --shared-runtime` writes it."""

import ast
import json
from collections.abc import Iterable, Iterator, Mapping
from hashlib import sha256
from pathlib import Path

from .. import pipeline
from ..backends.python_file import Runtime, runtime_module
from ..backends.targets import MODULE_SUFFIX
from ..frontend.spec import Spec, checked
from ..version import VERSION


def runtimes(backends: Iterable[str]) -> tuple[dict[str, Runtime], dict[str, bytes]]:
    """How specs import the runtime of each back end, and the files of those.

    A release is told by a digest too, since a checkout changes without a new version number.
    """
    imported, files = {}, {}
    for backend in backends:
        stem = f"_runtime{MODULE_SUFFIX[backend]}"
        text = runtime_module(
            backend, [pipeline.rules(of_equations=kind) for kind in (False, True)]
        )
        release = f"{VERSION}+{sha256(text.encode()).hexdigest()[:8]}"
        imported[backend] = Runtime(f"..{stem}", release)
        files[f"{stem}.py"] = f'{text}\n\n_RELEASE = "{release}"\n'.encode()
    return imported, files


def _members(package: Path) -> Iterator[tuple[Path, str, str]]:
    """Each file that imports a runtime from the package, with its back end and its text."""
    for folder in sorted(package.glob("*/")):
        for backend, suffix in MODULE_SUFFIX.items():
            file = folder / f"{folder.name}{suffix}.py"
            text = file.read_text("utf-8", "replace") if file.is_file() else ""
            if f"from .._runtime{suffix} import" in text:
                yield file, backend, text


def specs_in(package: Path) -> list[tuple[Spec, tuple[str, ...]]]:
    """The specs that its files were made from, with the back ends of each.

    Every later release must find a spec's keys where this one does: in the record's `text`.
    """
    specs: dict[Path, tuple[Spec, tuple[str, ...]]] = {}
    for file, backend, text in _members(package):
        try:
            keywords = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.keyword))
            (keys,) = (ast.literal_eval(node.value) for node in keywords if node.arg == "text")
            spec = checked(json.loads(keys), str(file))
        except (SyntaxError, ValueError) as error:
            raise ValueError(f"{file} is damaged ({error}); generate it from its spec") from None
        specs[file.parent] = spec, (*specs.get(file.parent, (spec, ()))[1], backend)
    return [*specs.values()]


def left_behind(package: Path, current: Mapping[str, Runtime]) -> list[Path]:
    """The files that ask for a runtime other than these."""
    members = (member for member in _members(package) if member[1] in current)
    return [file for file, backend, text in members if current[backend].release not in text]
