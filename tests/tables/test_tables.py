"""`momentc.run`: from a frame to a table."""

import json
import math
import subprocess

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from support import command, one_warning, public_data, quietly

import momentc
from momentc.runtime.outputs.joint import _Family as Family
from momentc.sources import planner
from momentc.tables import fits

RNG = np.random.default_rng
METRICS = {"per view": "mean(`net revenue`) / mean(views)", "depth": "mean(views)"}
FIGURES = ["plugin", "estimate", "bias", "stderr", "low", "high"]


@pytest.fixture(scope="module")
def log():
    rng, user = RNG(0), RNG(1).integers(0, 300, 1500)
    views = 1 + rng.poisson(3 + user % 2)
    revenue = views * rng.gamma(2, size=1500) * (1 + user % 3 / 10)
    frame = {"user": user, "arm": np.array(["b", "control", "c"])[user % 3], "views": views}
    frame |= {"net revenue": np.where(np.arange(1500) % 50, revenue, np.nan)}
    return pd.DataFrame(frame | {"day": rng.integers(1, 3, 1500), "z": rng.normal(size=1500)})


def same(first, second, tolerance=1e-10):
    first, second = pd.DataFrame(first), pd.DataFrame(second)
    pd.testing.assert_frame_equal(first, second, rtol=tolerance, atol=1e-13, check_dtype=False)


def test_a_scorecard_is_the_catalogues_lift(log):
    table = momentc.run(
        METRICS, log, compare="arm", baseline="control", contrast="lift", cluster="user"
    )
    assert list(table) == ["output", "arm", "n", *FIGURES, "pvalue", "omitted"]
    assert list(zip(table["output"], table["arm"], strict=True)) == [
        (m, arm) for m in METRICS for arm in "bc"
    ]
    new, old = (log[log.arm == arm] for arm in ("c", "control"))
    data = [each[name] for each in (new, old) for name in ("net revenue", "views")]
    lift = momentc.compile("relative_lift", backend="numpy")
    expected = lift.clustered(*data, cluster=(new.user, old.user), nan_policy="omit")
    line = pd.DataFrame(table).iloc[1]
    assert list(line[FIGURES]) == pytest.approx(expected.summary()[1:], rel=1e-10)
    assert line.pvalue == pytest.approx(expected.pvalue(null=0), rel=1e-8)
    lacking = (log["net revenue"].isna() & (log.arm != "b")).sum()
    assert (line.n, line.omitted) == (len(new) + len(old) - lacking, lacking)
    assert list(table["omitted"][2:]) == [0, 0]


