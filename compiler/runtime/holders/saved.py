"""The saved form of a state: plain JSON, which every later release must open."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..outputs.terms import _term_count
from ..printed.constants import _BAD_FEATURE, _INFINITE, _MISSING, _OK, _OVERFLOW, _Record
from ..printed.switches import BACKEND
from ..shared.checks import _named, _parameters, _real, _whole
from ..shared.records import _MEAN, _Spec, _Statistic
from ..shared.types import _Parameters
from .fits import _parameters_of

if BACKEND != "python":
    from ..arrays.states import _listed, _shape, _unlisted
else:
    from ..python.compute import _listed, _shape, _unlisted


_FORMAT, _VERSION = "momentc-state", 1
_OF_OUTPUTS = "momentc-outputs"  # a format that holds the other for each output
_FAULTS = {
    "none": _OK,
    "overflow": _OVERFLOW,
    "feature": _BAD_FEATURE,
    "infinite": _INFINITE,
    "missing": _MISSING,
}
_FAULT_NAMES: dict[float, str] = {code: name for name, code in _FAULTS.items()}
_PLACES = ("mean", "tail", "scale")  # in a record, each with an entry for every feature


def _powers(stat: _Statistic, sample: int, exponents: tuple[int, ...]) -> dict[str, int]:
    """A moment's name in the saved form, which says nothing of its place in a record."""
    powers: dict[str, int] = {}
    for feature, power in zip(_padded(stat, stat.features[sample]), exponents):
        if power:
            powers[feature] = powers.get(feature, 0) + power
    return powers


def _padded(stat: _Statistic, features: Sequence[Any]) -> list[Any]:
    return [*features, *[features[0]] * (stat.width - len(features))]


def _saved(stat: _Statistic, records: list[_Record], p: _Parameters) -> dict[str, Any]:
    shape = _shape(records[0])
    return {
        "format": _FORMAT,
        "version": _VERSION,
        "name": stat.name,
        "identity": stat.identity,
        "parameters": _named(stat.parameters, p),
        "shape": list(shape),
        "samples": [
            _saved_sample(stat, s, _listed(record), shape) for s, record in enumerate(records)
        ],
    }


def _saved_sample(
    stat: _Statistic, sample: int, fields: list[list[float]], shape: tuple[int, ...]
) -> dict[str, Any]:
    def entry(values: list[Any]) -> Any:
        return values if shape else values[0]

    features = stat.features[sample]
    return {
        "n": entry([int(n) for n in fields[0]]),
        "fault": entry([_FAULT_NAMES[fault] for fault in fields[1]]),
        "features": {
            feature: {
                key: entry(fields[_MEAN + k * stat.width + f]) for k, key in enumerate(_PLACES)
            }
            for f, feature in enumerate(features)
        },
        "moments": [
            {"powers": _powers(stat, sample, exponents), "value": entry(fields[stat.moment_at + k])}
            for k, exponents in enumerate(stat.exponents)
            if sum(exponents) > 1 and not any(exponents[len(features) :])
        ],
    }


def _check_format(saved: Any, wanted: str, noun: str) -> None:
    if not isinstance(saved, dict) or saved.get("format") != wanted:
        raise ValueError(f"this is not a saved momentc {noun}")
    if type(saved.get("version")) is not int or saved["version"] != _VERSION:
        raise ValueError(
            f"the state has format version {saved.get('version')!r:.20}, and this file reads "
            f"version {_VERSION}; generate it again with a newer momentc"
        )


