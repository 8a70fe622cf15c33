"""From the rows that have been read to the summary of each group.

Rows are held while they are few, which keeps the digits of collinear columns. Past that they are
folded into moments, unless the design or the functional needs them to the end.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice, repeat
from typing import Any, NamedTuple

import numpy as np

from ..runtime.shared.arguments import _unused_name
from ..tables.question import KEY_ROLES
from .autocorrelation import Autocorrelation
from .request import Request
from .table import Array

_MOST_HELD = 1 << 20  # values
_Found = dict[int, dict[str, Any]]


class Rows(NamedTuple):
    columns: list[Array]
    groups: Array
    roles: dict[str, Array]  # keys are codes, and -1 where the cell is empty

    def at(self, chosen: Any) -> "Rows":
        roles = {role: values[chosen] for role, values in self.roles.items()}
        return Rows([column[chosen] for column in self.columns], self.groups[chosen], roles)

    def by_group(self) -> Iterator[tuple[int, "Rows"]]:
        order = np.argsort(self.groups, kind="stable")
        codes, starts = np.unique(self.groups[order], return_index=True)
        return zip(codes.tolist(), map(self.at, np.split(order, starts[1:])), strict=False)


def _joined(parts: Sequence[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    columns, groups, roles = zip(*parts, strict=True)
    design = {role: np.concatenate([each[role] for each in roles]) for role in roles[0]}
    return Rows([*map(np.concatenate, zip(*columns, strict=True))], np.concatenate(groups), design)


def _called(request: Request, part: str, rows: Sequence[Rows | None], **options: Any) -> Any:
    """Each option has an entry for each sample. A sample that is None has no rows."""
    data = []
    for declared, own in zip(request.declared, rows, strict=True):
        columns = iter(own.columns) if own else repeat(np.empty(0))
        for variable in declared:
            taken = list(islice(columns, len(variable.columns)))
            data.append(np.array(taken).T if variable.width else taken[0])
    hidden = {*request.module.VARIABLES, *request.module.PARAMETERS}
    keywords = {
        _unused_name(name, hidden): tuple(entries) if len(rows) > 1 else entries[0]
        for name, entries in options.items()
    }
    return getattr(request.module, part)(*data, **keywords, nan_policy="omit", **request.parameters)


def _grouped(request: Request, rows: Sequence[Rows | None], role: str = "") -> Any:
    keys = [(own.roles[role] if role else own.groups) if own else np.empty(0, int) for own in rows]
    counts = [own.roles.get("fweights") if own else None for own in rows]
    return _called(request, "grouped", rows, by=keys, fweights=counts)


class Sample:
    """The rows of one sample so far."""

    def __init__(self, request: Request, index: int) -> None:
        self.request, self.index, self.variables = request, index, request.variables[index]
        self.held: list[Rows] = []
        # The moments of each group, under None; or for each group, those of its clusters.
        self.folded: dict[int | None, Any] = {}
        self.serial = {name: Autocorrelation() for name in self.variables}
        self.incomplete: Counter[int] = Counter()  # by group, the rows that were left out

    def update(self, rows: Rows) -> None:
        usable = np.ones(len(rows.groups), bool)
        for role in rows.roles.keys() - {"weights", "fpc"}:
            usable &= rows.roles[role] >= 0 if role in KEY_ROLES else ~np.isnan(rows.roles[role])
        weights = [rows.roles["weights"]] if "weights" in rows.roles else []
        complete = usable & ~np.isnan([*rows.columns, *weights]).any(axis=0)
        self.incomplete.update(rows.groups[~complete].tolist())
        self.held.append(rows if usable.all() else rows.at(usable))
        if self.request.part == "grouped":
            kept = slice(None) if complete.all() else complete
            for serial, column in zip(self.serial.values(), rows.columns, strict=True):
                serial.update(column[kept], rows.groups[kept])
        count = sum(len(each.groups) for each in self.held) * len(self.variables)
        can_fold = hasattr(self.request.module, "State") and "cluster2" not in rows.roles
        if count > _MOST_HELD and can_fold:
            self.fold()

    def fold(self) -> None:
        if not self.held:
            return
        rows, self.held = _joined(self.held), []
        role = "cluster" if self.request.part == "clustered" else ""
        parts: Any = rows.by_group() if role else [(None, rows)]
        for key, own in parts:
            alone = [own if s == self.index else None for s in range(len(self.request.declared))]
            more = _grouped(self.request, alone, role)
            self.folded[key] = self.folded[key].merge(more) if key in self.folded else more


def summaries(request: Request, samples: Sequence[Sample], strata: Sequence[str]) -> _Found:
    """The fields of each group's summary, by its code."""
    if any(sample.folded for sample in samples):
        for sample in samples:
            sample.fold()
        if request.part == "clustered":
            return _of_clusters(request, [sample.folded for sample in samples])
        return _by_key(request, _merged([sample.folded[None] for sample in samples]))
    rows = [_joined(sample.held) for sample in samples]
    if request.part == "grouped":
        return _by_key(request, _grouped(request, rows))
    if request.part == "timeseries" or "fweights" in request.roles:
        return _group_by_group(request, rows)
    options = {role: [own.roles[role] for own in rows] for role in request.roles}
    if request.part == "weighted":
        options.setdefault("weights", [np.ones(len(own.groups)) for own in rows])
    if "strata" in options:  # an error names the stratum
        options["strata"] = [np.array(strata)[codes] for codes in options["strata"]]
    by = [own.groups for own in rows]
    return _by_key(request, _called(request, request.part, rows, by=by, **options))


def _merged(parts: Sequence[Any]) -> Any:
    return reduce(lambda total, part: total.merge(part), parts)


def _fields(request: Request, result: Any) -> dict[str, Any]:
    fields: dict[str, Any] = result.summary(level=request.level)._asdict()
    return fields | {"n": np.array(fields["n"] if len(request.declared) > 1 else [fields["n"]]).T}


def _by_key(request: Request, result: Any) -> _Found:
    fields = {name: values.tolist() for name, values in _fields(request, result).items()}
    keys = enumerate(result.keys.tolist())
    return {code: {name: fields[name][place] for name in fields} for place, code in keys}


def _group_by_group(request: Request, rows: Sequence[Rows]) -> _Found:
    each = [dict(own.by_group()) for own in rows]
    groups = {
        code: [parts.get(code) or own.at(slice(0)) for parts, own in zip(each, rows, strict=True)]
        for code in set().union(*each)
    }
    if request.part == "clustered":
        folded = {code: _grouped(request, own, "cluster") for code, own in groups.items()}
        return _of_clusters(request, [folded])
    found = {}
    for code, own in groups.items():
        chain = [sample.roles["chain"] for sample in own]
        found[code] = _fields(request, _called(request, "timeseries", own, chain=chain))
    return found


def _of_clusters(request: Request, folded: Sequence[dict[Any, Any]]) -> _Found:
    codes = set().union(*folded)
    groups = {code: _merged([each[code] for each in folded if code in each]) for code in codes}
    every = np.unique(np.concatenate([own.keys for own in groups.values()] or [[]]))
    for own in groups.values():
        # A domain keeps the clusters in which it has no rows.
        if len(request.declared) == 1 and len(absent := np.setdiff1d(every, own.keys)):
            blank = [np.full(len(absent), np.nan)] * len(request.variables[0])
            own.merge(_grouped(request, [Rows(blank, absent, {})]))
    return {code: _fields(request, own.pooled()) for code, own in groups.items()}