@pytest.mark.parametrize("design", [{}, {"cluster": "user"}, {"cluster": "session"}])
@pytest.mark.parametrize("contrast", ["difference", "ratio", "lift"])
def test_the_baseline_may_be_exchanged_and_tests_agree_with_intervals(contrast, design, log):
    two = log[log.arm != "b"].assign(session=lambda f: f.index // 10)  # which both arms share
    options = {"compare": "arm", "contrast": contrast, **design}
    first, second = (momentc.run(METRICS, two, baseline=b, **options) for b in ("c", "control"))
    assert first["pvalue"] == pytest.approx(second["pvalue"], rel=1e-7)
    at_limits = dict(zip(METRICS, first["low"], strict=True))
    assert momentc.run(METRICS, two, null=at_limits, **options)["pvalue"] == pytest.approx(0.05)


@pytest.mark.builds_c
def test_every_kind_of_data_gives_one_table(log, tmp_path):
    import dask.dataframe as dd

    pl.from_pandas(log).write_csv(tmp_path / "log.csv")
    log.to_parquet(tmp_path / "log.parquet")
    options = {"compare": "arm", "by": "day"}
    expected = momentc.run(METRICS, log, **options)
    assert expected["day"].dtype.kind == "i"
    frames = pl.from_pandas(log), pl.from_pandas(log).lazy(), pa.table(log), log.to_dict("list")
    for data in (*frames, tmp_path / "log.csv", tmp_path / "log.parquet", dd.from_pandas(log, 11)):
        same(momentc.run(METRICS, data, **options), expected)
    assert pl.DataFrame(expected).shape == pa.table(expected).shape == (8, 12)


@pytest.mark.builds_c
def test_long_frames_take_one_pass_in_c(log, monkeypatch):
    options = {"compare": "arm", "by": "day", "contrast": "ratio", "fweights": "views"}
    expected = momentc.run(METRICS, log, **options)
    monkeypatch.setattr(planner, "_LONG", 0)
    monkeypatch.setattr(fits, "_SMALL", 0)
    same(momentc.run(METRICS, log, **options), expected)


def test_one_formula_on_many_columns_is_compiled_once_and_without_c(monkeypatch):
    compiled, data = [], {f"m{k}": each for k, each in enumerate(RNG(2).gamma(9, size=(100, 50)))}

    def counting(*given, **keys):
        compiled.append(momentc.compile(*given, **keys))
        return compiled[-1]

    monkeypatch.setattr(fits, "compile", counting)
    table = momentc.run({str(k): f"mean(m{k}) / mean( m{k + 50} )" for k in range(50)}, data)
    assert [module.__file__[-6:] for module in set(compiled)] == ["_np.py"]
    assert table["plugin"][7] == pytest.approx(data["m7"].mean() / data["m57"].mean())


def test_slopes_factors_and_the_intercept(log):
    fit = {
        "constant": "intercept(views, z, arm, factor(day))",
        "b": "slopes(views, z, arm, factor(day))",
    }
    table = momentc.run(fit, log, null=0)
    assert table["output"] == ["constant", "b: z", "b: arm[c]", "b: arm[control]", "b: day[2]"]
    peer = smf.ols("views ~ z + arm + C(day)", log).fit(cov_type="HC0")
    order = ["Intercept", "z", "arm[T.c]", "arm[T.control]", "C(day)[T.2]"]
    assert table["plugin"] == pytest.approx(peer.params[order].values, rel=1e-10)
    assert table["stderr"] == pytest.approx(peer.bse[order].values, rel=1e-10)
    assert momentc.run("slopes(views, (z)^2, log(day))", log)["output"][1] == "log(day)"


def test_specs_sets_parameters_and_modules(log):
    items = {"q": ["views", "day", "z"]}
    assert momentc.run("mean(q)", log, columns=items)["output"] == items["q"]
    alpha = momentc.run("cronbach_alpha", log, columns=items)
    assert alpha["plugin"] == pytest.approx(
        1.5 * (1 - log[items["q"]].var().sum() / log[items["q"]].sum(axis=1).var())
    )
    sortino, given = (
        momentc.compile("sortino", backend="numpy"),
        {"columns": {"r": "z"}, "params": {"target": 0.5}},
    )
    for spec in ("sortino", sortino):
        table = pd.DataFrame(momentc.run(spec, log, **given))
        assert list(table.loc[0, FIGURES]) == pytest.approx(sortino.summary(log.z, target=0.5)[1:])
    of_arms = momentc.run(sortino, log, compare="arm", **given)["plugin"][0]
    each = [sortino.estimate(log.z[log.arm == arm], target=0.5, order=0) for arm in "cb"]
    assert of_arms == pytest.approx(each[0] - each[1])
    assert momentc.run("mu3", log, columns={"x": "z"})["plugin"] == pytest.approx(
        stats.moment(log.z, 3)
    )


def test_a_spec_of_two_samples_compares_arms(log):
    data = log.assign(bought=log.views > 4)
    table = momentc.run("odds_ratio", data, columns={"x": "bought"}, compare="arm")
    counts = pd.crosstab(data.arm, data.bought).loc[["c", "b"]].values[:, ::-1]
    odds, p = stats.fisher_exact(counts)
    assert (table["plugin"][0], table["pvalue"][0]) == (
        pytest.approx(odds),
        pytest.approx(p, abs=0.05),
    )


def test_arms_that_share_clusters_are_one_design(log):
    data = log.assign(site=log.index % 25, w=1 + log.z**2).dropna()
    table = momentc.run("mean(views)", data, compare="day", cluster="site", weights="w")
    influence = sum(
        sign
        * own
        * data.w
        * (data.views - np.average(data.views, weights=own * data.w))
        / (own @ data.w)
        for sign, own in ((1, 1.0 * (data.day == 2)), (-1, 1.0 * (data.day == 1)))
    )
    assert table["stderr"] == pytest.approx(5 * influence.groupby(data.site).sum().std(), 1e-9)
    assert table["n"] == [len(data)]


def test_the_contrast_of_rs_survey():
    path = public_data("data/nhanes.csv")
    design = {"cluster": "SDMVPSU", "strata": "SDMVSTRA", "weights": "WTMEC2YR"}
    table = momentc.run("mean(HI_CHOL)", pd.read_csv(path), compare="RIAGENDR", **design)
    script = (
        "suppressMessages(library(survey)); d <- svydesign(~SDMVPSU, strata=~SDMVSTRA, nest=TRUE, "
        "weights=~WTMEC2YR, data=read.csv(commandArgs(TRUE))); f <- svyglm(HI_CHOL ~ RIAGENDR, d); "
        'cat(sprintf("%.15g", c(coef(f)[2], SE(f)[2])))'
    )
    try:
        printed = subprocess.check_output(["Rscript", "-e", script, path], text=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("R's survey is not installed")
    assert [*table["plugin"], *table["stderr"]] == pytest.approx([*map(float, printed.split())])


def test_series_by_group(log):
    table = momentc.run("mean(z)", log, by="arm", timeseries=True)
    expected = momentc.compile("mean", backend="numpy").timeseries(log.z[log.arm == "c"])
    assert table["high"][1] == pytest.approx(expected.interval().high)


def test_the_level_of_each_of_equally_correlated_lines():
    """They are one normal variable that they share, and one each."""
    z = np.linspace(-8, 8, 2001)
    for rho in (0, 0.5, 0.9):
        family = Family((rho + (1 - rho) * np.eye(6)).tolist())
        each = family.level_of_each(0.95)
        ends = (np.c_[[-1, 1]] * stats.norm.isf((1 - each) / 2) - math.sqrt(rho) * z) / math.sqrt(
            1 - rho
        )
        covered = np.diff(stats.norm.cdf(ends), axis=0)[0] ** 6 @ stats.norm.pdf(z) * 0.008
        assert covered == pytest.approx(0.95, abs=0.001)
        assert [*map(family.adjusted, (1 - each, 0))] == pytest.approx([0.05, 0])


def test_simultaneous_intervals_use_the_correlation():
    x = RNG(3).gamma(4, size=(300, 1)) + 0.3 * RNG(4).normal(size=(300, 8))
    data, sets = dict(enumerate(x.T)), {"columns": {"q": list(range(8))}}
    together = momentc.run("mean(q)", data, simultaneous=True, **sets)
    widths = [
        table["high"] - table["low"]
        for table in (
            momentc.run("mean(q)", data, **sets),
            together,
            momentc.run("mean(q)", data, level=1 - 0.05 / 8, **sets),
        )
    ]
    assert (widths[0] < widths[1]).all()
    assert (widths[1] < 0.85 * widths[2]).all()
    null = dict(zip(together["output"], together["high"], strict=True))
    assert momentc.run("mean(q)", data, simultaneous=True, null=null, **sets)[
        "pvalue"
    ] == pytest.approx(0.05)


def test_warnings_name_the_output_the_arm_and_the_group(log):
    data = log.assign(y=np.where((log.arm == "c") & (log.day == 2), 0, log.views))
    with one_warning(r"^'mean\(y\)', 'c' against 'b': the sample of 'c' is constant.* group 2\)$"):
        momentc.run("mean(y)", data, compare="arm", by="day")
    with one_warning(r"^'r': a denominator is zero.* in y \(in the group 'c', 2\)$"):
        table = momentc.run({"r": "mean(z) / mean(y)", "m": "mean(z)"}, data, by=["arm", "day"])
    assert list(np.isnan(table["estimate"]).nonzero()[0]) == [3]


def test_keys_that_are_missing_or_named_as_a_figure():
    data = {"n": ["a", None] * 20, "site": [*range(38), None, None], "x": RNG(5).normal(size=40)}
    table = momentc.run("mean(x)", data, by="n", cluster="site")
    assert (table["n_"], list(table["n"]), list(table["omitted"])) == (
        ["a", None],
        [19] * 2,
        [1, 1],
    )
    assert "(no key)" in repr(table)


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("mean(view)", {}, "no column 'view'; did you mean 'views'"),
        ("mean(views)", {"by": "qqq"}, "the columns are 'user', 'arm'"),
        ("cv", {}, "no column 'x' for the variable x"),
        ("cronbach_alpha", {}, "q is a set"),
        ("mean(views)", {"compare": "arm", "baseline": "contrl"}, "did you mean 'control'"),
        ("mean(views)", {"contrast": "lift"}, "need compare"),
        ("mean(views)", {"timeseries": True, "cluster": "user"}, "cluster does not go with"),
        ("mean(views)", {"params": {"a": 1}}, "params: the spec has no 'a'"),
        ("mean(arm)", {}, "'arm' must hold real numbers"),
        ("mean(z) + views", {}, "'views' varies from row to row"),
        ("mean(factor(day + 1))", {}, "takes the name of a column"),
        ({"a": "maen(z)"}, {}, "'a': unknown function 'maen'"),
        ({}, {}, "one or more"),
    ],
)
def test_a_fault_is_named(spec, options, message, log):
    with pytest.raises((ValueError, TypeError), match=message):
        momentc.run(spec, log, **options)


