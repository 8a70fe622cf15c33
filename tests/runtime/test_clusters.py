"""Clusters, sampling weights and strata."""

import math

import numpy as np
import pandas as pd
import pytest
from oracle import Oracle, mp
from scipy import stats
from support import one_warning, public_data, quietly

import momentc

RNG = np.random.default_rng


@pytest.fixture
def compiled(array_backend):
    return lambda name: momentc.compile(name, backend=array_backend)


def panel(clusters, seed=0):
    """Clusters of unequal sizes, with their rows shuffled."""
    rng = RNG(seed)
    cluster = rng.permutation(np.repeat(np.arange(clusters), rng.integers(2, 9, clusters)))
    x = rng.gamma(6, size=clusters)[cluster] + rng.gamma(6, size=len(cluster))
    return x, x + rng.normal(size=clusters)[cluster] + rng.normal(size=len(x)), cluster


def totals(x, cluster, weights=1.0):
    return {name: np.bincount(cluster, weights * x**k) for k, name in enumerate("wab")}


def cv_of_totals(f):
    mean = f.mean(f.a) / f.mean(f.w)
    return mp.sqrt(f.mean(f.b) / f.mean(f.w) - mean**2) / mean


def agrees(found, oracle, error):
    def close(value):
        return pytest.approx(value, rel=1e-10)

    with quietly():
        for order in range(3):
            for method in ("factorial", "power"):
                expected = oracle.estimate(order, method)
                assert found.estimate(order=order, method=method) == close(expected)
        assert found.estimate(method="jackknife") == close(oracle.jackknife())
        assert found.stderr() == close(error)
        for order in (1, 2, 3):
            limits = [oracle.series(p, order) for p in (0.05, 0.95)]
            assert list(found.interval(level=0.9, order=order, method="series")) == close(limits)
        abc = [oracle.abc(0.25), oracle.abc(0.75)]
        assert list(found.interval(level=0.5, method="abc")) == close(abc)
        assert found.summary()[2] == found.estimate()


def test_clusters_are_the_oracles_points(compiled):
    x, _, cluster = panel(7)
    x, weights = np.round(x * 8), RNG(1).integers(1, 9, len(x))  # so that the totals are exact
    cv, plain = compiled("cv"), Oracle(cv_of_totals, totals(x, cluster))
    agrees(cv.clustered(x, cluster=cluster), plain, plain.stderr() * math.sqrt(7 / 6))
    agrees(cv.grouped(x, by=cluster).pooled(), plain, plain.stderr() * math.sqrt(7 / 6))
    oracle = Oracle(cv_of_totals, totals(x, cluster, weights))
    agrees(
        cv.weighted(x, weights=weights, cluster=cluster), oracle, oracle.stderr() * (7 / 6) ** 0.5
    )


def test_two_samples_of_clusters(compiled):
    (x, _, a), (y, _, b) = panel(5), panel(4, seed=1)
    x, y, module = np.round(x * 8), np.round(y * 8), compiled("log_cv_ratio")
    oracle = Oracle(
        lambda f, g: mp.log(cv_of_totals(f) / cv_of_totals(g)), totals(x, a), totals(y, b)
    )
    error = math.sqrt(oracle.bracket("1^2", (0,)) / 4 + oracle.bracket("1^2", (1,)) / 3)
    found = module.clustered(x, y, cluster=(a, b + 5))
    agrees(found, oracle, error)
    agrees(module.grouped(x, y, by=(a, b + 5)).pooled(), oracle, error)
    assert (found.n, found.clusters) == ((len(x), len(y)), (5, 4))
    with one_warning("key occurs in two samples"):
        module.clustered(x, y, cluster=(a, b))
    with pytest.raises(ValueError, match="cluster needs a tuple of 2"):
        module.clustered(x, y, cluster=a)


def test_each_row_its_own_cluster(compiled):
    x, skewness = RNG(2).gamma(9, size=200), compiled("skewness")
    for found in (
        skewness.clustered(x, cluster=np.arange(200)),
        skewness.weighted(x, weights=np.full(200, 0.37)),
    ):
        assert found.estimate() == pytest.approx(skewness.estimate(x, order=2), rel=1e-11)
        expected = skewness.interval(x, method="series")
        assert found.interval(method="series") == pytest.approx(expected, rel=1e-11)
        assert found.design_effect == pytest.approx(1, rel=1e-12)
    with pytest.raises(ValueError, match="order must be from 0 to 2"):
        found.estimate(order=3)