def _opened(stat: _Statistic, saved: Any) -> tuple[list[_Record], _Parameters]:
    _check_format(saved, _FORMAT, "state")
    if saved.get("identity") != stat.identity:
        other = f"{saved.get('name')!r:.60}"
        raise ValueError(f"the state is of another functional ({other}), not of this {stat.name}")
    try:
        shape = tuple(_whole("shape", length, 0, sys.maxsize) for length in saved["shape"])
        if len(saved["samples"]) != stat.samples or len(saved["parameters"]) != len(
            stat.parameters
        ):
            raise ValueError("its samples or parameters are not this functional's")
        p = _parameters(stat.parameters, *(saved["parameters"][name] for name in stat.parameters))
        fields = [_opened_sample(stat, s, saved["samples"][s], shape) for s in range(stat.samples)]
        return [_unlisted(each, shape) for each in fields], p
    except KeyError as error:
        raise ValueError(f"the state cannot be opened: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise ValueError(f"the state cannot be opened: {error}") from None


def _opened_sample(
    stat: _Statistic, sample: int, saved: Any, shape: tuple[int, ...]
) -> list[list[float]]:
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
        fields += [
            reals(key, saved["features"][f][key]) for f in _padded(stat, stat.features[sample])
        ]
    for scale in (scale for each in fields[stat.scale_at :] for scale in each if scale):
        if math.frexp(scale)[0] != 0.5 or scale < sys.float_info.min:
            raise ValueError(f"the scale {scale} is not a power of two")
    moments = {frozenset(entry["powers"].items()): entry["value"] for entry in saved["moments"]}
    for exponents in stat.exponents:
        powers = _powers(stat, sample, exponents)
        if sum(exponents) < 2:
            fields.append([float(not powers)] * len(fields[0]))
        elif frozenset(powers.items()) in moments:
            fields.append(reals("a moment", moments[frozenset(powers.items())]))
        else:
            raise ValueError(f"it lacks the moment {powers}; was it saved at a lower order?")
        if list(powers.values()) == [2] and any(value < 0 for value in fields[-1]):
            raise ValueError("a variance is negative")
    return fields


def _saved_state(
    spec: _Spec, p: _Parameters, records: Sequence[list[_Record]], cross: Any
) -> dict[str, Any]:
    pairs = zip(spec.outputs, records)
    states = [_saved(output.stat, own, _parameters_of(output, p)) for output, own in pairs]
    if spec.has_outputs:
        return {
            "format": _OF_OUTPUTS,
            "version": _VERSION,
            "name": spec.name,
            "identity": spec.identity,
            "parameters": _named(spec.parameters, p),
            "outputs": states,
            "cross": cross and [*map(_saved_square, cross)],
        }
    else:
        return states[0]


def _opened_state(spec: _Spec, saved: Any) -> tuple[_Parameters, list[list[_Record]], Any]:
    """The parameters, each output's records, and any cross sums."""
    if spec.has_outputs:
        _check_format(saved, _OF_OUTPUTS, "state of several outputs")
        if saved.get("identity") != spec.identity:
            raise ValueError(f"the state is of other outputs than those of this {spec.name}")
        try:
            if len(saved["outputs"]) != len(spec.outputs):
                raise TypeError("it has another number of outputs")
            p = _parameters(spec.parameters, *(saved["parameters"][k] for k in spec.parameters))
            records = [_opened(o.stat, own)[0] for o, own in zip(spec.outputs, saved["outputs"])]
            if not spec.blocks or saved["cross"] is None:
                return p, records, None
            sizes = enumerate(map(_term_count, spec.blocks))
            return p, records, [_opened_square(saved["cross"][s], size) for s, size in sizes]
        except KeyError as error:
            raise ValueError(f"the state cannot be opened: it lacks {error}") from None
        except (TypeError, IndexError) as error:
            raise ValueError(f"the state cannot be opened: {error}") from None
    else:
        by_sample, p = _opened(spec.outputs[0].stat, saved)
        return p, [by_sample], None


def _saved_square(sums: Any) -> dict[str, Any]:
    """A sum overflows only in an output that is undefined."""
    if BACKEND == "python":
        shape, values = list[int](), [value for row in sums for value in row]
    else:
        shape, values = list(sums.shape[:-2]), sums.ravel().tolist()
    return {"shape": shape, "sums": [value if math.isfinite(value) else 0.0 for value in values]}


def _opened_square(saved: Any, size: int) -> Any:
    values = [_real("a cross sum", each) for each in saved["sums"]]
    if len(values) != math.prod(saved["shape"]) * size**2:
        raise TypeError("its cross sums are not those of these outputs")
    if BACKEND == "python":
        return [values[start : start + size] for start in range(0, len(values), size)]
    else:
        return np.reshape(values, (*saved["shape"], size, size))
