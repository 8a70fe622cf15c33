"""Every catalogue entry, built as users build it, against the definition."""

import copy
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from catalogue_definitions import DEFINITIONS, PARAMETERS, columns_for, oracle_for
from support import OPTIMISED, quietly
from test_against_oracle import agrees

import momentc

pytestmark = pytest.mark.slow

REPEATS = 1501  # several of the kernel's blocks, and a ragged end
SERIES = 19


def repeated(oracle, times):
    """Rows that are all repeated have the same law, and so the same brackets. Only n differs."""
    longer = copy.copy(oracle)
    longer.sizes = [n * times for n in oracle.sizes]
    return longer


@pytest.mark.parametrize("name", DEFINITIONS)
def test_optimised(name, monkeypatch):
    if name not in OPTIMISED:
        monkeypatch.delenv("CC")
        monkeypatch.setenv("MOMENTC_BUILD_ALL", "1")  # as `gen` does
    module, oracle = momentc.compile(name, backend="c"), oracle_for(name)
    columns, parameters = columns_for(name), PARAMETERS.get(name, {})
    agrees(module, oracle, columns, **parameters)
    for backend in ("python", "numpy"):
        agrees(momentc.compile(name, backend=backend), oracle, columns, **parameters)

    # The oracle's few rows never reach the vector loops, so each layout is tried on many.
    def check(results, oracle, shape=()):
        size = abs(float(oracle.plugin)) + oracle.stderr()
        with quietly():
            limits = results.interval(level=0.9, method="series")
            found = [results.estimate(method="factorial"), results.stderr(), *limits]
        expected = [oracle.estimate(module.ORDER), oracle.stderr()]
        expected += map(oracle.series, (0.05, 0.95), (3, 3))
        for values, value in zip(found, expected, strict=True):
            last = np.asarray(values)[-shape[0] :] if shape else values
            assert last == pytest.approx(np.full(shape, value), rel=2e-11, abs=2e-11 * size)

    # The states of a wide functional keep fewer digits, and are tested apart.
    is_wide = module.ORDER < 3

    def results_of(data):
        if not is_wide:
            return module.State(**parameters).update(*data)
        names = ("estimate", "stderr", "interval")
        return SimpleNamespace(**{each: partial(getattr(module, each), *data) for each in names})

    long = [np.concatenate([column] * REPEATS) for column in columns]
    check(results_of(long), repeated(oracle, REPEATS))

    side_by_side = [np.stack([column] * SERIES, axis=1) for column in columns]
    check(results_of(side_by_side), oracle, [SERIES])

    interleaved = [np.concatenate([np.repeat(column, SERIES, axis=0)] * 40) for column in columns]
    keys = tuple(np.tile(np.arange(SERIES), n * 40) for n in oracle.sizes)
    groups = module.grouped(*interleaved, by=keys if len(keys) > 1 else keys[0], **parameters)
    check(groups, repeated(oracle, 40), [SERIES])
    if is_wide:
        return

    window = int(np.prod(oracle.sizes)) * 5  # whole periods of every sample
    in_window = copy.copy(oracle)
    in_window.sizes = [window] * len(oracle.sizes)
    windows = module.rolling(*(rows[: window + 500] for rows in long), window=window, **parameters)
    check(windows, in_window, [500])