def test_the_sandwich_of_statsmodels(compiled):
    sm = pytest.importorskip("statsmodels.api")
    x, y, cluster = panel(40)
    z = RNG(3).normal(size=(len(x), 2))
    options = {"groups": cluster, "use_correction": False}
    fit = sm.OLS(y, sm.add_constant(np.c_[x, z])).fit(cov_type="cluster", cov_kwds=options)
    found = compiled("regression_coefficient").clustered(y, x, z, cluster=cluster)
    assert found.stderr() == pytest.approx(fit.bse[1] * math.sqrt(40 / 39), rel=1e-11)


def test_keys_of_any_type_and_offsets(compiled):
    x, _, cluster = panel(30)
    x, std = np.round(x * 64), compiled("std")
    expected = pytest.approx(std.clustered(x, cluster=cluster).summary(), rel=1e-11)
    names = [f"firm {k}" for k in cluster]
    for keys in (names, pd.Categorical(names), cluster * 10**15, [cluster // 5, cluster]):
        assert std.clustered(x + 1e12, cluster=keys).summary() == expected
    parts = [std.grouped(x[k::2] + 1e12, by=cluster[k::2]) for k in range(2)]
    assert parts[0].merge(parts[1]).pooled().summary() == expected


def survey_error(x, weights, cluster, strata, population=math.inf):
    """Of a weighted mean, from the textbook."""
    scores = weights * (x - np.average(x, weights=weights)) / weights.sum()
    by_stratum = pd.Series(scores).groupby([strata, cluster]).sum().groupby(level=0)
    n = by_stratum.size()
    return math.sqrt(((1 - n / population) * n * by_stratum.var()).sum())


def test_strata_domains_and_dropped_rows(compiled):
    x, _, cluster = panel(36)
    mean, weights = compiled("mean"), RNG(4).lognormal(size=len(x)) / 4 + 1
    strata, within, domain = cluster % 3, cluster // 3, (x > 11).astype(int)
    design = {"cluster": within, "strata": strata, "fpc": np.full(len(x), 40)}
    for scale in (1, 1e-300, 1e300):
        found = mean.weighted(x, weights=weights * scale, **design)
        assert found.stderr() == pytest.approx(survey_error(x, weights, within, strata, 40), 1e-12)
    assert (found.n, found.clusters) == (len(x), 36)
    table = mean.weighted(x, weights=weights, by=domain, **design).table()
    expected = [survey_error(x, weights * (domain == k), within, strata, 40) for k in (0, 1)]
    assert (list(table["key"]), list(table["stderr"])) == ([0, 1], pytest.approx(expected, 1e-12))
    zeroed = mean.weighted(np.where(domain, x, np.inf), weights=weights * domain, **design)
    omitted = mean.weighted(
        np.where(domain, x, np.nan), weights=weights, nan_policy="omit", **design
    )
    for found in (zeroed, omitted):
        assert (found.n, found.stderr()) == (domain.sum(), pytest.approx(expected[1], 1e-12))
    assert math.isnan(mean.weighted(np.where(domain, x, np.nan), weights=weights).stderr())


def test_the_stratified_jackknife_is_brute_force(compiled):
    x, _, cluster = panel(9)
    strata, weights = cluster % 3, RNG(5).random(len(x)) + 1

    def std(w):
        return math.sqrt(np.cov(x, aweights=w, ddof=0))

    bias = sum(
        2 / 3 * (std(weights * (cluster != u) * np.where(strata == u % 3, 1.5, 1)) - std(weights))
        for u in range(9)
    )
    found = compiled("std").weighted(x, weights=weights, cluster=cluster, strata=strata)
    assert found.estimate(method="jackknife") == pytest.approx(std(weights) - bias, rel=1e-12)


@pytest.mark.parametrize("strata", [1, 3, 10, 300, 700])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_with_two_units_to_a_stratum_it_is_no_narrower_than_t(strata, level, compiled):
    x = RNG(strata).gamma(3, size=2 * strata)
    found = compiled("mean").weighted(x, weights=x**0.3, strata=np.arange(2 * strata) // 2)
    with quietly():
        low, high = found.interval(level=level)
        first = found.interval(level=level, order=1)
        width = 2 * stats.t.ppf((1 + level) / 2, strata) * found.stderr()
        assert first.high - first.low == pytest.approx(width, rel=1e-8)
        assert high - low >= width * (1 - 1e-8)
        assert found.pvalue(null=low) == pytest.approx(1 - level, rel=1e-6)


@pytest.mark.parametrize("clusters", [4, 8, 15])
def test_coverage_where_t_is_exact(clusters):
    x = RNG(6).normal(size=(clusters * 3, 6000))
    with quietly():
        low, high = momentc.compile("mean").clustered(x, cluster=np.arange(len(x)) // 3).interval()
    assert 0.943 < np.mean((low < 0) & (high > 0)) < 0.97


def test_doubtful_designs_warn(compiled):
    x, _, cluster = panel(30)
    mean = compiled("mean")
    with one_warning("too few clusters"):
        mean.clustered(x, cluster=cluster % 4).interval()
    assert mean.clustered(x + 300 * (cluster == 3), cluster=cluster).stderr() > 1  # which shows
    with one_warning("one cluster or unit carries most"):
        mean.clustered(x, cluster=np.minimum(cluster, 9)).stderr()
    with one_warning("each cluster or block counts as one row.*too few rows"):
        assert math.isnan(mean.clustered(x, cluster=cluster * 0).stderr())
    with quietly():
        alone = mean.clustered(x, cluster=cluster, by=cluster == 0).stderr()
    assert list(np.isnan(alone)) == [False, True]
    with one_warning("derivative vanishes"):  # every cluster has the same mean
        mean.clustered(np.tile([0.1, 0.7, 1.3], 20), cluster=np.arange(60) // 3).stderr()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 1, -1, 1]}, "not negative"),
        ({"weights": [1, 1, math.nan, 1]}, "omit a NaN"),
        ({"weights": [1, 1, 1]}, "weights must be one column of 4 rows"),
        ({"cluster": [1, 2, 3]}, "x has 4 rows, cluster 3"),
        ({"cluster": ["a", None, "b", "c"]}, "cluster holds a missing key"),
        ({"strata": ["a", "a", "a", "b"]}, "the stratum 'b' has one unit.*merge it"),
        ({"fpc": [9, 9, 8, 9]}, "fpc must be one number throughout"),
        ({"fpc": [0.1] * 4}, "not a fraction"),
    ],
)
def test_a_bad_design_is_named(options, message, compiled):
    with pytest.raises(ValueError, match=message):
        compiled("mean").weighted([1, 2, 4, 8], **{"weights": [1] * 4, **options})


def test_a_stratum_of_one_may_be_its_whole_population(compiled):
    x, strata = np.r_[RNG(7).normal(size=12), 50], np.arange(13) // 12
    found = compiled("mean").weighted(x, weights=np.ones(13), strata=strata, fpc=60 - 59 * strata)
    assert found.stderr() == pytest.approx(math.sqrt(0.8 * 12) * x[:12].std(ddof=1) / 13, 1e-12)


def test_no_rows(compiled):
    mean = compiled("mean")
    with one_warning("too few rows"):
        assert math.isnan(mean.clustered([], cluster=[]).estimate())
    with one_warning("too few rows"):
        assert math.isnan(mean.weighted([1, 2], weights=[0, 0]).stderr())
    assert mean.clustered([], cluster=[], by=[]).stderr().shape == (0,)


def test_fractional_fweights_point_to_weighted(compiled):
    with pytest.raises(ValueError, match="weighted"):
        compiled("mean").estimate([1, 2], fweights=[0.5, 1])


def test_a_variable_may_have_an_options_name(array_backend):
    keys = {"variables": ["weights"], "only": ["weighted", "estimate"], "backend": array_backend}
    found = momentc.compile("mean(weights)", **keys).weighted([1, 4], weights_=[2, 1])
    assert found.estimate(order=0) == pytest.approx(2)


def test_published_values(compiled):
    """Those of R's survey and sandwich."""
    one, strat, fpc, firms = (
        pd.read_csv(public_data(f"data/{name}.csv"))
        for name in ("apiclus1", "apistrat", "survey_fpc", "petersen")
    )
    mean, design = compiled("mean"), {"weights": one.pw, "cluster": one.dnum, "fpc": one.fpc}
    assert mean.weighted(one.api00, **design).stderr() == pytest.approx(23.542, abs=5e-4)
    ratio = compiled("ratio_of_means").weighted(one.enroll, one["api.stu"], **design)
    assert ratio.stderr() == pytest.approx(0.008386297, abs=5e-10)
    domains = mean.weighted(one.ell, by=one.stype, **design)
    assert domains.stderr()[list(domains.keys).index("H")] == pytest.approx(5.347065, abs=5e-7)
    found = mean.weighted(strat.api00, weights=strat.pw, strata=strat.stype, fpc=strat.fpc)
    assert found.stderr() == pytest.approx(9.4089, abs=5e-5)
    design = {"weights": fpc.weight, "cluster": fpc.psuid, "strata": fpc.stratid}
    with quietly():
        assert mean.weighted(fpc.x, **design).stderr() == pytest.approx(0.7413, abs=5e-5)
        assert mean.weighted(fpc.x, fpc=fpc.Nh, **design).stderr() == pytest.approx(0.616, abs=5e-4)
    error = compiled("regression_slope").clustered(firms.x, firms.y, cluster=firms.firm).stderr()
    assert error * math.sqrt(4999 / 4998) == pytest.approx(0.0505957, abs=5e-8)


def test_two_way_clusters(compiled):
    rng, slope = RNG(8), compiled("regression_slope")
    firm, year = np.divmod(rng.permutation(600) // 2, 12)
    x, y = (
        rng.normal(size=25)[firm] + rng.normal(size=12)[year] + rng.normal(size=600) for _ in "xy"
    )
    dx = x - x.mean()
    scores = dx * (y - y.mean() - dx * np.polyfit(x, y, 1)[0]) / (dx @ dx)
    sums = [np.bincount(keys, scores) for keys in (firm, year, firm * 12 + year)]
    first, second, both = (len(each) * each.var(ddof=1) for each in sums)
    found = slope.clustered(x, y, cluster=firm, cluster2=year)
    error = math.sqrt(first + second - both)
    assert (found.stderr(), found.clusters) == (pytest.approx(error, rel=1e-11), 12)
    assert np.diff(found.interval(order=1)) == pytest.approx(2 * stats.t.ppf(0.975, 11) * error)
    exchanged = slope.weighted(x, y, weights=np.ones(600), cluster=year, cluster2=firm)
    assert exchanged.summary() == pytest.approx(found.summary(), rel=1e-10)
    domains = slope.clustered(x, y, cluster=firm, cluster2=year, by=np.arange(600) % 2)
    own = np.where(np.arange(600) % 2, x, np.nan)
    alone = slope.clustered(own, y, cluster=firm, cluster2=year, nan_policy="omit")
    assert np.array(domains.summary())[:, 1] == pytest.approx(alone.summary(), rel=1e-10)
    with one_warning("columns of cluster cross.*cluster2"):
        slope.clustered(x, y, cluster=[firm, year])
    with pytest.raises(ValueError, match="does not go with strata"):
        slope.weighted(x, y, weights=np.ones(600), cluster=firm, cluster2=year, strata=firm % 2)


def test_a_negative_two_way_variance_gives_way_to_the_larger(compiled):
    firm, year = np.divmod(np.arange(100), 10)
    x = (firm + year) % 2 + firm / 100 + year / 200
    found = compiled("mean").clustered(x, cluster=firm, cluster2=year)
    assert found.stderr() == pytest.approx(stats.sem(np.arange(10) / 100), rel=1e-9)


def test_samples_that_share_clusters_within_strata(compiled):
    x, _, cluster = panel(24)
    design = {"weights": (np.ones(len(x)),) * 2, "cluster": (cluster // 3,) * 2}
    difference = compiled("mean_difference")
    with one_warning("key occurs in two samples"):
        difference.weighted(x, x[::-1], strata=(cluster % 3,) * 2, **design)
    apart = difference.weighted(x, x[::-1], strata=(cluster % 3, cluster % 3 + 3), **design)
    assert apart.clusters == (24, 24)


def test_a_census_leaves_no_doubt(compiled):
    x, cv = RNG(9).gamma(3, size=12), compiled("cv")
    census = cv.weighted(x, weights=np.ones(12), strata=np.arange(12) // 4, fpc=4)
    value = stats.variation(x)
    assert census.summary() == pytest.approx((12, value, value, 0, 0, value, value), rel=1e-13)
    assert census.pvalue(null=value * 0.99) == 0
    assert census.estimate(method="jackknife") == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("design", [(), ("fpc",), ("strata",), ("strata", "fpc")])
def test_a_domain_is_the_whole_design_with_weights_of_0(design, clustered, compiled):
    x, _, cluster = panel(40)
    weights, domain = RNG(10).random(len(x)) + 1, np.minimum(cluster // 12 + (x > 14), 2)
    options = {"strata": cluster // 8, "fpc": np.full(len(x), 500)}
    options = {name: options[name] for name in design} | {"cluster": cluster if clustered else None}
    cv = compiled("cv")
    found = cv.weighted(x, weights=weights, by=domain, **options)
    with quietly():
        for k in range(3):
            alone = cv.weighted(x, weights=weights * (domain == k), **options)
            assert np.array(found.summary())[:, k] == pytest.approx(alone.summary(), rel=1e-9)
            jackknife = alone.estimate(method="jackknife")
            assert found.estimate(method="jackknife")[k] == pytest.approx(jackknife, rel=1e-9)
