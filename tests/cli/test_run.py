"""`momentc run`: its flags, groups, samples and output."""

import csv
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.stats
from run_support import assert_refused, run, saved
from support import X, Y, command

import momentc
from momentc.data import source
from momentc.data.autocorrelation import Autocorrelation

FIELDS = ["n", "plugin", "estimate", "bias", "stderr", "low", "high", "omitted"]


def table(folder, name="data.csv", **columns):
    with np.errstate(invalid="ignore"):  # NumPy 1.24.0 warns when a NaN becomes text
        pd.DataFrame(columns).to_csv(folder / name, index=False)
    return folder / name


def cohens_d(x, y):
    return pytest.approx(
        (np.mean(x) - np.mean(y)) / np.sqrt((np.var(x) + np.var(y)) / 2), rel=1e-11
    )


def test_json_and_csv_hold_the_summary_in_full(tmp_path):
    x = np.random.default_rng(0).gamma(9.0, size=300)
    path = table(tmp_path, x=x)
    outcome = run("skewness", path, "--level", "0.9")
    assert list(outcome.json) == FIELDS
    assert outcome.err == ""
    assert outcome.json["plugin"] == pytest.approx(scipy.stats.skew(x), rel=1e-12)
    expected = [*momentc.compile("skewness").summary(x, level=0.9), 0]
    assert list(outcome.json.values()) == pytest.approx(expected, rel=1e-11)
    (row,) = csv.DictReader(io.StringIO(run("skewness", path, "--level=0.9", form="csv").out))
    assert {name: float(text) for name, text in row.items()} == outcome.json


def test_a_table_shows_digits_down_to_the_standard_error(tmp_path):
    path = table(tmp_path, x=[10000000.1, 10000000.2, 10000000.6], k=["a\x1b\nb"] * 3)
    shown = dict(line.rsplit(None, 1) for line in run("mean", path, form="table").out.splitlines())
    assert (shown["n"], shown["estimate"]) == ("3", "10000000.3")
    assert "95% low" in shown
    _, row = run("mean", path, "--by", "k", form="table").out.splitlines()
    assert row.startswith(r"a\x1b\nb")


def test_an_undefined_value_is_null_with_a_warning(tmp_path):
    outcome = run("skewness", table(tmp_path, x=[14.3] * 7))
    assert outcome.json["estimate"] is None
    assert outcome.err.count("warning") == 1
    nothing = run("mean", saved(tmp_path, "k,x\na,\nb,NA\n")).json
    assert (nothing["n"], nothing["plugin"], nothing["omitted"]) == (0, None, 2)


def test_parameters(tmp_path):
    path, excess = table(tmp_path, r=X), np.array(X) - 3
    expected = excess.mean() / np.sqrt(np.mean(np.minimum(excess, 0) ** 2))
    assert run("sortino", path, "--param", "target=3").json["plugin"] == pytest.approx(expected)


def test_a_bare_expression_takes_its_names_from_the_flags_or_the_header(tmp_path):
    path, expected = table(tmp_path, Cost=X, b=Y), pytest.approx(2 * sum(X) / sum(Y))
    ratio = ["k * mean(cost) / mean(u)", path, "--param", "k=2"]
    assert run(*ratio, "--column", "u=b", "--column", "cost=1").json["plugin"] == expected
    assert run(*ratio, "--column", "u=b").json["plugin"] == expected
    assert run(*ratio, "--column", "1", "--column", "2").json["plugin"] == expected
    assert_refused(run(*ratio), "--column u=NAME", "'Cost', 'b'")
    assert run("mu", path, "--column", "w=b").json["plugin"] == pytest.approx(np.mean(Y))


def test_a_row_is_left_out_if_any_variable_is_missing(tmp_path):
    found = run("correlation", table(tmp_path, x=[*X, None, 1], y=[*Y, 1, None])).json
    assert (found["n"], found["omitted"]) == (7, 2)
    assert found["plugin"] == pytest.approx(np.corrcoef(X, Y)[0, 1])


def test_keys_stay_as_written_and_sort_naturally(tmp_path):
    keys = ["-2", "1", "1.0", "007", "7", "10", "a2", "A10", "NA", "null", None]
    rows = "".join(f"{key or ''},{index}\n" for index, key in reversed(list(enumerate(keys))))
    found = run("mean", saved(tmp_path, "k,value\n" + rows), "--by", "K").json
    assert [(group["key"], group["plugin"]) for group in found] == [
        *zip(keys, range(11), strict=True)
    ]
    assert list(found[0]) == ["key", *FIELDS]


