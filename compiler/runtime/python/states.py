"""A state's records, as lists of floats."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..inference.cubature import _units_of_moments
from ..inference.moments import _merged, _Moments, _unpacked
from ..shared.arguments import _given
from ..shared.causes import _warn
from ..shared.types import _Options, _Parameters, _Samples
from ..spec.constants import _DEGREE, _EXPONENTS, _OK, _WIDTH, SAMPLES, _Record
from ..spec.results import _Query
from ..spec.switches import IS_WIDE, SEVERAL_SAMPLES
from .brackets import _by_units
from .rows import _moments
from .tables import _table


def _blank(n: float, fault: float) -> _Moments:
    zeros = [0.0] * _WIDTH
    return _Moments(n, fault, zeros, zeros, zeros, [float(not any(e)) for e in _EXPONENTS])


def _packed(m: _Moments) -> _Record:
    m = _blank(m.n, m.fault) if m.fault else m
    return [m.n, m.fault, *m.mean, *m.tail, *m.scale, *m.moment]


def _empty_records() -> list[_Record]:
    return [_packed(_blank(0.0, _OK)) for _ in SAMPLES]


def _take(data: _Samples, p: _Parameters, options: _Options) -> list[_Record]:
    nan_policy, fweights = options
    records = _empty_records()
    for sample, weights in _given(data, fweights, True) if SEVERAL_SAMPLES else [(0, fweights)]:
        records[sample] = _packed(_moments(_table(sample, data, p, nan_policy, weights), _DEGREE))
    return records


def _combined(first: list[_Record], second: list[_Record]) -> list[_Record]:
    return [_packed(_merged(_unpacked(a), _unpacked(b))) for a, b in zip(first, second)]


def _ask(query: _Query, records: list[_Record], p: _Parameters) -> Sequence[float]:
    m = [_unpacked(record) for record in records]
    if IS_WIDE:
        units = (_units_of_moments(m, p, sample) for sample in range(len(m)))
        results = _by_units(query, m, p, units)
    else:
        results = query.rule(query, m, p)
    _warn(sum({1 << int(status) for status in results[query.width :]}), query.rows)
    return tuple(results[: query.width])


def _field(record: _Record, index: int) -> Any:
    return record[index]


def _sizes(counts: Sequence[float]) -> Any:
    return tuple(map(int, counts)) if SEVERAL_SAMPLES else int(counts[0])


def _shape(record: _Record) -> tuple[int, ...]:
    return ()


def _listed(record: _Record) -> list[list[float]]:
    return [[value] for value in record]


def _unlisted(fields: list[list[float]], shape: tuple[int, ...]) -> _Record:
    if shape:
        raise ValueError(f"it holds an array of shape {shape}, which needs the NumPy or C file")
    return [value for (value,) in fields]
