"""Covariates, allocation, each arm's own values, and power."""

import json
import pickle
import warnings

import duckdb
import numpy as np
import pandas as pd
import pytest
import tea_tasting as tt
from scipy import stats
from sql_support import assert_same, output_of
from support import one_warning

import momentc

METRICS = {"spend": "mean(spend)", "per view": "mean(spend) / mean(views)"}
PAST = {"spend": "before", "per view": "mean(before) / mean(viewed)"}
needs_peer = pytest.mark.skipif(not hasattr(tt, "Mean"), reason="tea-tasting needs a later NumPy")


def users(n, seed=0, lift=0.1, share=1 / 3):
    random = np.random.RandomState(seed)
    arm, taste = 1 * (random.random(n) < share), random.lognormal(0, 0.7, n)
    views, viewed = 1 + random.poisson(3 * np.sqrt(taste), (2, n))
    spend, before = (
        random.gamma(3 * views, taste * (1 + lift * arm)),
        random.gamma(3 * viewed, taste),
    )
    return pd.DataFrame(
        {"arm": arm, "spend": spend, "views": views, "before": before, "viewed": viewed}
    )


USERS = users(9000)


@needs_peer
def test_adjusted_differences_are_tea_tastings():
    peers = {
        "spend": tt.Mean("spend", "before"),
        "per view": tt.RatioOfMeans("spend", "views", "before", "viewed"),
    }
    table = momentc.run(METRICS, USERS, compare="arm", covariates=PAST)
    for k, peer in enumerate(tt.Experiment(peers, variant="arm").analyze(USERS).values()):
        assert abs(table["plugin"][k] - peer.effect_size) < table["stderr"][k] / 20
        assert table["stderr"][k] == pytest.approx(peer.effect_size / peer.statistic, rel=0.005)
    assert (table["stderr"] < 0.7 * momentc.run(METRICS, USERS, compare="arm")["stderr"]).all()
    edge = momentc.run(METRICS, USERS, compare="arm", covariates=PAST, null=table["low"][0])
    assert edge["pvalue"][0] == pytest.approx(0.05)


def test_a_constant_or_repeated_covariate_changes_nothing():
    data, question = (
        USERS.assign(one=1.0, twice=2 * USERS.before),
        {"compare": "arm", "contrast": "lift"},
    )
    once = momentc.run(METRICS, data, **question, covariates="before")
    assert_same(momentc.run(METRICS, data, **question, covariates=["one", "before", "twice"]), once)
    plain, idle = (momentc.run(METRICS, data, **question, covariates=c) for c in (None, "one"))
    for name in ("plugin", "estimate", "stderr", "low", "high"):
        assert idle[name] == pytest.approx(plain[name], rel=1e-9)


def test_a_unit_with_no_past_is_kept():
    data = USERS.assign(before=USERS.before.where(np.arange(9000) % 4 > 0))
    table = momentc.run("mean(spend)", data, compare="arm", covariates="before")
    filled = data.fillna({"before": data.before.mean()})
    imputed = momentc.run("mean(spend)", filled, compare="arm", covariates="before")
    assert (table["n"][0], table["omitted"][0]) == (9000, 0)
    assert abs(table["plugin"] - imputed["plugin"]) < table["stderr"] / 20
    assert table["stderr"] == pytest.approx(imputed["stderr"], rel=0.01)
    (connection := duckdb.connect()).register("t", data)
    assert_same(
        momentc.run("mean(spend)", connection, table="t", compare="arm", covariates="before"), table
    )


def test_a_covariate_from_after_the_treatment():
    data = users(9000, lift=0.5)
    with one_warning("the covariate 'after' differs between the arms"):
        momentc.run(
            METRICS, data.assign(after=data.spend + data.views), compare="arm", covariates="after"
        )


