"""The rows of docs/other-tools.md, against those tools themselves."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import statsmodels.api as sm

import momentc

ABSENT = 77

random = np.random.RandomState(0)
g = np.repeat(np.arange(24), 2 + random.poisson(4, 24))
h = g % 3
x = random.gamma(4, size=len(g)) + random.normal(size=24)[g]
y = 2 * x + random.gamma(3, size=len(g))
w = random.uniform(1, 3, len(g))
N = 20 + 10 * h


def in_r(package, *expressions):
    """The numbers that R gives, with the columns above in the data frame `d`."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    program = [
        f"if (!suppressMessages(require({package}))) quit(status = {ABSENT})",
        'd <- read.csv(file("stdin"))',
        *expressions[:-1],
        f'cat(sprintf("%.17g", {expressions[-1]}))',
    ]
    rows = (",".join(map(repr, row)) for row in np.column_stack([x, y, w, g, h, N]).tolist())
    done = subprocess.run(
        ["Rscript", "--vanilla", "-e", "; ".join(program)],
        input="\n".join(["x,y,w,g,h,N", *rows, ""]),
        capture_output=True,
        text=True,
    )
    if done.returncode == ABSENT:
        pytest.skip(f"R's {package} is not installed")
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]


def compiled(name):
    return momentc.compile(name, backend="numpy")


def test_boot():
    """R takes finite differences. At its default step, rounding spoils the sixth digit."""
    theirs = in_r(
        "boot",
        "ratio <- function(d, w) sum(w * d$y) / sum(w * d$x)",
        "c(abc.ci(d, ratio, eps = 1e-4)[2:3], empinf(data = d, statistic = ratio, stype = 'w'))",
    )
    ratio = compiled("ratio_of_means")
    assert ratio.interval(x, y, method="abc") == pytest.approx(theirs[:2], rel=1e-6)
    assert ratio.influence(x, y) == pytest.approx(theirs[2:], rel=1e-4)


def test_sandwich():
    theirs = in_r(
        "sandwich",
        "fit <- lm(y ~ x, d)",
        "v <- list(sandwich(fit), vcovCL(fit, cluster = d$g, type = 'HC0'),"
        " NeweyWest(fit, lag = 4, prewhite = FALSE))",
        "sapply(v, function(each) sqrt(each['x', 'x']))",
    )
    slope = compiled("regression_slope")
    ours = [
        slope.stderr(x, y),
        slope.clustered(x, y, cluster=g).stderr(),
        slope.timeseries(x, y).stderr(lags=4),
    ]
    assert ours == pytest.approx(theirs, rel=1e-10)


def test_survey():
    theirs = in_r(
        "survey",
        "design <- svydesign(~g, strata = ~h, weights = ~w, fpc = ~N, data = d, nest = TRUE)",
        "r <- list(svymean(~x, design), svyratio(~y, ~x, design),"
        " svyby(~x, ~I(y > 11), design, svymean), svyby(~x, ~I(y > 11), design, svytotal))",
        "unlist(lapply(r, function(each) c(coef(each), SE(each))))",
    )
    design = {"weights": w, "cluster": g, "strata": h, "fpc": N}
    results = [
        compiled("mean").weighted(x, **design),
        compiled("ratio_of_means").weighted(x, y, **design),
        compiled("mean").weighted(x, by=y > 11, **design),
        compiled("total(x)").weighted(x, by=y > 11, **design),
    ]
    ours = np.hstack([part for each in results for part in (each.estimate(order=0), each.stderr())])
    assert ours == pytest.approx(theirs, rel=1e-10)


def test_shares_and_contrasts_of_a_survey():
    theirs = in_r(
        "survey",
        "design <- svydesign(~g, strata = ~h, weights = ~w, fpc = ~N, data = d, nest = TRUE)",
        "r <- list(svymean(~factor(y > 11), design),"
        " svycontrast(svytotal(~x + y, design), quote(log(y) / x)))",
        "unlist(lapply(r, function(each) c(coef(each), SE(each))))",
    )
    data = {"x": x, "y": y, "w": w, "g": g, "h": h, "N": N, "big": y > 11}
    design = {"weights": "w", "cluster": "g", "strata": "h", "fpc": "N"}
    totals = momentc.run({"a": "total(x)", "b": "total(y)"}, data, covariance=True, **design)
    tables = momentc.run("mean(factor(big))", data, **design), totals.combine("log(b) / a")
    ours = np.hstack([table[name] for table in tables for name in ("plugin", "stderr")])
    assert ours == pytest.approx(theirs, rel=1e-9)


def test_proc():
    """DeLong divides by one less than each class's size, so the classes are alike in size here."""
    theirs = in_r(
        "pROC",
        "d <- d[1:100, ]",
        "curves <- lapply(list(d$x, d$w), roc, response = d$y > median(d$y), direction = '<')",
        "c(auc(curves[[1]]), var(curves[[1]]), do.call(roc.test, curves)$statistic)",
    )
    truth = y[:100] > np.median(y[:100])
    aucs = {name: f"1/2 + cov(truth, rank({name})) / var(truth)" for name in "xw"}
    table = momentc.run(aucs, {"truth": truth, "x": x[:100], "w": w[:100]}, covariance=True)
    gap = table.combine("x - w")
    ours = table["plugin"][0], table["stderr"][0] ** 2, gap["plugin"][0] / gap["stderr"][0]
    assert np.multiply(ours, [1, 50 / 49, (49 / 50) ** 0.5]) == pytest.approx(theirs, rel=1e-9)


def test_three_skewnesses():
    plugin, n = compiled("skewness").estimate(x, order=0), len(x)
    assert plugin == pytest.approx(scipy.stats.skew(x))
    assert plugin * np.sqrt(n * (n - 1)) / (n - 2) == pytest.approx(pd.Series(x).skew())


def test_the_rows_for_pandas_and_statsmodels():
    y, g = np.random.RandomState(0).randn(200), np.arange(200) % 30
    mean, model = momentc.compile("mean", backend="numpy"), sm.OLS(y, np.ones(200))
    assert momentc.compile("variance", backend="numpy").estimate(y) == pytest.approx(y.var(ddof=1))
    theirs = model.fit(cov_type="cluster", cov_kwds={"groups": g}).bse[0]
    assert mean.clustered(y, cluster=g).stderr() == pytest.approx(theirs)
    theirs = model.fit(cov_type="HAC", cov_kwds={"maxlags": 4}).bse[0]
    assert mean.timeseries(y).stderr(lags=4) == pytest.approx(theirs)
