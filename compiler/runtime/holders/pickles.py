"""The pickled form of groups and designs, which every later release must open.

It is plain data. Earlier releases pickled the attributes of their holders, under the same keys; so
one reader serves, given that modules still have the names of those attributes' classes.
"""

from typing import Any

from ..arrays.group_jackknife import _Jackknife
from ..arrays.keys import _joint_keys, _KeyColumn
from ..arrays.states import _placed
from ..equations.results import _Solved
from ..equations.solution import _Solution
from ..printed.rules import _Figures, _Sums
from ..printed.switches import PARTS
from ..shared.checks import _parameters
from ..shared.records import _Spec
from .fits import _Fit
from .group_sums import _GroupSums
from .saved import _opened, _saved
from .state import _Summed

_NOT_KEPT = "brackets hold for one generated file only; save the summary instead"


class _Pickled:
    """Stands for a class of one form, in an earlier release's file of several outputs."""

    def __new__(cls, *fields: Any) -> Any:
        return super().__new__(cls)

    @staticmethod
    def from_dict(saved: dict[str, Any]) -> dict[str, Any]:
        return saved


def _by_output(state: dict[str, Any]) -> list[dict[str, Any]]:
    """What a pickle has of each output."""

    def attributes(holder: Any) -> Any:
        return vars(holder) if isinstance(holder, _Pickled) else holder.__getstate__()

    holders = state.get("_holders", [state])
    return [holder if isinstance(holder, dict) else attributes(holder) for holder in holders]


def _packed_groups(sums: _GroupSums) -> dict[str, Any]:
    holders: list[dict[str, Any]] = []
    for k, (stat, *_) in enumerate(sums.spec.outputs):
        if "State" not in stat.parts:
            raise TypeError(_NOT_KEPT)
        else:
            saved = _saved(stat, sums.records[k], sums.parameters[k])
            holders.append({"keys": sums.keys, "_state": saved})
            if "jackknife" in PARTS and k in sums.jackknives:
                holders[-1]["_jackknives"] = tuple(sums.jackknives[k])
    if sums.spec.has_outputs:
        return {"_holders": holders, "_p": [*map(float, sums.p)], "_cross": sums.cross}
    else:
        return holders[0]


def _unpacked_groups(spec: _Spec, state: dict[str, Any], columns: list[_KeyColumn]) -> _GroupSums:
    keys, holders, records = state["keys"], _by_output(state), []
    # An output had only the keys of its own samples.
    places = [_joint_keys([keys, holder["keys"]], columns)[1][1] for holder in holders]
    for (stat, *_), holder, own in zip(spec.outputs, holders, places):
        saved = holder["_state"]
        by_sample, p = _opened(stat, saved if isinstance(saved, dict) else saved.to_dict())
        records.append([_placed(stat, record, own, len(keys)) for record in by_sample])
    p = _parameters(spec.parameters, *state.get("_p", p))
    sums = _GroupSums(_Summed(spec, p, records, state.get("_cross")), keys, columns)
    if "jackknife" in PARTS:
        for k, (holder, own) in enumerate(zip(holders, places)):
            if holder.get("_jackknives"):
                sums.jackknives[k] = _Jackknife(*holder["_jackknives"]).placed(own, len(keys))
    return sums


def _packed_fit(fit: Any) -> dict[str, Any]:
    """Of groups, or of a design."""
    if fit.spec.system:
        solved = {more: [*map(_plain_solution, each)] for more, each in fit.solved.items()}
        return dict(_packed_keys(fit), _solved=solved, _shape=fit.shape, clusters=fit.clusters)
    else:
        if "grouped" in PARTS and isinstance(fit, _GroupSums):
            return _packed_keys(fit) | _packed_groups(fit)
        raise TypeError(_NOT_KEPT)


def _packed_keys(fit: _Fit) -> dict[str, Any]:
    return {"keys": fit.keys, "_columns": [*map(tuple, fit.columns)]}


def _unpacked_fit(spec: _Spec, state: dict[str, Any]) -> _Fit:
    columns = [_KeyColumn(*column) for column in state.get("_columns", ())]
    if spec.system:
        fit = _Solved(spec, _without_rows, state["_shape"])
        fit.solved = {more: [*map(_as_solution, each)] for more, each in state["_solved"].items()}
        fit.keys, fit.columns, fit.clusters = state.get("keys"), columns, state.get("clusters")
        return fit
    else:
        return _unpacked_groups(spec, state, columns)


def _plain_solution(solution: _Solution) -> tuple[Any, ...]:
    n, culprit, figures, covariance, sums, *_ = solution
    return n, culprit, [*map(tuple, figures)], covariance, [*map(tuple, sums)]


def _as_solution(fields: Any) -> _Solution:
    n, culprit, figures, covariance, sums, *_ = fields
    figures = [_Figures(*values) for values in figures]
    return _Solution(n, culprit, figures, covariance, [*map(_Sums._make, sums)])


def _without_rows(_: str) -> list[_Solution]:
    raise ValueError("this needs the rows, which a pickle does not keep")
