"""From a survey's columns to its design, and the domain of each row."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..shared.arguments import _one_for_each_sample
from ..shared.causes import _warn
from ..shared.records import _Spec
from ..shared.types import _Array, _Options, _Samples
from .columns import _array
from .keys import _described, _joint_keys, _KeyColumn, _objects
from .labels import _disorder, _labels
from .membership import _check_keys, _coded_by_sample, _coded_keys, _complete, _group_of_each_row
from .tables import _Table
from .totals import _Design
from .two_way import _crossing


class _Survey(NamedTuple):
    """The options that give a design, as the caller gave them."""

    cluster: Any
    weights: Any = None
    strata: Any = None
    fpc: Any = None
    cluster2: Any = None


def _for_each_sample(spec: _Spec, name: str, value: Any) -> Sequence[Any]:
    if value is not None and not _one_for_each_sample(value, len(spec.samples)):
        count = len(spec.samples)
        raise ValueError(f"{name} needs a tuple of {count} entries: one for each sample")
    return value or [None] * len(spec.samples)


def _numbered(
    spec: _Spec, name: str, given: Any, table: _Table, data: _Samples
) -> tuple[_Array, _Array]:
    """The keys that occur, in order, and each row's place among them: -1 if it has none."""
    try:
        coded = _coded_keys(spec, given, 1)
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("by ", f"{name} ", 1)) from None
    _check_keys(spec, given, coded, table, data, name)
    codes = coded.at()
    occurs = np.bincount(codes, minlength=len(coded.labels)) > 0
    keys, (places,) = _joint_keys([coded.labels[occurs]], _described(given))
    kept = _complete(keys, "omit")
    if not kept.all() and not table.omit:
        raise ValueError(f"{name} holds a missing key; nan_policy='omit' leaves out those rows")
    numbers = np.full(len(occurs), -1)
    numbers[occurs] = np.where(kept, kept.cumsum() - 1, -1)[places]
    return keys[kept], codes if np.array_equal(numbers, np.arange(len(numbers))) else numbers[codes]


def _one_column(spec: _Spec, name: str, given: Any, table: _Table, data: _Samples) -> _Array:
    values, first = np.asarray(_array(name, given), float), spec.samples[table.sample][0]
    if values.ndim > 1 or (values.ndim and len(values) != table.length):
        raise ValueError(f"{name} must be one column of {table.length} rows, as {first} has")
    _warn(spec.name, _disorder({first: _labels(data[table.sample][0]), name: _labels(given)}))
    return np.broadcast_to(values, table.length)


def _populations(fpc: _Array, of_rows: _Array, sizes: _Array, name: Callable[[int], str]) -> _Array:
    population = np.zeros(len(sizes))
    population[of_rows] = fpc
    for stratum in of_rows[population[of_rows] != fpc][:1]:
        raise ValueError(f"fpc must be one number throughout {name(stratum)}")
    for stratum in np.flatnonzero(population < sizes)[:1]:
        raise ValueError(
            f"fpc is {population[stratum]:g} in {name(stratum)}, which has {sizes[stratum]} "
            "units; it is the number of units in the population, and not a fraction"
        )
    return population


def _design(
    spec: _Spec, survey: _Survey, table: _Table, data: _Samples
) -> tuple[_Design, _Array, Any]:
    """Then the clusters' keys, and the rows that belong to a unit."""
    weight, unit, keys = None, None, np.empty(0)
    rows: Any = np.s_[:]
    if survey.weights is not None:
        weight = _one_column(spec, "weights", survey.weights, table, data)
        weight = np.where(np.isnan(weight), 0.0, weight) if table.omit else weight
        if not (weight.min(initial=0) >= 0 and weight.max(initial=0) < math.inf):
            raise ValueError("weights must be finite and not negative; nan_policy may omit a NaN")
    if survey.cluster is not None:
        keys, unit = _numbered(spec, "cluster", survey.cluster, table, data)
        rows = unit >= 0 if unit.min(initial=0) < 0 else rows
        if survey.cluster2 is None:
            _warn(spec.name, _crossing(keys))
    is_plain = survey.strata is None and survey.fpc is None
    if survey.cluster2 is not None:
        if unit is None or not is_plain:
            raise ValueError("cluster2 needs cluster, and does not go with strata or fpc")
        second = _numbered(spec, "cluster2", survey.cluster2, table, data)[1]
        rows = (unit >= 0) & (second >= 0)
        design = _Design(unit, len(keys), weight)
        return _in_rows(design, rows)._replace(second=second[rows]), keys, rows
    if is_plain:
        count = table.length if unit is None else len(keys)
        return _in_rows(_Design(unit, count, weight), rows), keys, rows
    strata, of_rows = [None], np.zeros(table.length, int)
    if survey.strata is not None:
        labels, of_rows = _numbered(spec, "strata", survey.strata, table, data)
        strata = _objects(labels)
    pairs = of_rows * table.length + (np.arange(table.length) if unit is None else unit)
    rows = (of_rows >= 0) & (True if unit is None else unit >= 0)
    pairs, unit = np.unique(pairs[rows], return_inverse=True)
    stratum = pairs // max(table.length, 1)
    if spec.has_several_samples and survey.strata is not None and len(keys):
        within = _objects(keys[pairs % table.length])
        keys = np.fromiter(zip((strata[k] for k in stratum), within), object)
    sizes, population = np.bincount(stratum, minlength=len(strata)), None

    def name(k: int) -> str:
        return "the sample" if survey.strata is None else f"the stratum {strata[k]!r}"

    if survey.fpc is not None:
        fpc = _one_column(spec, "fpc", survey.fpc, table, data)[rows]
        population = _populations(fpc, of_rows[rows], sizes, name)
    for k in np.flatnonzero((sizes == 1) & (population is None or population != 1))[:1]:
        raise ValueError(
            f"{name(k)} has one unit, so its variance is unknown; merge it with a similar stratum, "
            "or give it an fpc of 1 if that unit is its whole population"
        )
    weight = None if weight is None else weight[rows]
    return _Design(unit, len(pairs), weight, stratum, len(strata), population), keys, rows


def _in_rows(design: _Design, rows: Any) -> _Design:
    """Only these rows, but every unit."""
    if isinstance(rows, slice):
        return design
    unit = np.arange(design.units) if design.unit is None else design.unit
    weight = None if design.weight is None else design.weight[rows]
    return design._replace(unit=unit[rows], weight=weight)


def _domains(
    spec: _Spec, by: Any, tables: list[_Table], data: _Samples, options: _Options
) -> tuple[_Array, list[_KeyColumn], list[_Array]]:
    """The keys, their columns, and the domain of each row; one past the last if it has none."""
    coded, columns = _coded_by_sample(spec, by, tables, data, 1)
    occurs = [np.bincount(own.at(), minlength=len(own.labels)) > 0 for own in coded]
    keys, places = _joint_keys([own.labels[used] for own, used in zip(coded, occurs)], columns)
    kept = _complete(keys, options[1])
    return keys[kept], columns, _group_of_each_row(coded, occurs, places, kept)


def _surveys_by_sample(spec: _Spec, survey: _Survey) -> list[_Survey]:
    if spec.has_several_samples:
        options = (_for_each_sample(spec, *option) for option in survey._asdict().items())
        return list(map(_Survey._make, zip(*options)))
    else:
        return [survey]