def test_keys_in_csv_cannot_become_formulas(tmp_path):
    keys = ["=1+1", "+a", "-2+3", "@SUM(A1)", "\t=cmd", "a;=1", "-5", "a-b"]
    out = run("mean", table(tmp_path, k=keys, x=range(8)), "--by", "k", form="csv").out
    written = {row["key"] for row in csv.DictReader(io.StringIO(out))}
    assert written == {"'=1+1", "'+a", "'-2+3", "'@SUM(A1)", "'=cmd", "a;'=1", "-5", "a-b"}


@pytest.fixture(scope="module")
def long_trial(tmp_path_factory):
    """Each site, and each arm within it, is absent from most chunks."""
    random, n = np.random.default_rng(3), 60_000
    frame = pd.DataFrame(
        {
            "site": np.repeat(["s10", "s2", "s1"], n // 3),
            "arm": np.tile(np.repeat(["new", "old"], n // 6), 3),
            "value": np.where(random.random(n) < 0.01, np.nan, random.gamma(2.0, size=n)),
        }
    )
    return frame, table(tmp_path_factory.mktemp("trial"), **frame)


def test_groups_across_chunks(long_trial):
    frame, path = long_trial
    outcome = run("skewness", path, "--by", "site", "--column", "value")
    assert [group["key"] for group in outcome.json] == ["s1", "s2", "s10"]
    assert "autocorrelation" not in outcome.err
    for group in outcome.json:
        values = frame["value"][frame["site"] == group["key"]]
        assert (group["n"], group["omitted"]) == (values.count(), values.isna().sum())
        assert group["plugin"] == pytest.approx(scipy.stats.skew(values.dropna()), rel=1e-11)


def test_thousands_of_groups_across_the_largest_blocks(tmp_path):
    random = np.random.default_rng(0)
    site, x = random.integers(0, 3000, 400_000), random.gamma(4.0, size=400_000)
    path = table(tmp_path, site=[f"site{number}" for number in site], x=x)
    found = run("mean", path, "--by", "site").json
    assert [group["n"] for group in found] == np.bincount(site).tolist()
    means = np.bincount(site, x) / np.bincount(site)
    assert [group["plugin"] for group in found] == pytest.approx(means, rel=1e-13)


def test_several_columns_of_keys_across_chunks(long_trial):
    frame, path = long_trial
    found = run("mean", path, "--by", "site", "--by", "arm").json
    keys = [[site, arm] for site in ("s1", "s2", "s10") for arm in ("new", "old")]
    assert [group["key"] for group in found] == keys
    means = frame.groupby(["site", "arm"])["value"].mean()
    assert [group["plugin"] for group in found] == pytest.approx([means[*key] for key in keys])


def test_several_columns_of_keys_are_written_apart(tmp_path):
    flags = ["mean", saved(tmp_path, "a,b,x\nu,,1\nu,=p,2\nu,=p,4\n"), "--by=a", "--by=b"]
    rows = [line.split(",")[:4] for line in run(*flags, form="csv").out.splitlines()]
    assert rows == [
        ["key1", "key2", "n", "plugin"],
        ["u", "'=p", "2", "3.0"],
        ["u", "", "1", "1.0"],
    ]
    lines = run(*flags, form="table").out.splitlines()
    assert [line[:14] for line in lines] == ["a  b         n", "u  =p        2", "u  (no key)  1"]


def test_split_within_groups_across_chunks(long_trial):
    frame, path = long_trial
    outcome = run("cohens_d", path, "--by", "site", "--split", "arm")
    assert "x from 'new'; y from 'old'" in outcome.err
    for group in outcome.json:
        rows = frame[frame["site"] == group["key"]]
        new, old = (rows["value"][rows["arm"] == arm].dropna() for arm in ("new", "old"))
        assert (group["n"], group["omitted"]) == ([len(new), len(old)], rows["value"].isna().sum())
        assert group["plugin"] == cohens_d(new, old)


def test_split_with_chosen_values(tmp_path):
    arms, sites = [*"aaaaaaabbbbbbbc", None], ["s"] * 14 + ["t", "s"]
    path = table(tmp_path, arm=arms, site=sites, v=[*X, *Y, 1, 2])
    split = ["cohens_d", path, "--split", "arm", "--column", "x=v"]
    assert_refused(run(*split), "'a', 'b', 'c'", "--sample")
    assert_refused(run(*split, "--sample=a", "--sample=B"), "'B'", "'a', 'b', 'c'")
    assert_refused(run("cohens_d", path), "--split")
    found = run(*split, "--sample=b", "--sample=a").json
    assert (found["n"], found["plugin"], found["omitted"]) == ([7, 7], cohens_d(Y, X), 2)
    _, unused = run(*split, "--sample=b", "--sample=a", "--by=site").json
    assert (unused["n"], unused["plugin"], unused["omitted"]) == ([0, 0], None, 1)


def test_split_with_several_variables(tmp_path):
    path = table(tmp_path, arm=[*"ttttccc"], sales=X, visits=Y)
    flags = ["--split=arm", "--sample=t", "--sample=c", "--column=y1=sales", "--column=d1=visits"]
    expected = (sum(X[:4]) / sum(Y[:4])) / (sum(X[4:]) / sum(Y[4:])) - 1
    assert run("relative_lift", path, *flags).json["plugin"] == pytest.approx(expected)


def test_two_files_or_two_columns(tmp_path):
    first, second = table(tmp_path, "a.csv", id=Y, x=X), table(tmp_path, "b.csv", x=Y[:5], id=X[:5])
    assert run("cohens_d", first, second).json["plugin"] == cohens_d(X, Y[:5])
    difference = run("mean(a) - mean(b)", first, second, "--column", "a=x").json
    assert difference["plugin"] == pytest.approx(np.mean(X) - np.mean(Y[:5]))
    wide = run("cohens_d", table(tmp_path, x=X, y=[*Y[:5], None, None])).json
    assert (wide["n"], wide["plugin"], wide["omitted"]) == ([7, 5], cohens_d(X, Y[:5]), 2)


def test_a_group_that_only_one_file_has(tmp_path):
    first, second = table(tmp_path, "a.csv", k=[*"aaabbbb"], v=X), table(tmp_path, k="b", v=Y)
    lone, both = run("cohens_d", first, second, "--by", "k").json
    assert (lone["n"], lone["plugin"]) == ([3, 0], None)
    assert both["plugin"] == cohens_d(X[3:], Y)


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["mean", "f", "--level", "95"], "between 0 and 1"),
        (["mean", "f", "--column", "y=a"], "no variable 'y', only x"),
        (["mean", "f", "--column", "x=a", "--column", "x=b"], "twice"),
        (["mean", "f", "--column", "a", "--column", "b"], "more columns"),
        (["sortino", "f", "--param", "goal=1"], "only target"),
        (["sortino", "f", "--param", "target=nan"], "a number"),
        (["cohens_d", "f", "g", "h"], "one file or 2"),
        (["mean", "f", "--split", "k"], "--by"),
        (["mean", "f", "--by", "a", "--by", "a"], "twice"),
        (["cohens_d", "-", "-"], "only once"),
        (["mean", "f", "--drop-lines", "g:2"], "not among the files"),
        (["cohens_d", "f", "--split", "k", "--sample", "a"], "2 times"),
        (["mean(a) - mean(b)", "f", "g", "h"], "samples"),
        (["mean", "f", "--encoding", "klingon"], "encoding"),
        (["mean", "f", "--drop-lines", "5-2"], "ends before"),
    ],
)
def test_wrong_usage(arguments, phrase):
    assert_refused(run(*arguments), phrase, status=2)


