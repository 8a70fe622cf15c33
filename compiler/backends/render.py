"""The files of each back end."""

from collections.abc import Iterable

from ..progress import doing
from .c_files import c_files
from .context import context_for
from .filling import EVERY_STATUS, NO_FACTS, statuses_among
from .program import Lowered
from .python_file import PythonFile
from .targets import MODULE_SUFFIX


@doing("printing the code")
def render(lowered: Lowered, backends: Iterable[str]) -> dict[str, str]:
    """The text of each file, by its name."""
    files: dict[str, str] = {}
    for backend in backends:
        context = context_for(lowered, backend) | NO_FACTS
        module = PythonFile(context)
        texts, facts = c_files(context, module.names) if backend == "c" else ({}, {})
        warned = {*statuses_among(module.names, ""), *facts.get("statuses", ())}
        facts["statuses"] = [status for status in EVERY_STATUS if status in warned]
        texts[f"{MODULE_SUFFIX[backend]}.py"] = module.text(facts)
        files |= {context["name"] + suffix: text for suffix, text in texts.items()}
    return files
