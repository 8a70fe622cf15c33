"""The saved form of a state: plain JSON, which every later release must open."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import Any

from ..spec.constants import (
    _BAD_FEATURE,
    _EXPONENTS,
    _FEATURES,
    _IDENTITY,
    _INFINITE,
    _MEAN,
    _MISSING,
    _MOMENT,
    _NAME,
    _OK,
    _OVERFLOW,
    _SCALE,
    _TAIL,
    _WIDTH,
    PARAMETERS,
    SAMPLES,
    _Record,
)
from ..spec.switches import BACKEND
from .checks import _named, _parameters, _real, _whole
from .types import _Parameters

if BACKEND != "python":
    from ..arrays.states import _listed, _shape, _unlisted
else:
    from ..python.states import _listed, _shape, _unlisted


_FORMAT, _VERSION = "momentc-state", 1
_FAULTS = {
    "none": _OK,
    "overflow": _OVERFLOW,
    "feature": _BAD_FEATURE,
    "infinite": _INFINITE,
    "missing": _MISSING,
}
_FAULT_NAMES: dict[float, str] = {code: name for name, code in _FAULTS.items()}
_PLACES = {"mean": _MEAN, "tail": _TAIL, "scale": _SCALE}


def _powers(sample: int, exponents: tuple[int, ...]) -> dict[str, int]:
    """A moment's name in the saved form, which says nothing of its place in a record."""
    powers: dict[str, int] = {}
    for feature, power in zip(_padded(_FEATURES[sample]), exponents):
        if power:
            powers[feature] = powers.get(feature, 0) + power
    return powers


def _padded(features: Sequence[Any]) -> list[Any]:
    return [*features, *[features[0]] * (_WIDTH - len(features))]


def _saved(records: list[_Record], p: _Parameters) -> dict[str, Any]:
    shape = _shape(records[0])
    return {
        "format": _FORMAT,
        "version": _VERSION,
        "name": _NAME,
        "identity": _IDENTITY,
        "parameters": _named(p),
        "shape": list(shape),
        "samples": [_saved_sample(s, _listed(record), shape) for s, record in enumerate(records)],
    }


def _saved_sample(sample: int, fields: list[list[float]], shape: tuple[int, ...]) -> dict[str, Any]:
    def entry(values: list[Any]) -> Any:
        return values if shape else values[0]

    features = _FEATURES[sample]
    return {
        "n": entry([int(n) for n in fields[0]]),
        "fault": entry([_FAULT_NAMES[fault] for fault in fields[1]]),
        "features": {
            feature: {key: entry(fields[place + f]) for key, place in _PLACES.items()}
            for f, feature in enumerate(features)
        },
        "moments": [
            {"powers": _powers(sample, exponents), "value": entry(fields[_MOMENT + k])}
            for k, exponents in enumerate(_EXPONENTS)
            if sum(exponents) > 1 and not any(exponents[len(features) :])
        ],
    }


def _opened(saved: Any) -> tuple[list[_Record], _Parameters]:
    if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
        raise ValueError("this is not a saved momentc state")
    if type(saved.get("version")) is not int or saved["version"] != _VERSION:
        raise ValueError(
            f"the state has format version {saved.get('version')!r:.20}, and this file reads "
            f"version {_VERSION}; generate it again with a newer momentc"
        )
    if saved.get("identity") != _IDENTITY:
        other = f"{saved.get('name')!r:.60}"
        raise ValueError(f"the state is of another functional ({other}), not of this {_NAME}")
    try:
        shape = tuple(_whole("shape", length, 0, sys.maxsize) for length in saved["shape"])
        if len(saved["samples"]) != len(SAMPLES) or len(saved["parameters"]) != len(PARAMETERS):
            raise ValueError("its samples or parameters are not this functional's")
        p = _parameters(*(saved["parameters"][name] for name in PARAMETERS))
        fields = [_opened_sample(s, saved["samples"][s], shape) for s in range(len(SAMPLES))]
        return [_unlisted(each, shape) for each in fields], p
    except KeyError as error:
        raise ValueError(f"the state cannot be opened: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise ValueError(f"the state cannot be opened: {error}") from None


def _opened_sample(sample: int, saved: Any, shape: tuple[int, ...]) -> list[list[float]]:
    def entries(name: str, value: Any) -> list[Any]:
        if shape and (not isinstance(value, list) or len(value) != math.prod(shape)):
            raise ValueError(f"{name} does not have the shape {shape}")
        return value if shape else [value]

    def reals(name: str, value: Any) -> list[float]:
        return [_real(name, entry) for entry in entries(name, value)]

    fields = [
        [_real("n", _whole("n", n, 0)) for n in entries("n", saved["n"])],
        [float(_FAULTS[fault]) for fault in entries("fault", saved["fault"])],
    ]
    for key in _PLACES:
        fields += [reals(key, saved["features"][f][key]) for f in _padded(_FEATURES[sample])]
    for scale in (scale for each in fields[_SCALE:] for scale in each if scale):
        if math.frexp(scale)[0] != 0.5 or scale < sys.float_info.min:
            raise ValueError(f"the scale {scale} is not a power of two")
    moments = {frozenset(entry["powers"].items()): entry["value"] for entry in saved["moments"]}
    for exponents in _EXPONENTS:
        powers = _powers(sample, exponents)
        if sum(exponents) < 2:
            fields.append([float(not powers)] * len(fields[0]))
        elif frozenset(powers.items()) in moments:
            fields.append(reals("a moment", moments[frozenset(powers.items())]))
        else:
            raise ValueError(f"it lacks the moment {powers}; was it saved at a lower order?")
        if list(powers.values()) == [2] and any(value < 0 for value in fields[-1]):
            raise ValueError("a variance is negative")
    return fields