def test_a_file_that_is_not_there(tmp_path):
    assert_refused(run("mean", tmp_path / "absent.csv"), "absent.csv: No such file")


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet", "to_excel"])
def test_a_pipe(writer):
    content = io.BytesIO()
    getattr(pd.DataFrame({"x": [1.0, 2.0, 6.0]}), writer)(content, index=False)
    line = [sys.executable, "-m", "momentc", "run", "mean", "-", "--format", "csv"]
    done = subprocess.run(line, input=content.getvalue(), capture_output=True, check=True)
    assert done.stdout.splitlines()[1].startswith(b"3,3.0,3.0,")


def test_csv_is_utf8_in_any_locale(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    path = table(tmp_path, k="Zürich", x=X)
    assert (
        "Zürich" in command("run", "mean", path, "--by=k", "--format=csv", encoding="utf-8").stdout
    )


def test_the_progress_bar_is_on_stderr(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_PROGRESS_DELAY", 0)
    path = table(tmp_path, x=X)
    shown, plain = run("mean", path, "--progress"), run("mean", path)
    assert shown.out == plain.out
    assert "B/s" in shown.err
    assert "B/s" not in plain.err


@pytest.mark.parametrize(
    ("absent", "code", "extra"),
    [("pyarrow", "import momentc.data", "data"), ("dask", "import momentc.dask", "dask")],
)
def test_a_missing_extra_is_named(absent, code, extra):
    line = [sys.executable, "-c", f"import sys; sys.modules[{absent!r}] = None; {code}"]
    last = subprocess.run(line, capture_output=True, text=True, check=False).stderr.splitlines()[-1]
    assert last.startswith("ImportError")
    assert f"pip install '.[{extra}]'" in last


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e200, 0), (1e-200, 0), (1, 1e9)])
def test_streamed_autocorrelation_is_the_textbook_one(scale, shift):
    random = np.random.default_rng(4)
    values = shift + scipy.signal.lfilter([1], [1, -0.9], random.normal(size=500))
    groups, serial = np.append(random.integers(0, 2, 400), [2] * 100), Autocorrelation()
    for rows in np.split(np.arange(500), [1, 1, 7, 300, 450]):
        serial.update(scale * values[rows], groups[rows])
    for group, found in enumerate(serial.coefficients()):
        own = values[groups == group] - shift
        own -= own.mean()
        assert found == pytest.approx(own[1:] @ own[:-1] / (own @ own), rel=1e-11)


