"""`momentc run` on sets of columns, clusters, surveys and series, against the modules."""

import numpy as np
import pandas as pd
import pytest
from run_support import assert_refused, run

import momentc

rng = np.random.default_rng(0)
firm = rng.integers(0, 40, 600)
FRAME = pd.DataFrame(
    {
        "x": rng.gamma(5, size=40)[firm] + rng.gamma(5, size=600),
        **dict(zip("abc", rng.normal(size=(3, 600)) + rng.normal(size=600), strict=True)),
        "firm": [f"firm {k}" for k in firm],
        "region": firm % 3,
        "arm": firm % 2,
        "w": rng.integers(1, 4, 600),
        "size": 90,
        "domain": (firm > 12) & (rng.random(600) < 0.6),
    }
)


@pytest.fixture(params=["held", "folded"])
def path(request, tmp_path, monkeypatch):
    if request.param == "folded":
        monkeypatch.setattr("momentc.sources.files._MOST_HELD", 0)
    FRAME.to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


def module(name, **keys):
    return momentc.compile(name, backend="numpy", **keys)


def assert_gives(outcome, summary):
    printed = outcome.json if isinstance(outcome.json, list) else [outcome.json]
    for field in ("plugin", "estimate", "stderr", "low", "high"):
        expected = np.ravel(getattr(summary, field))
        assert [row[field] for row in printed] == pytest.approx(expected, rel=1e-8)


def test_sets_of_columns(path):
    alpha = module("cronbach_alpha", variables=["q[3]"]).summary(FRAME[[*"abc"]])
    assert_gives(run("cronbach_alpha", path, "--column", "q=a,b,c"), alpha)
    slope = module("regression_coefficient").summary(FRAME.a, FRAME.x, FRAME[["b", "c"]])
    assert_gives(run("slope(a, x, z)", path, "--column", "z=b,c"), slope)
    assert_refused(run("cronbach_alpha", path), "--column q=a,b,c", status=2)


def test_fweights(path):
    assert_gives(
        run("cv", path, "--fweights", "w"), module("cv").summary(FRAME.x, fweights=FRAME.w)
    )


def test_clusters_and_their_domains(path):
    cv = module("cv")
    assert_gives(
        run("cv", path, "--cluster", "firm"), cv.clustered(FRAME.x, cluster=firm).summary()
    )
    domains = cv.clustered(FRAME.x, cluster=firm, by=FRAME.domain)
    assert_gives(run("cv", path, "--cluster", "firm", "--by", "domain"), domains.summary())
    repeated = cv.clustered(FRAME.x.repeat(FRAME.w).to_numpy(), cluster=firm.repeat(FRAME.w))
    assert_gives(run("cv", path, "--cluster", "firm", "--fweights", "w"), repeated.summary())


def test_two_way_clusters(path):
    (frame := FRAME.assign(year=np.arange(600) % 25)).to_csv(path, index=False)
    cv, keys = module("cv"), {"cluster": firm, "cluster2": frame.year}
    command = ["cv", path, "--cluster=firm", "--cluster2=year"]
    assert_gives(run(*command), cv.clustered(frame.x, **keys).summary())
    assert run(*command).json["stderr"] != run("cv", path, "--clus=firm").json["stderr"]
    domains = cv.clustered(frame.x, **keys, by=frame.domain)
    assert_gives(run(*command, "--by=domain"), domains.summary())
    weighted = cv.weighted(frame.x, weights=frame.w, **keys)
    assert_gives(run(*command, "--weights=w"), weighted.summary())
    assert_refused(run("cv", path, "--cluster2=year"), "needs --cluster", status=2)
    for flag in ("--fweights=w", "--strata=region"):
        assert_refused(run(*command, flag), "does not go with", status=2)


def test_two_arms_of_clusters(path):
    a, b = (FRAME[FRAME.arm == k] for k in (0, 1))
    found = module("mean_difference").clustered(a.x, b.x, cluster=(a.firm, b.firm))
    outcome = run("mean_difference", path, "--split", "arm", "--cluster", "firm")
    assert_gives(outcome, found.summary())


def test_a_survey(path):
    design = {"weights": "w", "cluster": "firm", "strata": "region", "fpc": "size"}
    found = module("cv").weighted(FRAME.x, **{role: FRAME[name] for role, name in design.items()})
    assert_gives(
        run("cv", path, *(f"--{role}={name}" for role, name in design.items())), found.summary()
    )
    assert_refused(run("cv", path, "--cluster=firm", "--strata=firm"), "stratum", "'firm ")


def test_series_and_chains(path):
    cv = module("cv")
    assert_gives(run("cv", path, "--timeseries"), cv.timeseries(FRAME.x).summary())
    chains = cv.timeseries(FRAME.x, chain=pd.factorize(FRAME.region)[0])
    assert_gives(run("cv", path, "--chain", "region"), chains.summary())
    assert_refused(run("cv", path, "--timeseries", "--cluster", "firm"), "not go with", status=2)


def test_a_row_without_a_cluster_is_left_out(tmp_path):
    FRAME.assign(firm=FRAME.firm.where(firm > 0)).to_csv(tmp_path / "data.csv", index=False)
    outcome = run("cv", tmp_path / "data.csv", "--cluster", "firm")
    assert_gives(
        outcome, module("cv").clustered(FRAME.x[firm > 0], cluster=firm[firm > 0]).summary()
    )
    assert outcome.json["omitted"] == (firm == 0).sum()


def test_a_cluster_that_may_stand_for_none(tmp_path):
    FRAME.assign(firm=FRAME.firm.where(firm > 0, "NA")).to_csv(tmp_path / "data.csv", index=False)
    command, cv = ["cv", tmp_path / "data.csv", "--cluster", "firm"], module("cv")
    outcome = run(*command)
    assert_gives(outcome, cv.clustered(FRAME.x, cluster=firm).summary())
    assert f"(line {np.argmax(firm == 0) + 2})" in outcome.err
    assert "--missing=NA" in outcome.err
    kept = cv.clustered(FRAME.x[firm > 0], cluster=firm[firm > 0]).summary()
    assert_gives(run(*command, "--missing=NA", "--missing=firm 1"), kept)


def test_the_autocorrelation_warning_names_its_flag(tmp_path):
    FRAME.sort_values("firm").to_csv(tmp_path / "data.csv", index=False)
    assert "--timeseries" in run("cv", tmp_path / "data.csv").err
    assert "autocorrelation" not in run("cv", tmp_path / "data.csv", "--cluster", "firm").err
