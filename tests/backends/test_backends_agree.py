"""On awkward inputs, the three back ends give the same value and the same status."""

import math
import random
import warnings

import numpy as np
import pytest

import momentc

SPECS = ["mean", "std", "cv", "skewness", "sortino", "geometric_mean", "ratio_of_means"]
SPECS += ["correlation", "cohens_d", "log_response_ratio"]
STANDARDISED = ["skewness", "correlation"]  # two rows make these 0 or 1, but for rounding
CALLS = [
    ("estimate", {}),
    ("estimate", {"order": 0}),
    ("estimate", {"order": 1, "method": "power"}),
    ("estimate", {"method": "jackknife"}),
    ("stderr", {}),
    ("interval", {}),
    ("interval", {"method": "series", "alternative": "less"}),
    ("interval", {"method": "abc", "level": 0.8}),
    ("interval", {"order": 2, "alternative": "symmetric"}),
    ("pvalue", {"null": 0.3}),
    ("summary", {}),
    ("influence", {}),
]


def column(rng, length):
    values = [rng.gammavariate(2, 1) + 0.1 for _ in range(length)]
    match rng.choice(["plain"] * 4 + ["constant", "negative", "bad", "bad", "units", "outlier"]):
        case "constant":
            return [rng.choice([0.0, 14.3, -2.0])] * length
        case "negative":
            return [value - rng.choice([1, 9]) for value in values]
        case "units":
            unit = rng.choice([1e-120, 1e120])
            return [value * unit for value in values]
        case "bad" if length:
            values[rng.randrange(length)] = rng.choice([math.nan, math.nan, math.inf, -math.inf])
        case "outlier" if length:
            values[rng.randrange(length)] = 300.0
    return values


def arguments(rng, samples):
    lengths = [rng.choice([0, 1, 2, 3, 4, 7, 7, 12, 30, 30]) for _ in samples]
    data = [column(rng, n) for names, n in zip(samples, lengths, strict=True) for _ in names]
    options = {"nan_policy": rng.choice(["propagate", "omit", "omit", "raise"])}
    if rng.random() < 0.4:
        counts = rng.choice([[0, 1, 1, 2, 5]] * 6 + [[0], [1, 1, 1, -3], [1, 1, 1, 0.5]])
        weights = [rng.choices(counts, k=n) for n in lengths]
        options["fweights"] = weights if len(samples) > 1 else weights[0]
    return data, options


def outcome(call, *data, **options):
    """The values, and what was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = call(*data, **options)
        except ValueError as error:
            return np.empty(0), ["refused" if "fweights" in str(error) else str(error)]
    parts = found if isinstance(found, tuple) else [found]
    return np.concatenate([np.ravel(part) for part in parts]), [str(w.message) for w in caught]


def merged(module, result, data, options):
    """The result, from a state of each half of the rows."""

    def half(start):
        weights, own = options.get("fweights"), dict(options)
        if weights is not None:
            several = len(module.SAMPLES) > 1
            own["fweights"] = [w[start::2] for w in weights] if several else weights[start::2]
        return module.State().update(*(values[start::2] for values in data), **own)

    return lambda **asked: getattr(half(0).merge(half(1)), result)(**asked)


@pytest.mark.parametrize("name", SPECS)
def test_same_value_and_status(name):
    modules = [momentc.compile(name, backend=backend) for backend in ("python", "numpy", "c")]
    rng, said = random.Random(name), set()
    for _ in range(400):
        (data, options), (result, asked) = arguments(rng, modules[0].SAMPLES), rng.choice(CALLS)
        if result != "influence" and asked.get("method") != "jackknife" and rng.random() < 0.3:
            found = [outcome(merged(module, result, data, options), **asked) for module in modules]
        else:
            found = [outcome(getattr(m, result), *data, **options, **asked) for m in modules]
        (expected, message), *others = found
        size = np.abs(expected[np.isfinite(expected)]).max(initial=name in STANDARDISED)
        for values, messages in others:
            case = f"{result}({data}, {options}, {asked})"
            assert messages == message, case
            np.testing.assert_allclose(values, expected, 1e-6, 1e-6 * size, err_msg=case)
        said.update(message)
    assert len(said) > 5