def test_autocorrelation_is_judged_within_each_group_and_sample(tmp_path):
    random = np.random.default_rng(5)
    drifting = scipy.signal.lfilter([1], [1, -0.8], random.normal(size=200))
    mixed = np.column_stack([random.normal(size=200), drifting]).ravel()
    path = table(tmp_path, k=["a", "b"] * 200, v=mixed)
    assert "x in the group 'b' has a lag-1" in run("mean", path, "--by", "k").err
    assert "y has a lag-1" in run("cohens_d", path, "--split", "k").err
    # Groups with different levels, one after another, are no cause for alarm; nor is chance.
    keys = np.repeat(np.arange(500), 12)
    path = table(tmp_path, k=keys, x=keys + random.normal(size=len(keys)))
    assert "autocorrelation" in run("mean", path).err
    assert "autocorrelation" not in run("mean", path, "--by", "k").err


ROW = np.arange(120)
DRIFTING = scipy.signal.lfilter([1], [1, -0.9], np.random.default_rng(6).normal(size=120))
SPECIES, MIXED = np.repeat([*"abc"], 40), np.random.default_rng(7).permutation(ROW)
ORDERS = {
    "a trace": (True, {"other": MIXED}),
    "dates": (True, {"site": SPECIES, "taken": pd.date_range("2024-01-01", periods=120).date}),
    "newest first": (True, {"site": "a", "Year": 2024 - ROW}),
    "a panel": (True, {"state": np.repeat([*"abcd"], 30), "wave": ROW % 30}),
    "visits of patients": (True, {"patientId": 7 * (ROW // 20), "arm": SPECIES}),
    "sorted by a label": (False, {"species": SPECIES}),
    "sorted by a measurement": (False, {"id": ROW, "weight": 50 + ROW // 2}),
    "sorted, with times of no order": (False, {"dose": 5 * (ROW // 40), "time": MIXED}),
    "sorted by itself": (False, {"x": np.sort(DRIFTING)}),
}


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet", "to_json"])
@pytest.mark.parametrize("order", ORDERS)
def test_autocorrelation_is_a_warning_only_in_a_series_or_panel(tmp_path, order, writer):
    warns, columns = ORDERS[order]
    lines = {"orient": "records", "lines": True, "date_format": "iso"}
    how = lines if writer == "to_json" else {"index": False}
    getattr(pd.DataFrame({"x": DRIFTING} | columns).iloc[:, ::-1], writer)(tmp_path / "data", **how)
    assert ("autocorrelation" in run("mean", tmp_path / "data").err) == warns


def test_reading_a_file_does_not_import_pandas(tmp_path):
    pytest.importorskip("pyarrow", "26", reason="older Arrow may import it regardless")
    code = "import sys, momentc.cli; momentc.cli.main(sys.argv[1:]); print('pandas' in sys.modules)"
    line = [sys.executable, "-c", code, "run", "mean", saved(tmp_path, "k,x\na,1\n"), "--by=k"]
    assert subprocess.run(line, capture_output=True, check=True).stdout.split()[-1] == b"False"