def test_it_prints_and_plots(log):
    from matplotlib.figure import Figure

    table = momentc.run({"<b>$a$": "mean(views)"}, log, compare="arm", contrast="ratio")
    heading, first, _, caption = repr(table).splitlines()
    assert caption.startswith("(ratio to")
    assert heading.split()[:4] == ["output", "arm", "n", "plugin"]
    assert first.split()[:2] == ["<b>$a$", "c"]
    assert "&lt;b&gt;" in table._repr_html_()
    axes = table.plot(Figure().subplots())
    assert [label.get_text() for label in axes.get_yticklabels()] == [
        "<b>$a$, c",
        "<b>$a$, control",
    ]
    points, null = axes.lines
    assert (list(points.get_xdata()), null.get_xdata()[0]) == (list(table["estimate"]), 1)


def test_the_command_gives_the_same_table(log, tmp_path):
    pl.from_pandas(log).write_csv(tmp_path / "log.csv")
    outputs = "".join(f'"{name}" = "{text}"\n' for name, text in METRICS.items())
    (tmp_path / "metrics.toml").write_text(f"[outputs]\n{outputs}")
    options = {"compare": "arm", "baseline": "control", "contrast": "lift", "cluster": "user"}
    flags = [f"--{name}={value}" for name, value in options.items()]
    done = command(
        "run", "metrics.toml", "log.csv", *flags, "--simultaneous", "--format=json", cwd=tmp_path
    )
    assert (done.returncode, done.stderr) == (0, "")
    same(json.loads(done.stdout), momentc.run(METRICS, log, simultaneous=True, **options), 1e-4)
    done = command("run", "slopes(views, arm, z)", "log.csv", "--format=csv", cwd=tmp_path)
    assert [line.split(",")[0] for line in done.stdout.splitlines()] == [
        "output",
        "arm[c]",
        "arm[control]",
        "z",
    ]


