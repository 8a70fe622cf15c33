"""A column means the same in a frame, a file and a database."""

import datetime
import tracemalloc

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import pytest
from run_support import run
from sql_support import assert_same

import momentc

INDEX = np.arange(400)
NOISE = np.random.RandomState(0).normal(size=(2, 400))
FRAME = pd.DataFrame({"x": NOISE[0], "y": NOISE[1] + INDEX % 2})


@pytest.fixture(params=["csv", "parquet", "duckdb"])
def stored(request, tmp_path):
    """Gives the arguments for a frame that has been saved."""

    def store(frame):
        if request.param == "duckdb":
            (connection := duckdb.connect()).register("t", frame)
            return {"data": connection, "table": "t"}
        getattr(frame, f"to_{request.param}")(path := tmp_path / f"t.{request.param}", index=False)
        return {"data": path}

    store.kind = request.param
    return store


@pytest.mark.parametrize("arms", [["control", "Treatment"], ["v9", "v10"], [10, 9], [True, False]])
def test_the_baseline_is_the_frames(stored, arms):
    frame = FRAME.assign(arm=np.array(arms)[INDEX % 2])
    table = momentc.run("mean(y)", **stored(frame), compare="arm")
    first = frame.arm == min(arms)
    assert table["plugin"][0] == pytest.approx(frame.y[~first].mean() - frame.y[first].mean())
    assert str(table.baseline) == str(min(arms))


def test_ordered_categories_choose_the_baseline(tmp_path):
    arm = pd.Categorical.from_codes(INDEX % 2, ["old", "new"], ordered=True)
    FRAME.assign(arm=arm).to_parquet(tmp_path / "t.parquet", row_group_size=150)
    assert momentc.run("mean(y)", tmp_path / "t.parquet", compare="arm").baseline == "old"


@pytest.mark.parametrize(
    ("arms", "baseline"),
    [([True, False], False), ([datetime.date(2020, 1, d) for d in (1, 2)], "2020-01-02")],
)
def test_a_baseline_of_any_type(stored, arms, baseline):
    frame = FRAME.assign(arm=np.array(arms)[INDEX % 2])
    table = momentc.run("mean(y)", **stored(frame), compare="arm", baseline=baseline)
    assert table["plugin"][0] == pytest.approx(frame.y[::2].mean() - frame.y[1::2].mean())


def test_an_outcome_of_true_and_false(stored):
    frame, columns = FRAME.assign(y=FRAME.y > 0), {"x": ["x"]}
    fetch = {"fetch": True} if stored.kind == "duckdb" else {}
    table = momentc.run("logistic_regression", **stored(frame), **fetch, columns=columns)
    assert_same(table, momentc.run("logistic_regression", frame * 1.0, columns=columns))


@pytest.mark.parametrize("spec", ["linear_regression", "slopes(y, x)"])
def test_typed_text_is_a_factor_though_it_looks_like_numbers(spec, tmp_path):
    FRAME.assign(x=np.array(["01002", "10001", "94110"])[INDEX % 3]).to_parquet(
        tmp_path / "t.parquet"
    )
    table = momentc.run(spec, tmp_path / "t.parquet", columns={"x": ["x"]})
    assert table["output"][-2:] == ["x[10001]", "x[94110]"]


def test_a_regressor_may_be_the_cluster_too(stored):
    frame = FRAME.assign(year=2000 + INDEX % 10)
    table = momentc.run("slopes(y, year)", **stored(frame), cluster="year")
    assert table["plugin"] == pytest.approx(np.polyfit(frame.year, frame.y, 1)[:1])


@pytest.mark.parametrize("spec", ["linear_regression", "slopes(y, x)"])
def test_a_total_is_no_row(spec, tmp_path):
    stores = (FRAME[:30] * 10 + 100).round().assign(store=[f"s{k}" for k in range(30)])
    total = pd.DataFrame([stores[["x", "y"]].sum()]).assign(store="Total")
    pd.concat([stores, total])[["store", "x", "y"]].to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(ValueError, match="--keep-total"):
        momentc.run(spec, tmp_path / "t.csv", columns={"x": ["x"]})


def test_a_test_does_not_change_the_statistic(tmp_path):
    for name, values in zip("ab", NOISE + np.array([[0], [1]]), strict=True):
        pd.DataFrame({"v": values}).to_csv(tmp_path / f"{name}.csv", index=False)
    given = "mean(x) - mean(y)", tmp_path / "a.csv", tmp_path / "b.csv"
    difference = pytest.approx(NOISE[0].mean() - NOISE[1].mean() - 1)
    assert run(*given).json["plugin"] == difference
    assert run(*given, "--null", "0").json[0]["plugin"] == difference


def test_strata_whose_keys_read_alike():
    frame = FRAME.assign(s=np.array(["a, b", "a"])[INDEX % 2], t=np.array(["c", "b, c"])[INDEX % 2])
    error = np.sqrt((frame.y[::2].var() + frame.y[1::2].var()) / 800)
    assert momentc.run("mean(y)", frame, strata=["s", "t"])["stderr"][0] == pytest.approx(error)


@pytest.mark.parametrize("fetch", [False, True])
def test_keys_a_nanosecond_apart(fetch):
    times = np.datetime64("2020-01-01", "ns") + INDEX % 50 * 100
    (connection := duckdb.connect()).register("t", FRAME.assign(t=times))
    table = momentc.run("mean(y)", connection, table="t", by="t", fetch=fetch)
    assert np.array_equal(np.array(table["t"], "M8[ns]"), times[:50])
    assert table["plugin"] == pytest.approx(FRAME.y.to_numpy().reshape(8, 50).mean(axis=0))


def test_the_index_of_a_dask_frame_is_a_key():
    frame = FRAME.set_index(pd.Index(INDEX // 200, name="half"))
    table = momentc.run("mean(y)", dd.from_pandas(frame, 2), by="half")
    assert table["plugin"] == pytest.approx(frame.groupby("half").y.mean().to_numpy())


def test_rows_of_no_arm_are_counted(stored):
    frame = FRAME.assign(arm=np.where(INDEX < 10, None, np.array(["a", "b"])[INDEX % 2]))
    table = momentc.run("mean(y)", **stored(frame), compare="arm")
    assert (table["n"][0], table["omitted"][0]) == (390, 10)


@pytest.mark.parametrize("design", [{}, {"cluster": "user"}])
def test_a_row_counts_as_often_as_it_says(stored, design):
    frame = FRAME.assign(times=3, user=INDEX // 4)
    assert momentc.run("mean(y)", **stored(frame), fweights="times", **design)["n"][0] == 1200


def test_a_comparison_holds_few_of_a_files_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("momentc.sources.files._MOST_HELD", 10_000)
    peaks = []
    for rows in (1000, 1_000_000, 3_000_000):  # the first builds the module
        frame = pd.DataFrame({"y": np.arange(rows) % 7 * 1.0, "arm": np.arange(rows) % 2})
        frame.to_parquet(tmp_path / "t.parquet", row_group_size=50_000)
        tracemalloc.start()
        outcome = run("mean(y)", tmp_path / "t.parquet", "--compare=arm")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert outcome.json[0]["n"] == rows
    assert peaks[2] < peaks[1] + 4_000_000  # the added rows would take 32,000,000
