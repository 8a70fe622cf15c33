"""The causes of doubtful and undefined results, and the one warning that a call may give."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from ..printed.constants import _CAUSES, _TOO_FEW_ROWS, _Result
from .records import _Spec, _Statistic
from .types import _Answer


def _causes(stat: _Statistic, statuses: int, rows: Any, at: Any = lambda _: "") -> list[str]:
    """Given a bit for each status, and `at` which groups it holds. A NaN propagates quietly."""
    n = " and ".join(map(str, rows))
    details = {_TOO_FEW_ROWS: f": at least {n} {'row is' if n == '1' else 'rows are'} needed"}
    texts = reversed({**_CAUSES, **stat.causes}.items())
    return [text + details.get(s, "") + at(s) for s, text in texts if statuses >> s & 1]


def _warn(name: str, causes: Sequence[str]) -> None:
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