def test_the_commands_warnings_name_keys(tmp_path):
    (tmp_path / "a.csv").write_text("k,x\n" + "north,1\n" * 5 + "south,2\nsouth,4\nsouth,9\n" * 9)
    with quietly():
        done = command("run", "sharpe", "a.csv", "--by=k", "--column=x", cwd=tmp_path)
    assert "(in the group 'north')" in done.stderr


def test_counts_may_be_floats_or_missing():
    table = momentc.run("mean(y)", {"y": [1.0, 2, 4, 9], "f": [1.0, 2, 1, None]}, fweights="f")
    assert (table["n"], table["plugin"], table["omitted"]) == ([4], [2.25], [1])
    with pytest.raises(ValueError, match="whole numbers"):
        momentc.run("mean(y)", {"y": [1, 2], "f": [1, 0.5]}, fweights="f", cluster="y")


def test_arms_read_one_column(log):
    data = log.assign(x=log.z, y=log.views)
    with pytest.raises(ValueError, match="one column for x and y"):
        momentc.run("mean_difference", data, compare="arm")
    table = momentc.run("mean_difference", data, compare="arm", columns={"x": "z"})
    assert table["pvalue"] == pytest.approx(momentc.run("mean(z)", data, compare="arm")["pvalue"])


def test_domains_keep_their_range_and_their_names(log):
    options = {"compare": "arm", "strata": "day"}
    with quietly():
        table = momentc.run("mean(z > 2.6)", log, contrast="ratio", **options)
    assert (table["low"] > 0).all()
    data = log[log.arm != "c"].assign(y=lambda f: f.z * (f.arm != "b"))
    with one_warning("the sample of 'b' is constant"):
        momentc.run("mean(y)", data, **options)


