"""Labels, factors and rates in a table."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from run_support import run
from sklearn import metrics
from sql_support import assert_same
from statsmodels.stats.proportion import proportion_confint

import momentc

RANDOM, INDEX = np.random.RandomState(0), np.arange(500)
ODD = "it's \"; drop table t; --"
LABELS = np.array(["cat", "dog", ODD, "eel"], object)
TRUTH = RANDOM.randint(0, 3, 500)
GUESS = np.where(RANDOM.random(500) < 0.7, TRUTH, RANDOM.randint(0, 4, 500))
FRAME = pd.DataFrame(
    {"truth": LABELS[TRUTH], "guess": LABELS[GUESS], "x": RANDOM.gamma(3, size=500)}
)


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("accuracy", metrics.accuracy_score),
        ("macro_f1", lambda *labels: metrics.f1_score(*labels, average="macro")),
        ("matthews", metrics.matthews_corrcoef),
        ("kappa", metrics.cohen_kappa_score),
    ],
)
def test_scores_of_any_labels(name, peer):
    table = momentc.run(name, FRAME)
    assert table["plugin"][0] == pytest.approx(peer(FRAME.truth, FRAME.guess), rel=1e-12)
    assert_same(momentc.run(name, {"truth": TRUTH + 1, "guess": GUESS + 1}), table)
    binary = [1 * (labels == 0) for labels in (TRUTH, GUESS)]
    module = momentc.compile(name, backend="numpy")
    assert module.estimate(*binary, order=0) == pytest.approx(peer(*binary), rel=1e-12)


@pytest.mark.parametrize("name", ["precision", "recall", "f1"])
def test_scores_of_two_classes(name):
    table = momentc.run(name, {"truth": TRUTH == 0, "guess": GUESS == 0})
    peer = getattr(metrics, f"{name}_score")(TRUTH == 0, GUESS == 0)
    assert table["plugin"][0] == pytest.approx(peer, rel=1e-12)
    perfect = momentc.run(name, {"truth": INDEX < 12, "guess": INDEX < 12})
    assert 0.75 < perfect["low"][0] < 0.9 and perfect["high"][0] == 1


def test_labels_are_text_in_every_source(tmp_path):
    frame = FRAME.assign(guess=FRAME.guess.where(INDEX > 4))
    outputs = {
        "cats": "mean(truth == 'cat')",
        "x": 'mean(x | guess != "dog" and truth == guess)',
        "share": "mean(factor(guess))",
    }
    table = momentc.run(outputs, frame)
    shares = frame.guess.value_counts(normalize=True).sort_index()
    assert table["output"][2:] == [f"share: guess[{label}]" for label in shares.index]
    right = frame.x[(frame.guess != "dog") & (frame.truth == frame.guess)]
    assert table["plugin"] == pytest.approx([(TRUTH == 0).mean(), right.mean(), *shares])
    assert (table["n"][1], table["omitted"].tolist()) == (len(right), [0, 5, 5, 5, 5, 5])
    frame.to_csv(tmp_path / "t.csv", index=False)
    assert_same(momentc.run(outputs, tmp_path / "t.csv"), table)
    (connection := duckdb.connect()).register("t", frame)
    for fetch in (False, True):
        assert_same(momentc.run(outputs, connection, table="t", fetch=fetch), table)
    accuracy = (frame.truth == frame.guess)[5:].mean()
    assert run("accuracy", tmp_path / "t.csv").json["plugin"] == pytest.approx(accuracy)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mean(truth == 'cta')", "the column 'truth' has no 'cta'; did you mean 'cat'"),
        ("mean(truth == x)", "must all hold text, or none"),
        ("mean(truth < 'cat')", "numbers only"),
        ("sum(mean(factor(x))^2)", "the factor 'x' has 500 values, and may have 50"),
    ],
)
def test_refusals(text, message):
    (connection := duckdb.connect()).register("t", FRAME)
    with pytest.raises(ValueError, match=message):
        momentc.run(text, FRAME)
    if "== x" not in text:
        with pytest.raises(ValueError, match=message):
            momentc.run(text, connection, table="t")


def test_a_column_of_zero_and_one_is_a_rate():
    data = {
        "all": np.ones(50, bool),
        "one": 1.0 * (INDEX[:50] < 1),
        "amount": 2.0 * (INDEX[:50] < 1),
    }
    table = momentc.run(["mean(all)", "mean(one)", "mean(amount)"], data)
    assert table["low"][0] == pytest.approx(proportion_confint(50, 50, method="wilson")[0])
    assert table["low"][1] > 0
    amounts = momentc.compile("mean", backend="numpy").interval(data["amount"])
    assert (table["low"][2], table["high"][2]) == pytest.approx(amounts)
    scores = {"y": INDEX[:200] < 4, "p": np.where(INDEX[:200] < 5, 0.9, 0.1)}
    precision = momentc.run("mean(y * (p > 0.5)) / mean(p > 0.5)", scores)
    assert 0.3 < precision["low"][0] < precision["high"][0] < 1


@pytest.mark.builds_c
def test_the_command_sees_a_rate(tmp_path):
    (tmp_path / "t.csv").write_text("ok\n" + "True\n" * 50)
    assert run("mean(ok)", tmp_path / "t.csv").json["low"] == pytest.approx(0.92865, abs=1e-5)


@pytest.mark.parametrize("design", [{}, {"cluster": "shop"}, {"strata": "region"}])
@pytest.mark.parametrize("contrast", ["difference", "ratio", "lift"])
def test_an_arm_of_no_events_has_an_interval_and_a_test(design, contrast):
    i = INDEX[:200]
    data = {"y": np.isin(i, [0, 42, 84, 126]), "arm": i % 2, "shop": i // 4, "region": i // 100}
    table = momentc.run("mean(y)", data, compare="arm", contrast=contrast, **design)
    assert table["low"][0] <= table["plugin"][0] < table["high"][0] < np.inf
    assert 0.03 < table["pvalue"][0] < 0.5


def test_a_class_that_a_group_lacks_is_named():
    data = {"truth": [*"aabbccaabb"], "guess": [*"abbbcaabbb"], "g": [0] * 6 + [1] * 4}
    with pytest.warns(RuntimeWarning, match=r"truth\[c\].*in the group 1"):
        momentc.run("macro_f1", data, by="g")


def test_totals_whose_rows_would_be_fixed_are_refused():
    data = {"k": [*"aabb"], "y": [9, 11, 9, 11], "times": [500, 500, 510, 510]}
    with pytest.raises(ValueError, match="does not go with fweights"):
        momentc.run("total(y)", data, compare="k", fweights="times")
    with pytest.raises(ValueError, match="plan for a mean"):
        momentc.power("total(y)", data, effect=1)
    gap = "total(y * (k == 'b')) - total(y * (k == 'a'))"
    signed = np.repeat([-9, -11, 9, 11], data["times"])
    (error,) = momentc.run(gap, data, fweights="times")["stderr"]
    assert error == pytest.approx(signed.std() * len(signed) ** 0.5, rel=1e-3)