def test_each_arms_own_values():
    table = momentc.run(METRICS, USERS, compare="arm", covariates=PAST, covariance=True)
    assert_same(table.arms, momentc.run(METRICS, USERS, by="arm"))
    copy = pickle.loads(pickle.dumps(momentc.run(METRICS, USERS, compare="arm", covariance=True)))
    assert_same(copy.arms, table.arms)
    assert copy.covariance().diagonal() == pytest.approx(copy["stderr"] ** 2)
    beside = table.plot(arms=True).child_axes[0].get_yticklabels()[0].get_text()
    assert beside.startswith(
        " \N{RIGHTWARDS ARROW} ".join(f"{v:.4g}" for v in USERS.groupby("arm").spend.mean())
    )


def test_allocation_counts_units():
    user = np.repeat(np.arange(2000), 1 + 3 * (np.arange(2000) % 2))
    log = {"user": user, "arm": user % 2, "y": np.random.RandomState(0).normal(size=len(user))}
    momentc.run("mean(y)", log, compare="arm", cluster="user", allocation="equal")
    momentc.run("mean(y)", log, compare="arm", allocation={0: 20, 1: 80})
    pvalue = stats.chisquare([1000, 1000], [900, 1100]).pvalue
    with one_warning(f"0 has 1000 for 900; 1 has 1000 for 1100; p = {pvalue:.2g}"):
        momentc.run("mean(y)", log, compare="arm", cluster="user", allocation={0: 0.45, 1: 0.55})
    log["arm"][[1, 6]] = 0
    with one_warning("2 of the 2000 clusters are in several arms"):
        momentc.run("mean(y)", log, compare="arm", cluster="user", allocation="equal")


def test_what_a_person_reads():
    text = repr(momentc.run(METRICS, USERS, compare="arm", contrast="lift"))
    means = USERS.groupby("arm").spend.mean()
    assert f" {means[1] / means[0] - 1:.2%} " in text and text.endswith("(lift over 0)")
    table = momentc.run("slope(spend, before)", USERS)
    table["bias"][0] = -9e-16
    assert "e-16" not in repr(table) + table._repr_html_()


@pytest.mark.parametrize("covariates", [None, PAST])
@pytest.mark.parametrize("share", [0.5, 0.4])
@needs_peer
def test_power_is_tea_tastings(covariates, share):
    def peers(parameter, **plan):
        plan |= {"ratio": share / (1 - share)}
        past = ["before", "viewed"] if covariates else []
        metrics = (
            tt.Mean("spend", *past[:1], **plan),
            tt.RatioOfMeans("spend", "views", *past, **plan),
        )
        return [getattr(metric.solve_power(USERS, parameter)[0], parameter) for metric in metrics]

    def ours(**plan):
        return momentc.power(
            METRICS, USERS, **plan, covariates=covariates, share=share, contrast="lift"
        )

    assert ours(effect=0.05)["n"] == pytest.approx(peers("n_obs", rel_effect_size=0.05), rel=0.002)
    assert ours(n=300)["effect"] == pytest.approx(peers("rel_effect_size", n_obs=300), rel=0.002)
    powers = peers("power", n_obs=3000, rel_effect_size=0.05)
    assert ours(n=3000, effect=0.05)["power"] == pytest.approx(powers, rel=0.002)


def test_lists_give_a_line_each():
    table = momentc.power(METRICS, USERS, effect=[-1, -2], power=[0.8, 0.9], alternative="less")
    assert (list(table), len(table["n"])) == (["output", "effect", "n", "power"], 8)
    again = momentc.power(METRICS, USERS, effect=-1, n=int(table["n"][0]), alternative="less")
    assert 0.8 <= again["power"][0] < 0.801


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (momentc.run, {"covariates": "before"}, "covariates need compare"),
        (
            momentc.run,
            {"compare": "arm", "covariates": {"spent": "before"}},
            "did you mean 'spend'",
        ),
        (momentc.run, {"compare": "arm", "covariates": "befor"}, "did you mean 'before'"),
        (momentc.run, {"compare": "arm", "allocation": {0: 1}}, "a positive share for 1"),
        (momentc.run, {"compare": "arm", "allocation": "even"}, 'must be "equal"'),
        (momentc.power, {}, "give effect"),
        (momentc.power, {"effect": 1, "alternative": "less"}, "no n detects"),
        (momentc.power, {"effect": 1, "share": 1}, "share"),
    ],
)
def test_refusals(call, options, message):
    with pytest.raises(ValueError, match=message):
        call(METRICS, USERS, **options)


