"""The files of each back end, for a spec of any kind."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..graph.outputs import Outputs
from ..progress import doing
from . import context as of_moments
from .c_files import c_files
from .equations import context as of_equations
from .equations.program import Solver
from .filling import Context
from .outputs.context import with_forms
from .program import Lowered
from .python_file import PythonFile, Runtime
from .targets import MODULE_SUFFIX


class Several(NamedTuple):
    outputs: Outputs
    forms: Sequence[Lowered]


Compiled = Lowered | Several | Solver


def context_of(compiled: Compiled, backend: str) -> Context:
    if isinstance(compiled, Solver):
        return of_equations.context_for(compiled, backend)
    if isinstance(compiled, Several):
        return with_forms(*compiled, backend)
    return of_moments.context_for(compiled, backend)


@doing("printing the code")
def files_of(
    compiled: Compiled,
    backends: Iterable[str],
    runtimes: Mapping[str, Runtime] = {},
    keys: Mapping[str, object] = {},
) -> dict[str, str]:
    """The text of each file, by its name. One with no runtime to import stands alone."""
    files: dict[str, str] = {}
    for backend in backends:
        context = context_of(compiled, backend)
        context["keys"] = keys or context["keys"]
        texts, statuses = dict[str, str](), list[str]()
        if backend == "c":
            texts, context["fingerprint"], statuses = c_files(context)
        module = PythonFile(context)
        texts[f"{MODULE_SUFFIX[backend]}.py"] = (
            module.importing(runtimes[backend]) if runtimes else module.standing_alone(statuses)
        )
        files |= {context["name"] + suffix: text for suffix, text in texts.items()}
    return files
