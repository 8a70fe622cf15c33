"""What is doubtful in a table is kept as records, and becomes English here, once."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import NamedTuple

from ..building.kernel import causes_of
from ..runtime.arrays.report import _MOST_NAMED
from .cells import Cells
from .frames import shown
from .outputs import Output


class Diagnostic(NamedTuple):
    cause: str  # as the module has it, with slots where the names of columns go
    output: Output  # whose slots those are
    arms: Sequence[int | None]  # of its samples
    groups: Sequence[int]  # the first that have it


@contextmanager
def noting(
    diagnostics: list[Diagnostic],
    module: ModuleType,
    output: Output,
    arms: Sequence[int | None],
    groups: Sequence[int] = (),
) -> Iterator[None]:
    """Adds what the module finds meanwhile. `groups` is for a cause that names none."""
    with causes_of(module) as causes:
        yield
    for cause in causes:
        words, keys = getattr(cause, "words", cause), getattr(cause, "keys", groups)
        diagnostics.append(Diagnostic(words, output, arms, keys))


def worded(diagnostics: Iterable[Diagnostic], title: str, cells: Cells) -> list[str]:
    """Returns the one warning of an output and arm, if it has any."""
    by_cause: dict[str, set[int]] = {}
    for diagnostic in diagnostics:
        by_cause.setdefault(_cause(diagnostic, cells), set()).update(map(int, diagnostic.groups))
    causes = [cause + _where(sorted(groups), cells) for cause, groups in by_cause.items()]
    return [f"{title}: {'; '.join(causes)}"] if causes else []


def _cause(diagnostic: Diagnostic, cells: Cells) -> str:
    """The arms have the same columns, so a sample goes by its arm's name."""
    cause, output, arms, _ = diagnostic
    names = [shown(cells.arms[arm]) for arm in arms if cells.is_compared and arm is not None]
    if names:
        cause = re.sub(r"(?<=of )c(\d)_\d+(, c\1_\d+)*", lambda s: names[int(s[1]) - 1], cause)
    is_of_one_arm = names and (output.equations or output.is_ranked)
    return output.in_own_names(cause) + f" for {''.join(names)}" * bool(is_of_one_arm)


def _where(groups: Sequence[int], cells: Cells) -> str:
    if not (groups and cells.keys):
        return ""
    names = "; ".join(map(cells.name_of, groups[:_MOST_NAMED]))
    others = " and others" * (len(groups) > _MOST_NAMED)
    return f" (in the group{'s' * (len(groups) > 1)} {names}{others})"
