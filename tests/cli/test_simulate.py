"""`momentc simulate`, where the bias, RMSE and coverage are known exactly."""

import csv
import json
import shlex
import sys
from math import sqrt

import pytest
from scipy import stats

from momentc.cli import main


@pytest.fixture
def simulate(capsys):
    def run(line, status=0):
        try:
            assert main(["simulate", *shlex.split(line)]) == status
        except SystemExit as error:
            assert error.code == status
        captured = capsys.readouterr()
        return captured.err if status or "--progress" in line else captured.out

    return run


def results(simulate, line):
    found = json.loads(simulate(line + " --format json"))
    return found["truth"], {row["method"]: row for row in found["estimates"] + found["intervals"]}


def within_error(row, field, exact):
    return abs(row[field] - exact) < 4 * row[f"{field}_error"]


def test_the_variance_of_a_normal_sample(simulate):
    truth, rows = results(simulate, "variance --dist 'norm(1, scale=2)' --n 10 --reps 20000")
    assert truth == pytest.approx(4, rel=1e-13)
    assert within_error(rows["plug-in"], "bias", -0.4)
    assert within_error(rows["plug-in"], "rmse", 0.4 * sqrt(19))
    for method in ("order 1", "order 3", "jackknife"):
        assert within_error(rows[method], "bias", 0)
        assert within_error(rows[method], "rmse", 4 * sqrt(2 / 9))
    assert rows["order 1"]["bias_error"] == pytest.approx(4 * sqrt(2 / 9 / 20000), rel=0.05)


def test_the_coverage_of_the_normal_interval(simulate):
    _, rows = results(simulate, "mean --dist normal --n 5 --level 0.9 --reps 20000")
    tail = stats.t(4).sf(stats.norm.ppf(0.95) * sqrt(4 / 5))
    row = rows["normal"]
    assert within_error(row, "coverage", 1 - 2 * tail)
    assert row["coverage"] + row["too_low"] + row["too_high"] == pytest.approx(1)


def test_undefined_values_are_counted(simulate):
    line = "skewness --dist 'bernoulli(1/4)' --n 4 --reps 4000"
    _, rows = results(simulate, line)
    constant = stats.binom(4000, 0.75**4 + 0.25**4)
    assert abs(rows["plug-in"]["undefined"] - constant.mean()) < 4 * constant.std()
    assert rows["jackknife"]["undefined"] > rows["plug-in"]["undefined"]
    assert rows["normal"]["coverage"] <= 1 - rows["normal"]["undefined"] / 4000
    assert "counts them as misses" in simulate(line)


def test_a_seed_fixes_each_size_by_itself(simulate):
    def rows(options):
        text = simulate(f"mean --dist 'gamma(4)' --reps 50 --format csv {options}")
        return [row for row in csv.DictReader(text.splitlines()) if row["n"] == "8"]

    assert rows("--n 8")
    assert rows("--n 8") == rows("--n 5,8") != rows("--n 8 --seed 1")


@pytest.mark.parametrize(
    ("line", "truth"),
    [
        ("mean_difference --dist 'gamma(4)' --dist expon --n 40:80", 3),
        ("ratio_of_means --dist 'gamma(4)' --dist 'poisson(2)' --n 50", 0.5),
        ("correlation --dist 'multivariate_normal([0, 0], [[1, -.5], [-.5, 1]])' --n 50", -0.5),
        ("sharpe --dist 'norm(3, 2)' --param risk_free=1 --n 50", 1),
    ],
)
def test_kinds_of_spec(simulate, line, truth):
    found, rows = results(simulate, line + " --reps 2000")
    assert found == pytest.approx(truth, rel=1e-12)
    assert within_error(rows["order 3"], "bias", 0)


def test_a_data_file_as_the_law(simulate, tmp_path):
    (tmp_path / "d.csv").write_text("day,size\n1,1\n2,2\n3,\n4,6\n")
    truth, rows = results(simulate, f"variance --dist {tmp_path}/d.csv --column x=size --n 6")
    assert truth == pytest.approx(14 / 3)
    assert within_error(rows["plug-in"], "bias", -14 / 18)


def test_columns_are_given_as_for_run(simulate, tmp_path):
    (tmp_path / "d.csv").write_text("a,b,c\n1,1,9\n2,2,9\n6,3,9\n")
    data = f"--dist {tmp_path}/d.csv --n 6 --reps 10"
    assert results(simulate, f"variance {data} --column a")[0] == pytest.approx(14 / 3)
    total = f"'mean(sum(q))' {data} --column q=a,c --variables"
    assert results(simulate, f"{total} 'q[2]'")[0] == pytest.approx(12)
    assert "declare q[2]" in simulate(f"{total} 'q[3]'", 2)


def test_the_table_names_the_defaults(simulate):
    table = simulate("mean --dist norm --n 5 --reps 10")
    assert "defaults are order 3 and the nested interval" in table
    assert "guarded" in table


def test_a_law_without_the_moment_needs_the_truth(simulate):
    line = "skewness --dist 't(2)' --n 10 --reps 100"
    message = simulate(line, 1)
    assert "mu2" in message
    assert "--truth" in message
    assert "true value 0\n" in simulate(line + " --truth 0")


def test_plot_and_progress(simulate, tmp_path, monkeypatch):
    line = f"mean --dist norm --reps 50 --plot {tmp_path}/p.png"
    assert "samples" in simulate(line + " --progress")
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install '.[plot]'" in simulate(line, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--dist 'gama(4)'", "did you mean 'gamma'"),
        ("--dist gamma", "gamma takes a, loc, scale"),
        ("--dist 'gamma(-1)'", "wrong parameters"),
        ("--dist 'norm([1, 2])'", "wrong parameters"),
        ("--dist 'norm(1/0)'", "numbers for parameters"),
        ("--dist 'norm(print(1))'", "numbers for parameters"),
        ("--dist 'describe(1)'", "no law"),
        ("--dist missing.csv", "neither a file"),
        ("--dist norm --dist norm", "once for each"),
        ("--dist 'multivariate_normal([0, 0])'", "2 variables"),
        ("--dist norm --n 10,x", "whole number"),
        ("--dist norm --n 0", "from 1 to"),
        ("--dist norm --n 5:6", "1 sample"),
        ("--dist norm --level 95", "between 0 and 1"),
        ("--dist norm --reps 1", "2 or more"),
        ("--dist norm --truth nan", "finite"),
        ("--dist norm --param k=1", "no parameter"),
        ("--dist norm --column a --column b", "more columns than variables"),
        ("--dist norm --column y=a", "as in x=NAME"),
        ("--dist norm --plot p.docx", "cannot write"),
    ],
)
def test_wrong_usage(simulate, options, message):
    assert message in simulate("mean " + options, 2)
