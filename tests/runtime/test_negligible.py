"""A very long series is spared its highest moments only where they cannot change the estimate."""

import sys

import numpy as np
import pytest

import momentc

ROWS = 9_000_001


@pytest.fixture(scope="module")
def columns():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(ROWS)
    return x, x + rng.standard_normal(ROWS)


@pytest.mark.parametrize(
    ("outlier", "passes"), [({}, [6]), ({ROWS - 1: 3000.0}, [6, 8]), ({5: 3000.0}, [8])]
)
def test_the_estimate_is_that_of_every_moment(outlier, passes, columns, monkeypatch):
    module, (x, y), rows = momentc.compile("correlation", backend="c"), columns, {6: 0, 8: 0}
    x = x.copy()
    x[[*outlier]] = [*outlier.values()]
    expected, runtime = module.State().update(x, y).estimate(), sys.modules[module._Spec.__module__]
    moments = runtime._moments

    def counted(stat, table, p, degree):
        rows[degree] += table.columns[0].size
        return moments(stat, table, p, degree)

    monkeypatch.setattr(runtime, "_moments", counted)
    assert module.estimate(x, y, workers=1) == pytest.approx(expected, rel=1e-15, abs=1e-15)
    assert [degree for degree, count in rows.items() if count >= ROWS] == passes
