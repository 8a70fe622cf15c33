"""C finds the results of eight series at once, and every back end searches for a p-value."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import quietly

import momentc

RNG = np.random.default_rng
CALLS = {
    "estimate": ("estimate", {}),
    "power": ("estimate", {"method": "power"}),
    "stderr": ("stderr", {}),
    "interval": ("interval", {"level": 0.8}),
    "one side": ("interval", {"alternative": "less"}),
    "series": ("interval", {"method": "series", "order": 2}),
    "summary": ("summary", {"level": 0.99}),
    **{
        f"pvalue, {side}": ("pvalue", {"null": 0.4, "alternative": side})
        for side in ("two-sided", "less", "greater", "symmetric")
    },
}


def with_causes(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = call()
    texts = [str(each.message).partition(": ")[2] for each in caught]
    return found, {cause for text in texts for cause in text.split("; ")}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("name", ["skewness", "cv", "sortino", "relative_lift"])
def test_each_is_as_if_alone(name, call):
    """Pure Python takes one series at a time. Some of these have no result, or a doubtful one."""
    together, alone = (momentc.compile(name, backend=each) for each in ("c", "python"))
    data = RNG(0).lognormal(size=(len(alone.VARIABLES), 27, 30)) - 0.6 * (name == "sortino")
    data[:, 2], data[0, 5, 0], data[0, 11, 3], data[0, 12, 7] = -1.5, np.nan, np.inf, 300.0
    part, options = CALLS[call]

    def values(result):
        return result[1:] if part == "summary" else result

    found, causes = with_causes(lambda: getattr(together, part)(*data, axis=1, **options))
    expected, expected_causes = with_causes(
        lambda: [values(getattr(alone, part)(*data[:, k], **options)) for k in range(27)]
    )
    assert_allclose(np.transpose(values(found)), expected, rtol=1e-8, atol=1e-13)
    assert causes == expected_causes


@pytest.mark.parametrize("name", ["mean", "cv", "skewness", "kurtosis", "correlation"])
@pytest.mark.parametrize("z", [-7.5, -3.0, -0.01, 0.0, 0.7, 2.0, 5.0])
def test_the_search_finds_the_level_of_a_limit(name, z, backend):
    module = momentc.compile(name, backend=backend)
    level = stats.norm.cdf(z)
    for rows in (8, 40, 2000):
        data = RNG(rows).gamma(2, size=(len(module.VARIABLES), rows))
        if backend != "python":
            data = np.repeat(data[..., None], 9, axis=-1)
        with quietly():
            state = module.State().update(*data)
            limit = np.ravel(state.interval(level=level, alternative="less").high)[0]
            found = state.pvalue(null=limit, alternative="greater")
        assert_allclose(found, level, rtol=1e-8)


@pytest.mark.parametrize("offset", [0, 1e-12, -1e-9, 1e-5])
def test_a_null_at_the_plug_in(offset, backend):
    """The search starts at z = 0 there, but a skewed statistic's limit at 0 is not its plug-in."""
    state = momentc.compile("variance", backend=backend).State().update(RNG(0).gamma(1, size=30))
    null = state.estimate(order=0) + offset
    level = state.pvalue(null=null, alternative="greater")
    assert level < 0.45
    assert state.interval(level=level, alternative="less").high == pytest.approx(null, rel=1e-12)


@pytest.mark.parametrize(("null", "less"), [(-1.0, 1), (-3.0, 1), (1.0, 0), (1e300, 0)])
def test_a_null_that_no_limit_reaches(null, less, backend):
    x, y = RNG(0).normal(size=(2, 50))
    found = momentc.compile("correlation", backend=backend).pvalue(
        x, x + y, null=null, alternative="less"
    )
    assert found == less