def test_the_commands(tmp_path, capsys):
    def printed(command, *flags):
        lines = json.loads(output_of(capsys, command, "mean(spend)", path, "--format=json", *flags))
        return {name: [line[name] for line in lines] for name in lines[0]}

    USERS.to_csv(path := tmp_path / "users.csv", index=False)
    table = momentc.run("mean(spend)", USERS, compare="arm", covariates="before")
    flags = "--compare=arm", "--covariates=before", "--allocation=0=2,1=1"
    assert_same(printed("run", *flags), table)
    assert_same(printed("run", *flags, "--arms"), table.arms)
    plan = momentc.power(
        "mean(spend)", USERS, effect=[0.02, 0.05], contrast="lift", covariates="before"
    )
    flags = "--effect=0.02", "--effect=0.05", "--contrast=lift", "--covariates=before"
    assert printed("power", *flags)["n"] == plan["n"].tolist()


def test_a_plan_says_when_a_rates_variance_grows():
    """The textbook size has each arm's own binomial variance."""
    past = {"y": np.arange(10_000) < 200}
    with pytest.warns(RuntimeWarning, match="plan for 1.24 times n"):
        (n,) = momentc.power("mean(y)", past, effect=0.5, contrast="lift")["n"]
    assert 1.24 * n == pytest.approx(
        2 * 2.8016**2 * (0.02 * 0.98 + 0.03 * 0.97) / 0.01**2, rel=0.01
    )
    with pytest.warns(RuntimeWarning, match="would take this rate to -0.18"):
        momentc.power("mean(y)", past, effect=-0.2)
    assert not momentc.power("mean(y)", past, effect=0.05, contrast="lift").warnings


def test_a_plan_for_a_model_by_formula():
    x = np.linspace(0, 1, 200)
    data = {"x": x, "y": np.sin(40 * x), "square": x * x}
    plan = momentc.power("linear_regression", data, formula="y ~ I(x * x)", effect=0.1)
    by_hand = momentc.power("linear_regression", data, columns={"x": ["square"]}, effect=0.1)
    assert plan["n"].tolist() == by_hand["n"].tolist()


@pytest.mark.parametrize("events", [2, 5, 8])
def test_a_lift_over_one_event_keeps_its_sign(events):
    row = np.arange(400)
    data = {"y": (row == 0) | ((row >= 200) & (row < 200 + events)), "arm": row // 200}
    with warnings.catch_warnings(action="ignore"):
        at_once = momentc.run("mean(y)", data, compare="arm", contrast="lift")
    arms = momentc.run("mean(y)", data, by="arm", covariance=True)
    for table in (at_once, arms.compare("arm", contrast="lift")):
        assert table["estimate"][0] == pytest.approx(events - 1)


def test_an_adjusted_lift_of_a_rare_rate_stays_above_minus_one():
    random, row = np.random.RandomState(0), np.arange(24_000)
    z = random.normal(size=len(row))
    data = {"z": z, "y": random.random(len(z)) < 0.015 * np.exp(z / 2), "g": row // 400}
    options = {"compare": "arm", "contrast": "lift", "covariates": "z", "by": "g"}
    with warnings.catch_warnings(action="ignore"):
        table = momentc.run("mean(y)", data | {"arm": row % 2}, **options)
    assert np.nanmin([table["low"], table["estimate"]]) >= -1


def test_one_light_event_is_no_evidence():
    """Two events against one, among equal arms, would have p = 1 in Fisher's test."""
    row = np.arange(400)
    data = {"y": np.isin(row, [0, 200, 201]), "arm": row // 200, "w": np.where(row, 1, 0.1)}
    with warnings.catch_warnings(action="ignore"):
        table = momentc.run("mean(y)", data, compare="arm", weights="w", contrast="lift")
    assert table["pvalue"][0] > 0.05
