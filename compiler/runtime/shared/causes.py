"""The causes of doubtful and undefined results, and the one warning that a call may give."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from typing import Any

from ..printed.constants import _CAUSES, _TOO_FEW_ROWS, _Result
from ..printed.switches import HAS_FAST_PATHS, HAS_HOLDERS
from .records import _Spec, _Statistic
from .types import _Answer

# Where momentc.run has the causes put, in the place of a warning, to word them itself.
_KEPT_CAUSES: ContextVar[list[str]] = ContextVar("causes")


def _causes(stat: _Statistic, statuses: int, rows: Any, at: Any = lambda _, s: s) -> list[str]:
    """Given a bit for each status, and `at` which groups it holds. A NaN propagates quietly."""
    if HAS_FAST_PATHS and statuses < 2:
        return []
    least = " and ".join(map(str, rows)) + (" row is" if [*rows] == [1] else " rows are")
    words = {**stat.causes, _TOO_FEW_ROWS: f": at least {least} needed"}  # for {}, or else last
    texts = ((s, text.partition("{}")) for s, text in _CAUSES.items() if statuses >> s & 1)
    return [at(s, start + words.get(s, "") + end) for s, (start, _, end) in texts][::-1]


def _warn(name: str, causes: Sequence[str]) -> None:
    if HAS_HOLDERS and (kept := _KEPT_CAUSES.get(None)) is not None:
        return kept.extend(causes)
    if causes:
        frame, depth = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("_Spec") is _Spec:  # in a generated file
            frame, depth = frame.f_back, depth + 1
        warnings.warn(f"{name}: {'; '.join(causes)}", RuntimeWarning, stacklevel=depth)


def _reported(spec: _Spec, answer: _Answer) -> Sequence[_Result]:
    _warn(spec.name, answer[1])
    return answer[0]


def _without(name: str, left_out: Mapping[str, str], part: str) -> ValueError:
    if part in left_out:
        return ValueError(f"{name} has no {part}: {left_out[part]}")
    return ValueError(f"{name} was compiled without the part {part}; add it to `only`")