def test_the_dates_of_a_series(log):
    dated = log.set_index(pd.date_range("2020", periods=len(log)))
    with one_warning("dates of the index are out of order"):
        momentc.run("mean(z)", dated.sample(frac=1, random_state=0), timeseries=True)
    funds = pd.concat([dated.assign(fund="a"), dated.assign(fund="b", z=log.z[::-1].values)])
    with one_warning("the arms share dates"):
        momentc.run("mean(z)", funds, compare="fund", timeseries=True)
    months = log.assign(month=pd.to_datetime("2020-0" + log.day.astype(str)))
    table = momentc.run("mean(z)", months, compare="month", baseline="2020-02-01")
    assert list(table["month"]) == [np.datetime64("2020-01-01")]


def test_what_a_newcomer_tries_first():
    frame = pd.DataFrame({"age": [20.0, 30, 55, 41], "w": 1.0})
    table = momentc.run(["mean(age)", "mean(age) / 2"], frame)
    assert (table["output"], list(table["plugin"])) == (
        ["mean(age)", "mean(age) / 2"],
        [36.5, 18.25],
    )
    for option in ({"by": frame.w}, {"weights": frame.w}, {"columns": {"age": frame.w}}):
        with pytest.raises(TypeError, match="give the name of a column, not a Series"):
            momentc.run("mean(age)", frame, **option)
    with pytest.raises(TypeError, match="the spec comes first"):
        momentc.run(frame, "mean(age)")
    with pytest.raises(ValueError, match="variable x, which columns= or --column can name"):
        momentc.run("skewness", frame)


def test_a_warning_names_parameters_and_leaves_arms_alone():
    data = {"r": RNG(0).exponential(size=60), "arm": ["p1", "p2"] * 30}
    with pytest.warns(RuntimeWarning, match=r"'p2' against 'p1': .* min\(r - target, 0\)"):
        momentc.run("sortino", data, compare="arm")


def test_an_undefined_line_is_no_test_among_the_others():
    data = {"x": RNG(0).normal(size=90), "arm": [*"abc"] * 30}
    data["x"][2::3] = np.nan
    with pytest.warns(RuntimeWarning, match="too few rows"):
        each, every = (
            momentc.run("mean(x)", data, compare="arm", simultaneous=s) for s in (False, True)
        )
    assert every["low"][0] == pytest.approx(each["low"][0])
