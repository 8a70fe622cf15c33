"""Arithmetic on a table."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from support import one_warning

import momentc

RANDOM, INDEX = np.random.RandomState(0), np.arange(4000)
LOG = pd.DataFrame(
    {"user": INDEX // 4, "arm": INDEX % 2, "country": np.take(["DE", "US", "FR"], INDEX // 4 % 3)}
)
LOG["sales"] = RANDOM.gamma(4, size=4000) * RANDOM.gamma(9, size=1000)[LOG.user] * (1 + LOG.arm / 9)
LOG["spend"] = LOG.sales * RANDOM.gamma(5, size=4000)
METRICS = {"spend": "mean(spend)", "sales": "mean(sales)"}


def test_a_difference_of_differences_is_an_interaction():
    effects = momentc.run(
        METRICS, LOG, compare="arm", by="country", cluster="user", covariance=True
    )
    table = effects.compare("country", baseline="US")
    assert (table["country"], table.baseline) == (["DE", "FR"] * 2, "US")
    robust = {"cov_type": "cluster", "cov_kwds": {"groups": LOG.user, "use_correction": False}}
    peer = smf.ols("sales ~ arm * C(country, Treatment('US'))", LOG).fit(**robust)
    assert table["plugin"][2:] == pytest.approx(peer.params[-2:], rel=1e-9)
    assert table["stderr"][2:] == pytest.approx(peer.bse[-2:] * np.sqrt(1000 / 999), rel=1e-9)
    assert table["pvalue"][2:] == pytest.approx(peer.pvalues[-2:], abs=0.01)
    sales = table.combine({"sales": "sales"})
    wald = peer.wald_test(np.eye(6)[-2:], scalar=True).pvalue
    assert sales.joint_pvalue(null=0) == pytest.approx(wald, abs=0.01)


@pytest.mark.parametrize(
    "design", [{}, {"cluster": "user"}, {"weights": "sales", "strata": "country"}]
)
def test_a_combination_is_the_statistic_that_it_spells(design):
    table = momentc.run(METRICS, LOG, by="arm", covariance=True, **design)
    ratio = table.combine({"cost": "spend / sales"})
    direct = momentc.run({"cost": "mean(spend) / mean(sales)"}, LOG, by="arm", **design)
    assert ratio["plugin"] == pytest.approx(direct["plugin"], rel=1e-12)
    assert ratio["stderr"] == pytest.approx(direct["stderr"], rel=1e-9)
    for name, tolerance in (("estimate", 0.002), ("low", 0.25), ("high", 0.25)):
        assert (np.abs(ratio[name] - direct[name]) < tolerance * direct["stderr"]).all()
    same = table.combine("2 * spend")
    assert same["low"] == pytest.approx(2 * table["low"][:2])


def test_a_ratio_has_fiellers_limits():
    x, y = RANDOM.normal([[0.004], [0.02]], size=(2, 1_000_000))
    table = momentc.run({"a": "mean(y)", "b": "mean(x)"}, {"x": x, "y": y}, covariance=True)
    (a, b), (u, v), z = table["plugin"], table.covariance(), stats.norm.ppf(0.975)
    roots = np.roots([b * b - z * z * v[1], -2 * (a * b - z * z * u[1]), a * a - z * z * u[0]])
    ratio = table.combine("a / b")
    assert (ratio["low"][0], ratio["high"][0]) == pytest.approx(sorted(roots), rel=1e-3)
    with one_warning("the denominator may be zero"):
        ratio = table.combine(f"a / (b - {b - 0.001})")
    assert (ratio["low"][0], ratio["high"][0]) == (-np.inf, np.inf)


def test_outputs_compare_and_one_test_serves_every_contrast():
    table = momentc.run(METRICS, LOG.assign(spend=LOG.spend / 4.95), covariance=True)
    tests = [
        table.compare("output", "sales", c)["pvalue"][0] for c in ("difference", "ratio", "lift")
    ]
    paired = stats.ttest_rel(LOG.spend / 4.95, LOG.sales).pvalue
    assert tests == pytest.approx([paired] * 3, abs=0.02)


def test_a_transform_needs_no_covariance():
    table = momentc.run("log(mean(spend))", LOG, by="arm", null=5.2)
    mapped, falling = table.transform("exp"), table.transform("1 - t^3")
    for name in ("plugin", "estimate", "low", "high"):
        assert mapped[name] == pytest.approx(np.exp(table[name]))
    assert mapped["stderr"] == pytest.approx(momentc.run("mean(spend)", LOG, by="arm")["stderr"])
    assert falling["low"] == pytest.approx(1 - table["high"] ** 3)
    assert (falling["pvalue"] == table["pvalue"]).all()
    with pytest.raises(ValueError, match="not defined and monotone"):
        table.transform(f"(t - {table['plugin'][0]})^2")
    with pytest.raises(ValueError, match="give run covariance=True"):
        mapped.compare("arm")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: t.combine("spent / sales"), "did you mean 'spend'"),
        (lambda t: t.combine("__import__('os')"), "unknown function"),
        (lambda t: t.compare("land"), "there is no key 'land'"),
        (lambda t: t.compare("country", "UK"), "has no 'UK'"),
        (lambda t: t.joint_pvalue(), "needs null"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(momentc.run(METRICS, LOG, by="country", covariance=True))


def test_too_many_lines_are_refused_at_once():
    with pytest.raises(ValueError, match="8000 lines, and the limit is 4000"):
        momentc.run(METRICS, LOG.assign(row=INDEX), by="row", covariance=True)
